"""The table of `profiles.tuning` in words, after whatever undermines it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from hjlib._analysis import profiles
from hjlib._analysis.settings import (
    described,
    nearest,
    numbered,
    setting_of,
    values_in,
    values_of,
)
from hjlib._analysis.tuning import PAPER, RESULTS, WORTHWHILE, solves, tune, with_costs
from hjlib._formats.text import Text, apart, for_markdown, listing, number, sentences
from hjlib._problems import Problem, load_problems
from hjlib._prose.sentences import fill
from hjlib._scoring import FEWEST_FUNCTIONS

BADLY_SCALED = 100  # the ratio of the largest size in x0 to the smallest
MORE_STARTS = f"`repeats` to {FEWEST_FUNCTIONS + 2}"


def advice(runs: pd.DataFrame, problems: Any = None, relative: bool = False) -> Text:
    """Say for each method what to take, by `profiles.tuning`, after whatever undermines that.

    `runs` may also be the table of `tuning` itself. Only runs show failures and the fastest
    setting. Only with their `problems`, and the `relative` that they were swept with, are bad
    scaling, constraints and a weak test for "solved" seen too.
    """
    if "verdict" in runs:
        rows = [row.dropna().to_dict() for _, row in runs.iterrows()]
        return sentences([*_about_the_test(rows), *(_what_to_take(row) for row in rows)])
    runs = with_costs(runs)
    doubts = [*about_the_runs(runs)]
    if problems is not None:
        problems = load_problems(problems)
        doubts = [*_about_scales(problems, relative), *doubts, *_about_goals(runs, problems)]
    rows, findings = [], []
    for _, own in runs.groupby("method", sort=False):
        row, _ = tune(own, nearest(own, PAPER)[1])  # earlier notebooks may lack the paper's values
        has_choice = own["solved"].any() and bool(numbered(own, setting_of(own)).any())
        if has_choice:
            rows.append(row)
        if has_choice and row["verdict"] != "too few":
            findings.append(_what_to_take(_varied(row, own), own))
        else:
            findings.append(_fastest(own, has_choice))
    if len(rows) > sum(row["verdict"] == "too few" for row in rows):
        findings += _about_the_counts(runs)
    return sentences([*doubts, *_about_the_test(rows), *findings])


def _varied(row: dict[str, Any], runs: pd.DataFrame) -> dict[str, Any]:
    """Drop the parameters of which one value was tried, as nothing is known about them."""
    constant = [name for name in setting_of(runs)[1:] if len(values_of(runs, name)) == 1]
    if "delta" in constant:
        constant += ["delta_from", "delta_to"]
    return {name: value for name, value in row.items() if name not in constant}


def _what_to_take(row: dict[str, Any], runs: pd.DataFrame | None = None) -> str:
    """Word one row of `tuning`. The method's runs show where its grid ends."""
    values = {k: v for k, v in row.items() if k not in ("method", "verdict", *RESULTS)}
    taken = [for_markdown(described({name: value})) for name, value in values.items()]
    steps, method = _steps(row), row["method"]
    ends = [] if runs is None else _at_the_grids_end(row, values, runs)
    note = fill(" (the grid ends at that {})" if ends else "", ends)
    solved = _problems(row["baseline_solves"], row["of"])
    if row["verdict"] == "change":
        tuned = _problems(row["tuned_solves"], row["of"])
        before = _count(row["baseline_solves"], row["of"])
        outcome = (
            f"solves {tuned} instead of {before}" if tuned != solved else f"also solves {tuned}"
        )
        saving = f"that needs {1 - row['ratio']:.0%} fewer evaluations, and {outcome}"
        return fill("For {}, take {}{}: ", method, Text(listing([*taken, *steps])), note) + saving
    if not row["baseline_solves"]:
        at = f" at {listing(taken)}, and no other values were shown to do better" * bool(taken)
        return fill("{} solves nothing{}", method, Text(at))
    if orders := [f"keep {listing(taken)}"] * bool(taken) + [f"take {each}" for each in steps]:
        return fill("For {}, {}{}: it solves {}", method, Text(", and ".join(orders)), note, solved)
    return fill("{} solves {}", method, solved)


def _steps(row: dict[str, Any]) -> list[str]:
    if "delta_from" not in row or "delta" in row:
        return []
    first, last = number(row["delta_from"]), number(row["delta_to"])
    return [f"Δ = {first}" if first == last else f"Δ from {first} to {last}"]


def _count(solved: float, of: int) -> str:
    return f"{solved:.0%}" if of == 1 else number(round(float(solved), 1))


def _problems(solved: float, of: int) -> Text:
    count = _count(solved, of)
    return Text(f"the problem in {count} of its runs" if of == 1 else f"{count} of {of} problems")


def _at_the_grids_end(row: dict[str, Any], values: dict[str, Any], runs: pd.DataFrame) -> list[str]:
    """Name the parameters for which a wider grid might do better. None has an m below 1."""
    chosen = dict(values) if row["verdict"] == "change" else {}
    if "delta_from" in row and row["delta_from"] == row["delta_to"]:
        chosen["delta"] = row["delta_from"]
    ends = []
    for name, value in chosen.items():
        grid = values_of(runs, name)
        if value in (grid[0], grid[-1]) and (name, value) != ("m", 1):
            ends.append(name)
    return ends


def _fastest(runs: pd.DataFrame, has_choice: bool) -> str:
    """Word what one method did, where that cannot be advice."""
    method, keys = runs["method"].iloc[0], setting_of(runs)[1:]
    if not runs["solved"].any():
        return fill("{} solves nothing", method)
    settings = numbered(runs, keys)
    best = runs[settings == runs.groupby(settings)["log_kappa"].mean().round(9).idxmin()]
    setting = for_markdown(described(values_in(best, runs, keys)))
    result = _problems(solves(best), runs["problem"].nunique())
    if len(best) == 1 == runs["problem"].nunique():
        result = Text(f"the problem in {best['evals'].item():,.0f} evaluations")
    if has_choice:
        return fill("{} was fastest at {}, where it solves {}", method, Text(setting), result)
    only = f" at {setting}, the only setting tried" * bool(setting)
    return fill("{} solves {}{}", method, result, Text(only))


def _about_the_counts(runs: pd.DataFrame) -> list[str]:
    """Name the parameters that the counts are means over."""
    others = [name for name in setting_of(runs)[1:] if name not in PAPER]
    counts = runs.groupby("method")[others].nunique(dropna=False).max()
    varied = counts.index[counts > 1].tolist()
    return [fill("The counts are means over every {} tried", varied)] if varied else []


def _about_the_test(rows: list[dict[str, Any]]) -> Iterator[str]:
    if any(row["verdict"] == "too few" for row in rows):
        yield (
            "These are too few functions and starts for advice, so a fast setting may be luck: "
            f"set {MORE_STARTS}"
        )
    for row in (row for row in rows if row["verdict"] == "keep" and row["ratio"] <= WORTHWHILE):
        saving = round(100 * (1 - row["ratio"]))
        sentence = "For {}, other values saved {}% of the evaluations, but that was not shown to be"
        yield fill(
            f"{sentence} more than chance: more `repeats` may show it", row["method"], saving
        )


def _about_scales(problems: list[Problem], relative: bool) -> Iterator[str]:
    free = [problem for problem in problems if not problem.constraints]
    sizes = [np.abs(problem.x0[problem.x0 != 0]) for problem in free]
    uneven = sum(each.size > 0 and each.max() > BADLY_SCALED * each.min() for each in sizes)
    if not relative and uneven > len(problems) / 2:
        yield (
            f"{_among(uneven, len(problems))} the sizes in x0 differ over a hundredfold, so these "
            "runs measure bad scaling: set `relative` to True before you take any advice"
        )
    if limited := len(problems) - len(free):
        where = _among(limited, len(problems))
        yield (
            f"{where} there are constraints, and Δ is then always relative: the first step is "
            "0.1·Δ times each variable's scale"
        )


def about_the_runs(runs: pd.DataFrame) -> Iterator[str]:
    """Say if runs failed, and if most problems are never solved."""
    if "status" not in runs:
        return
    if len(failed := runs["status"][runs["status"].str.startswith("error")]):
        error = for_markdown(failed.iloc[0].removeprefix("error: ").rstrip("."))
        yield (
            f"{len(failed):,} of {len(runs):,} runs failed, the first with {error} (an error ends "
            "a run, so let f give NaN where it has no value)"
        )
    solved = runs.groupby("problem")["solved"].any()
    if (never := (~solved).sum()) <= len(solved) / 2 or len(failed) == len(runs):
        return
    finding = f"No run solves {never} of the {len(solved)} problems"
    if len(solved) == 1:
        finding = f"No run solves {for_markdown(solved.index[0])}"
        if pd.notna(best := runs["f_best"].min()) and pd.notna(lowest := runs["fun"].min()):
            lowest, best = _told_apart(lowest, best)
            finding += f" (the lowest f is {lowest}, and the best {best})"
    yield f"{finding}: raise `budget` or `tau`"


def _about_goals(runs: pd.DataFrame, problems: list[Problem]) -> Iterator[str]:
    """The test is weak if the start is so high that a tenth above the best value still counts."""
    goals = profiles.goals(runs, problems)
    size = goals["f_best"].abs().where(goals["f_best"].abs() > 1e-6, 1)
    looseness = (goals["f_goal"] - goals["f_best"]) / size
    weak = (looseness > 0.1) & (goals["f_start"] - goals["f_best"] > 1e3 * size)
    if weak.sum() > len(problems) / 2:
        worst = goals.loc[looseness[weak].idxmax()]
        goal, best = _told_apart(worst["f_goal"], worst["f_best"])
        yield (
            f"{_among(weak.sum(), len(problems))} a huge f at the start makes the test weak: on "
            f"{for_markdown(worst['problem'])}, any f up to {goal} counts as solved, where the "
            f"best is {best}, so lower `tau` or start nearer"
        )


def _among(count: int, problems: int) -> str:
    return "In this problem" if problems == 1 else f"In {count} of the {problems} problems"


def _told_apart(*values: float) -> list[str]:
    return list(map(apart(values, least=3), values))
