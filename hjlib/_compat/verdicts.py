"""The verdicts of the notebooks of hjlib 0.2 to 0.4, pieced together from many tests."""

from typing import Any

import pandas as pd

from hjlib._names import named
from hjlib._scoring import FEWEST_FUNCTIONS
from hjlib._text import Text, for_markdown, listing, number, sentences

UNIT = "·(n + 1)"
EARLY = 10  # a budget like the paper's
NUMERALS = "none one two three four five six seven eight nine ten eleven twelve".split()  # noqa: SIM905
OUTCOMES = {
    "lead": "clearly more (p = {p})",
    "behind": "clearly fewer (p = {p})",
    "tie": "no clear difference (p = {p})",
    "too few functions": "too few functions to tell",
}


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


def verdict(comparisons: pd.DataFrame, starts: Any) -> Text:
    """From `claim.paired`, of which the first row is taken, and `claim.map_summary`."""
    medians = starts[starts["eps"] == starts["eps"].min()].set_index("method")["median_evals"]
    return Text(
        f"{tally(comparisons[:1])} From other starts on the paper's function, at the "
        f"finest ε, MHJMDS's median is {medians['mhjmds']:g} evaluations and HJMDS's "
        f"{medians['hjmds']:g}."
    )


def _when_ahead(curves: pd.DataFrame, method: str, against: str) -> str:
    tested = curves.dropna(subset="gain_low")
    if tested.empty:
        return f"There are too few functions to tell {named(method)} from {named(against)}"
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
        suites = listing(map(for_markdown, tested["suite"].unique()))
        return f"On the {suites} problems, {named(method)} is {finding}"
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
