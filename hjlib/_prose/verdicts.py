"""Short findings made from results, so that other parameters cannot leave a false one.

The wording is no part of the interface.
"""

import pandas as pd

from hjlib._analysis.labels import named
from hjlib._analysis.pooling import ready
from hjlib._formats.text import Text, for_markdown, listing, sentences
from hjlib._prose.advice import about_the_runs
from hjlib._prose.sentences import UNNAMED_SUITES, fill

CHANCE, TOO_FEW = "within chance", "too few functions"


def tally(table: pd.DataFrame) -> Text:
    """Put the comparisons of `claim.paired` into words."""
    several = table["suite"].nunique() > 1
    findings = [
        f"In {_counts(rows, named(rows['method'].iloc[0]), several or i == 0)}: {_conclusion(rows)}"
        for i, rows in enumerate(_pairs(table))
    ]
    return sentences(findings or ["There is no other method to compare with"])


def verdict(
    comparisons: pd.DataFrame,
    *,
    runs: pd.DataFrame | None = None,
) -> Text:
    """Answer yes or no: does the first method of `claim.paired`'s table beat its baseline?

    Each further comparison gets a sentence without counts. Given the `runs`, it first says if some
    failed, or if most problems are never solved.
    """
    first, *others = _pairs(comparisons)
    suite, method, against = first[["suite", "method", "against"]].iloc[0]
    won, lost = (first["run"][first["verdict"] == each].tolist() for each in ("more", "fewer"))
    if (first["verdict"] == TOO_FEW).any() and not (won or lost):
        answer = "These are too few functions to test {} against {}"
    elif not won:
        answer = "No, {} falls behind {}" if lost else "{} was not shown to beat {}"
    elif len(won) == len(first):
        answer = "Yes, {} beats {}"
    elif lost == ["long"]:
        answer = "No, {} beats {} only at first, and then falls behind"
    else:
        answer = f"{{}} was shown to beat {{}} only in {won[0]} runs"
    findings = [] if runs is None else [*about_the_runs(ready(runs))]
    findings += [f"{fill(answer, method, against)}: in {_counts(first, 'it', True)}"]
    return sentences([*findings, *(_standing(rows, suite) for rows in others)])


def _pairs(table: pd.DataFrame) -> list[pd.DataFrame]:
    return [rows for _, rows in table.groupby(["suite", "method", "against"], sort=False)]


def _counts(rows: pd.DataFrame, subject: str, with_total: bool) -> str:
    """Give two methods' counts in short and in long runs."""
    first, *others = rows.itertuples()
    suite = f" {for_markdown(first.suite)}" * (first.suite not in UNNAMED_SUITES)
    total = f" of {first.of}{suite} problem{'s' * (first.of > 1)}" if with_total else ""
    words = f"{first.run} runs {subject} solves {first.method_solves:g}{total}"
    words += f" and {named(first.against)} {first.other_solves:g}"
    for row in others:
        words += f"; in {row.run} runs, {row.method_solves:g} and {row.other_solves:g}"
    return words


def _conclusion(rows: pd.DataFrame) -> str:
    clear = rows[~rows["verdict"].isin([CHANCE, TOO_FEW])]
    if clear.empty and (rows["verdict"] == TOO_FEW).any():
        return f"these are {TOO_FEW} for a test"
    if clear.empty:
        return f"{'both differences are' if len(rows) > 1 else 'that is'} {CHANCE}"
    found = listing(f"{row.verdict} in {row.run} runs" for row in clear.itertuples())
    undecided = rows["run"][rows["verdict"] == CHANCE].tolist()
    rest = f", and in {listing(undecided)} runs the difference is {CHANCE}" if undecided else ""
    return f"so {named(rows['method'].iloc[0])} solves {found}{rest}"


def _standing(rows: pd.DataFrame, first_suite: str) -> str:
    """Give the verdicts of one comparison, and its suite unless that is the first's."""
    suite, method, against = rows[["suite", "method", "against"]].iloc[0]
    phrases = {"more": "beats {}", "fewer": "falls behind {}"}
    phrases |= {CHANCE: "is within chance of {}", TOO_FEW: "cannot be tested against {}"}
    parts: list[str] = []
    for outcome, runs in rows.groupby("verdict", sort=False)["run"]:
        other = "it" if parts else named(against)
        parts.append(f"{phrases[outcome].format(other)} in {listing(runs)} runs")
    where = f"On {for_markdown(suite)} problems " if suite != first_suite else ""
    return fill("{}{} {}", Text(where), method, Text(", and ".join(parts)))
