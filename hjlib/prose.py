"""Short findings made from results, so that other parameters cannot leave a false one.

The wording is no part of the interface.
"""

import string
from collections.abc import Iterable
from typing import Any

import pandas as pd

from hjlib import profiles
from hjlib._names import label, named, setting
from hjlib._results.pooling import PARAMETERS, ready
from hjlib._text import Text, for_markdown, listing, number, sentences

_EARLIER = ["best", "cause", "counts", "leads", "parts", "recommendation", "scoring", "sides"]
_EARLIER += ["standing", "verdict", "weaknesses"]
__all__ = ["Text", "advice", "fill", "solved_caption", "tally", *_EARLIER]

MOST_LISTED = 6
CHANCE = "within chance"


class _Typesetter(string.Formatter):
    def format_field(self, value: Any, spec: str) -> str:
        if isinstance(value, Text):
            return value
        if isinstance(value, str):
            return named(value)
        if isinstance(value, Iterable):
            items = [self.format_field(item, "") for item in value]
            if len(items) > MOST_LISTED:
                items[MOST_LISTED - 1 :] = [f"{len(items) - MOST_LISTED + 1} more"]
            return listing(items, spec or "and")
        return number(float(format(value, spec)) if spec else value)


def fill(template: str, *values: Any) -> Text:
    """Give `template.format(*values)` as Markdown, with numbers set in real symbols, methods by
    their labels, and users' names kept as text. A list is spelt out, with `{:or}` for "or".

    >>> fill("{} reach {:.2g} at τ = {}.", ["hjmds", "my_move"], -0.256, 1e-5)
    'HJMDS and my\\\\_move reach −0.26 at τ = 10⁻⁵.'
    """
    text = _Typesetter().format(template, *values)
    return Text(f"T{text[1:]}" if text.startswith("the repair") else text)


def solved_caption(tau: float, budget: int) -> str:
    """Give a caption for `profiles.solved_counts`.

    >>> solved_caption(1e-5, 100)
    'Problems solved at τ = 10⁻⁵ within 25 / 100 times (n + 1) evaluations.'
    """
    limits = f"{budget / 4:g} / {budget}"
    return f"Problems solved at τ = {number(tau)} within {limits} times (n + 1) evaluations."


def tally(table: pd.DataFrame) -> Text:
    """Put the comparisons of `claim.paired` or `claim.by_budget` into words."""
    if "verdict" not in table:
        from hjlib._compat.verdicts import tally

        return tally(table)
    pairs = table.groupby(["suite", "method", "against"], sort=False)
    several = table["suite"].nunique() > 1
    return sentences(_comparison(rows, several, i == 0) for i, (_, rows) in enumerate(pairs))


def _comparison(rows: pd.DataFrame, with_suite: bool, with_total: bool) -> str:
    """Give two methods' counts in short and in long runs, and then the verdicts."""
    first, *others = rows.itertuples()
    suite = f" {for_markdown(first.suite)}" if with_suite else ""
    total = f" of {first.of}{suite} problem{'s' * (first.of > 1)}" if with_total or suite else ""
    sentence = f"In {first.run} runs {named(first.method)} solves {first.method_solves:g}{total}"
    sentence += f" and {named(first.against)} {first.other_solves:g}"
    for row in others:
        sentence += f"; in {row.run} runs, {row.method_solves:g} and {row.other_solves:g}"
    if "too few functions" in set(rows["verdict"]):
        return f"{sentence}: these are too few functions for a test"
    found = [f"{r.verdict} in {r.run} runs" for r in rows.itertuples() if r.verdict != CHANCE]
    if not found:
        return f"{sentence}: {'both differences are' if others else 'that is'} {CHANCE}"
    undecided = [row.run for row in rows.itertuples() if row.verdict == CHANCE]
    rest = f", and in {listing(undecided)} runs the difference is {CHANCE}" if undecided else ""
    return f"{sentence}: so {named(first.method)} solves {listing(found)}{rest}"


def advice(runs: pd.DataFrame) -> Text:
    """Say for each method which values to take, from `profiles.sensitivity`.

    On one problem, or if every run solves its problem, the evaluations decide.
    """
    methods = ready(runs).groupby("method", sort=False)
    return sentences(_advice(method, part) for method, part in methods)


def _advice(method: str, runs: pd.DataFrame) -> str:
    grids = {name: sorted(runs[name].dropna().unique()) for name in PARAMETERS if name in runs}
    grids = {name: values for name, values in grids.items() if len(values) > 1}
    problems = runs["problem"].nunique()
    if not runs["solved"].any():
        return fill("{} solves nothing{}", method, Text(", at any setting" * bool(grids)))
    if not grids:
        solved = fill("{} of {} problems", runs["solved"].sum(), problems)
        if problems == 1:
            solved = fill("the problem in {} evaluations", int(runs["evals"].min()))
        only = f" at {each}, the only setting tried" if (each := setting(runs.iloc[0])) else ""
        return fill("{} solves {}{}", method, solved, Text(only))
    if problems == 1 or runs["solved"].all():
        return _by_evaluations(method, runs, grids)

    table = profiles.sensitivity(runs, list(grids))
    choices = [_range(row, grids[row.parameter]) for row in table.itertuples()]
    ends = [row.parameter for row in table.itertuples() if _is_at_end(row, grids[row.parameter])]
    return fill("For {}, take {}{}", method, Text(listing(choices)), _about_ends(ends))


def _range(row: Any, grid: list[Any]) -> str:
    symbol = label(row.parameter)
    if [row.good_from, row.good_to] == [grid[0], grid[-1]]:
        return f"any {symbol}"
    if row.good_from == row.good_to:
        return fill("{} = {}", symbol, float(row.best))
    return fill("{} from {} to {}", symbol, float(row.good_from), float(row.good_to))


def _is_at_end(row: Any, grid: list[Any]) -> bool:
    """Tell whether a wider grid might do better. None has an m below 1."""
    matters = [row.good_from, row.good_to] != [grid[0], grid[-1]]
    return matters and row.best in (grid[0], grid[-1]) and (row.parameter, row.best) != ("m", 1)


def _about_ends(names: list[str]) -> Text:
    verb = "is" if len(names) == 1 else "are"
    return Text(fill(f" (the best {{}} {verb} at the grid's end)", names) if names else "")


def _by_evaluations(method: str, runs: pd.DataFrame, grids: dict[str, list[Any]]) -> str:
    """Name the fastest setting, and the values of each parameter that tie with it."""
    best = profiles.by_setting(runs, top=1).iloc[0]
    cost = runs.assign(cost=runs["kappa"].fillna(float("inf"))).groupby(list(grids))["cost"].mean()
    fastest = cost[cost == cost.min()].reset_index()
    choices, ends = [], []
    for name, grid in grids.items():
        others = [other for other in grids if other != name]
        tied = fastest.loc[(fastest[others] == best[others]).all(axis=1), name].astype(float)
        if len(tied) == len(grid):
            choices.append(f"any {label(name)} (they tie)")
        else:
            choices.append(fill("{} = {:or}", name, tied) + " (they tie)" * (len(tied) > 1))
        if (
            len(tied) == 1
            and tied.item() in (grid[0], grid[-1])
            and (name, tied.item()) != ("m", 1)
        ):
            ends.append(name)
    evals = round(profiles.at_best(runs)["evals"].mean())
    mean = Text(" on average" * (runs["problem"].nunique() > 1))
    sentence = "For {}, take {}, which needs the fewest evaluations: {}{}{}"
    return fill(sentence, method, Text(listing(choices)), evals, mean, _about_ends(ends))


def __getattr__(name: str) -> Any:
    if name in (*_EARLIER, "judged"):
        from hjlib._compat import prose

        return getattr(prose, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
