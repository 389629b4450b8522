"""The table of `claim.paired` in words."""

from typing import Any

import pandas as pd

from hjlib._analysis.claim import CHANCE, FASTER, SLOWER, TOO_FEW
from hjlib._analysis.labels import named
from hjlib._analysis.pooling import ready
from hjlib._analysis.settings import UNNAMED_SUITES
from hjlib._formats.text import Text, for_markdown, listing, number, sentences
from hjlib._prose.doubts import about_the_runs
from hjlib._prose.sentences import fill

PHRASES = {
    FASTER: "faster than",
    SLOWER: "slower than",
    CHANCE: "within chance of",
    TOO_FEW: "not tested, as the functions are too few, against",
}


def tally(table: pd.DataFrame) -> Text:
    """Put each comparison of `claim.paired` into a sentence, with its ratio of costs."""
    findings, suite, method = [], None, None
    for rows in _pairs(table):
        first = rows.iloc[0]
        subject = "It" if first["method"] == method else fill("{}", first["method"])
        if first["suite"] not in (suite, *UNNAMED_SUITES):
            subject = f"{_on(first)}, {named(first['method'])}"
        findings.append(f"{subject} {_standing(rows)}")
        suite, method = first["suite"], first["method"]
    return sentences(findings or ["There is no other method to compare with"])


def verdict(
    comparisons: pd.DataFrame,
    starts: pd.DataFrame | None = None,
    *,
    runs: pd.DataFrame | None = None,
) -> Text:
    """Answer yes or no: is the first method of `claim.paired`'s table faster than its baseline?

    That goes by the first suite, and any other confirms it or not. Each further pair of methods
    gets a sentence, and so does `starts`, from `claim.map_summary`. Given the `runs`, it first says
    if some failed or ran away, or if most problems are never solved.
    """
    comparisons = comparisons.reset_index(drop=True)
    first, *others = _pairs(comparisons)
    method, against = first.iloc[0][["method", "against"]]
    same = (comparisons["method"] == method) & (comparisons["against"] == against)
    findings = [] if runs is None else list(about_the_runs(ready(runs)))
    text = [sentences([*findings, _yes_or_no(comparisons[same])]), tally(first)]
    for rows in others:
        text.append(_confirmation(first, rows) if same[rows.index].all() else tally(rows))
    if starts is not None:
        text.append(sentences([_from_other_starts(starts)]))
    return Text(" ".join(filter(None, text)))


def _pairs(table: pd.DataFrame) -> list[pd.DataFrame]:
    """Split the table by suite and pair of methods. A row's `case` says which runs it is of."""
    case = table["run"] + " runs"
    if "settings" in table:
        case += " with " + table["settings"].map(for_markdown)
    groups = table.assign(case=case).groupby(["suite", "method", "against"], sort=False)
    return [rows for _, rows in groups]


def _on(row: Any) -> str:
    return f"On {row.of} {for_markdown(row.suite)} {'problems' if row.of > 1 else 'problem'}"


def _standing(rows: pd.DataFrame) -> Text:
    """Word the verdicts of one pair, the clear ones first."""
    other, unit = named(rows["against"].iloc[0]), " times the cost"
    parts: list[str] = []
    for outcome, phrase in PHRASES.items():
        cases = []
        for row in rows[rows["verdict"] == outcome].itertuples():
            cases.append(f"in {row.case} ({row.ratio:.2f}{unit})")
            unit = ""
        if outcome == CHANCE and parts and len(cases) > 1:
            cases = ["otherwise"]
        if cases and not parts:
            parts.append(f"is {phrase} {other} {listing(cases)}")
        elif cases:
            parts.append(f"{'untested' if outcome == TOO_FEW else outcome} {listing(cases)}")
    return Text(listing(parts))


def _yes_or_no(rows: pd.DataFrame) -> str:
    won = rows["run"][rows["verdict"] == FASTER]
    if len(won) == len(rows):
        return "**Yes**"
    if len(won):
        return f"**Only in {won.iloc[0]} runs**" if won.nunique() == 1 else "**Only in some runs**"
    return "**No**" if SLOWER in set(rows["verdict"]) else "**That was not shown**"


def _confirmation(found: pd.DataFrame, tested: pd.DataFrame) -> Text:
    """Say for each clear result whether another suite shows it too, and what that adds."""
    before, parts = dict(zip(found["case"], found["verdict"], strict=True)), []
    for row in tested.itertuples():
        earlier = before.get(row.case)
        if earlier in (FASTER, SLOWER):
            what = "the lead" if earlier == FASTER else "the loss"
            holds = "holds" if row.verdict == earlier else "is not confirmed"
            parts.append(f"{what} in {row.case} {holds} ({row.ratio:.2f})")
        elif row.verdict in (FASTER, SLOWER):
            parts.append(f"it is {row.verdict} in {row.case} ({row.ratio:.2f})")
    return sentences([f"{_on(tested.iloc[0])}, {'; '.join(parts)}"] if parts else [])


def _from_other_starts(starts: pd.DataFrame) -> str:
    shares = [
        f"{row.fewer_evals / row.starts:.0%} at ε = {number(row.eps)}"
        for row in starts[starts["method"] == "mhjmds"].itertuples()
    ]
    starts_won = "the share of starts from which MHJMDS stops sooner"
    return f"On the paper's own function, {starts_won} is {listing(shares)}"
