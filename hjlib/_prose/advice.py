"""Which method to take, and with which values: the table of `profiles.tuning` in words."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from hjlib._analysis.cost import PAPER, with_costs
from hjlib._analysis.labels import named
from hjlib._analysis.settings import described, is_relative, values_of
from hjlib._analysis.summaries import goals
from hjlib._analysis.tuning import WORTHWHILE, Row, tune
from hjlib._formats.text import Text, listing, sentences
from hjlib._methods import OWN_METHODS
from hjlib._problems import Problem, load_problems
from hjlib._prose.doubts import about_the_goals, about_the_runs
from hjlib._prose.sentences import UNITS, fill

SMALL_SIZE = 0.1


def advice(runs: pd.DataFrame, problems: Any = None, relative: bool | None = None) -> Text:
    """Say which method to take and with which values, after whatever undermines that.

    It goes by `profiles.tuning`, and ends with a call of `minimize`. With the runs' `problems` it
    also sees their constraints, and what f counts as solved. `relative` is what the runs were swept
    with, for a table that no longer shows it.
    """
    runs = with_costs(runs)
    relative = is_relative(runs) if relative is None else relative
    loaded = [] if problems is None else load_problems(problems)
    by_method = dict(list(runs.groupby("method", sort=False)))
    rows = sorted((tune(own)[0] for own in by_method.values()), key=lambda row: row["cost"])

    doubts = [*about_the_runs(runs), *(about_the_goals(runs, loaded) if loaded else [])]
    paragraphs = [sentences(doubts)]
    if runs["solved"].any():
        paragraphs.append(sentences(_overview(rows, runs, loaded, relative)))
        items = (_what_to_take(row, by_method[row["method"]]) for row in rows)
        paragraphs.append(Text("\n".join(f"- {item}" for item in items)))
        paragraphs.append(_calls(rows, loaded, relative))
    return Text("\n\n".join(filter(None, paragraphs)))


def _overview(
    rows: list[Row], runs: pd.DataFrame, problems: list[Problem], relative: bool | None
) -> Iterator[str]:
    if len(rows) > 1:
        yield fill("The cheapest method is **{}**", rows[0]["method"])
    yield "The cost is the typical number of evaluations, in units of n + 1"
    if relative is not None:
        yield f"Δ is {UNITS[relative]}"
    if len(problems) == 1:
        goal = goals(runs, problems).iloc[0]
        yield fill("Solved means f ≤ {}, where the best is {}", goal.f_goal, goal.f_best)
    if any(row["verdict"] == "too few" for row in rows):
        yield "With fewer than six functions or starts, the best value may be luck"


def _what_to_take(row: Row, runs: pd.DataFrame) -> str:
    """Word one row of `tuning`. The method's runs show what was tried."""
    if not row["tuned_solves"]:
        return fill("{} solves nothing at the values that were compared.", row["method"])
    solved = f"{row['tuned_solves']:.0%} of its runs"
    if row["of"] > 1:
        solved = f"{round(row['tuned_solves'], 1):g} of {row['of']} problems"
    finding = fill("{} costs {:.3g} and solves {}", row["method"], row["cost"], solved)
    values = [described({name: row[name]}) for name in [*PAPER, "delta"] if name in row]
    if "delta" in row and row["delta_from"] < row["delta_to"]:
        values[-1] += fill(" ({} to {} will do)", row["delta_from"], row["delta_to"])
    findings = [f"{finding}, with {listing(values)}" if values else finding]
    saving = 1 - row.get("ratio", 1)
    if row["verdict"] == "change":
        findings.append(f"That saves {saving:.0%} over the paper's values")
    elif saving >= 1 - WORTHWHILE:
        findings.append(f"Other m or α saved {saving:.0%}, which may be chance")
    if ends := _at_the_grids_end(row, runs):
        findings.append(fill("The grid ends at that {}", ends))
    return sentences(findings)


def _at_the_grids_end(row: Row, runs: pd.DataFrame) -> list[str]:
    """Name the parameters for which a wider grid might do better. None has an m below 1."""
    chosen = [name for name in PAPER if name in row and row["verdict"] == "change"]
    if "delta" in row and row["delta_from"] == row["delta_to"]:
        chosen.append("delta")
    ends = []
    for name in chosen:
        first, *others = values_of(runs, name)
        if others and row[name] in (first, others[-1]) and (name, row[name]) != ("m", 1):
            ends.append(name)
    return ends


def _calls(rows: list[Row], problems: list[Problem], relative: bool | None) -> Text:
    """Give the call for the cheapest of hjlib's methods, after that of one with the paper's Δ."""
    known = [row for row in rows if row["method"] in OWN_METHODS and row["tuned_solves"]]
    if not known or relative is None:
        return Text("")
    classic = [row for row in known if OWN_METHODS[row["method"]].classic]
    calls = {}
    for row in [*classic[:1], known[0]]:
        calls[row["method"]] = f"for {named(row['method'])} `{_call(row, problems, relative)}`"
    return Text(f"With your `Problem` as p, call {', or '.join(calls.values())}")


def _call(row: Row, problems: list[Problem], relative: bool) -> str:
    arguments = ["p.fun", "p.x0", f'"{row["method"]}"', "bounds=p.bounds"]
    if not problems or any(problem.constraints for problem in problems):
        arguments.append("constraints=p.constraints")
    for name, default in PAPER.items():
        if row.get(name, default) != default:
            arguments.append(f"{name}={row[name]:g}")
    if relative and OWN_METHODS[row["method"]].classic:  # adaptive's own Δ is relative
        arguments.append(f"delta={row['delta']:g} * p.sizes")
        # The default last step is absolute, and so too coarse where all variables are small.
        if not problems or any(problem.sizes.max() < SMALL_SIZE for problem in problems):
            arguments.append("eps=1e-6 * p.sizes.max()")
    else:
        arguments.append(f"delta={row['delta']:g}")
    return f"hjlib.minimize({', '.join(arguments)})"
