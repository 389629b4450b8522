"""Short findings made from results, so that other parameters cannot leave a false one.

The wording is no part of the interface.
"""

import string
from collections.abc import Iterable
from typing import Any

import pandas as pd

from hjlib import profiles
from hjlib._compat import prose as earlier
from hjlib._compat.prose import *  # noqa: F403
from hjlib._names import named, setting
from hjlib._text import Text, for_markdown, listing, number, sentences
from hjlib.claim import FEWEST_FUNCTIONS

__all__ = ["Text", "advice", "fill", "solved_caption", "tally"]
__all__ += earlier.__all__

MOST_LISTED = 6
UNIT = "·(n + 1)"
EARLY = 10  # a budget like the paper's
NUMERALS = "none one two three four five six seven eight nine ten eleven twelve".split()  # noqa: SIM905
OUTCOMES = {
    "lead": "clearly more (p = {p})",
    "behind": "clearly fewer (p = {p})",
    "tie": "no clear difference (p = {p})",
    "too few functions": "too few functions to tell",
}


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
    """`template.format(*values)` as Markdown, with numbers set in real symbols, methods by their
    labels, and users' names kept as text. A list is spelt out, with `{:or}` for "or".

    >>> fill("{} reach {:.2g} at τ = {}.", ["hjmds", "my_move"], -0.256, 1e-5)
    'HJMDS and my\\\\_move reach −0.26 at τ = 10⁻⁵.'
    """
    return Text(_Typesetter().format(template, *values))


def solved_caption(tau: float, budget: int) -> str:
    """For `profiles.solved_counts`.

    >>> solved_caption(1e-5, 100)
    'Problems solved at τ = 10⁻⁵ within 25 / 100 times (n + 1) evaluations.'
    """
    limits = f"{budget / 4:g} / {budget}"
    return f"Problems solved at τ = {number(tau)} within {limits} times (n + 1) evaluations."


def judged(test: Any) -> str:
    """A row of `claim.paired` in a word."""
    if test["functions"] < FEWEST_FUNCTIONS:
        return "too few functions"
    if test["p"] >= 0.05:
        return "tie"
    return "lead" if test["gain"] > 0 else "behind"


def tally(table: pd.DataFrame) -> Text:
    """From `claim.paired`: each comparison, and whether its test tells the methods apart.
    From `claim.by_budget`: when each method is ahead, and when behind."""
    if "budget" in table:
        pairs = table.groupby(["method", "against"], sort=False)
        return sentences(_when_ahead(curves, *pair) for pair, curves in pairs)
    against, method = table.columns[2:4]

    def finding(row: dict[str, Any]) -> str:
        outcome = OUTCOMES[judged(row)].format(p=number(row["p"]))
        where = for_markdown(f"({row['suite']}, {row['settings']}) ") if len(table) > 1 else ""
        mean = " on average," if row[method] % 1 or row[against] % 1 else ""
        return (
            f"{where}{named(method)} solves {row[method]:g} of the problems{mean} and "
            f"{named(against)} {row[against]:g}: {outcome}"
        )

    return sentences(map(finding, table.to_dict("records")))


def _when_ahead(curves: pd.DataFrame, method: str, against: str) -> str:
    tested = curves.dropna(subset="gain_low")
    if tested.empty:
        return fill("There are too few functions to tell {} from {}", method, against)
    ahead, behind = tested[tested["gain_low"] > 0], tested[tested["gain_high"] < 0]
    other, last = named(against), tested["budget"].max()
    if len(ahead) and len(behind):
        finding = f"clearly ahead of {other} {_span(ahead, last)}, and clearly behind "
        finding += _span(behind, last).replace(UNIT, "")
    elif len(ahead):
        finding = f"clearly ahead of {other} {_span(ahead, last)}"
        finding += f", and up to {last:g} never clearly behind"
    elif len(behind):
        finding = f"clearly behind {other} {_span(behind, last)}"
        finding += f", and up to {last:g} never clearly ahead"
    else:
        finding = f"at no budget up to {last:g}{UNIT} clearly ahead of {other} or behind"
    sides = {"ahead": ahead, "behind": behind}
    clear = [f"{side} for {_cases(rows)}" for side, rows in sides.items() if len(rows)]
    if clear and _cases(tested) != "one":
        several = tested["suite"].nunique() > 1
        kind = "pairs of problem set and accuracy" if several else "accuracies"
        finding += f" ({listing(clear)} of the {_cases(tested)} {kind})"
    if len(tested) < len(curves):
        return fill("On the {} problems, {} is ", tested["suite"].unique(), method) + finding
    return f"{named(method)} is {finding}"


def _span(rows: pd.DataFrame, last: float) -> str:
    least, most = rows["budget"].min(), rows["budget"].max()
    if least == most:
        return f"at a budget of {most:g}{UNIT}"
    if most == last:
        return f"at some budgets from {least:g}{UNIT} on"
    if least <= EARLY:
        return f"at some budgets up to {most:g}{UNIT}"
    return f"at some budgets from {least:g} to {most:g}{UNIT}"


def _cases(rows: pd.DataFrame) -> str:
    count = rows.groupby(["suite", "tau"]).ngroups
    return NUMERALS[count] if count < len(NUMERALS) else str(count)


def advice(runs: pd.DataFrame) -> Text:
    """Each method's best setting, if it has one and solves anything."""
    return sentences(
        f"For {named(row.method)}, take {setting(row)}"
        for _, row in profiles.by_setting(runs, top=1).iterrows()
        if row.solved and setting(row)
    ) or Text("These runs give no advice.")
