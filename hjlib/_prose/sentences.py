"""Values set into sentences, and captions. `hjlib.prose` offers these."""

import math
import string
from collections.abc import Iterable
from typing import Any

import pandas as pd

from hjlib._analysis.labels import named
from hjlib._analysis.pooling import with_scores
from hjlib._analysis.scores import SHORT_BUDGET, SHORT_TAU, budget_of
from hjlib._analysis.settings import UNNAMED_SUITES, is_relative, starts_of
from hjlib._formats.text import Text, apart, listing, number

MOST_LISTED = 6
UNITS = {  # of Δ, by `relative`
    True: "a share of each variable's size",
    False: "in the units of x, but for adaptive and under constraints",
}


class _Typesetter(string.Formatter):
    def __init__(self, values: Iterable[Any]) -> None:
        self._number = apart(values)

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
        return number(float(format(value, spec))) if spec else self._number(value)


def fill(template: str, *values: Any) -> Text:
    """Give `template.format(*values)` as Markdown, with numbers set in real symbols, methods by
    their labels, and users' names kept as text. A list is spelt out, with `{:or}` for "or".

    >>> fill("{} reach {:.2g} at τ = {}.", ["hjmds", "my_move"], -0.256, 1e-5)
    'HJMDS and my\\\\_move reach −0.26 at τ = 10⁻⁵.'
    """
    text = _Typesetter(values).format(template, *values)
    return Text(f"T{text[1:]}" if text.startswith("the repair") else text)


def caption(text: str, runs: pd.DataFrame, short: bool = False) -> str:
    """Give `text`, and then the runs' problems, τ and budget, and the unit of any Δ that it names.

    With `short` it defines a short and a long run, as `claim.paired` compares them.

    >>> import hjlib
    >>> caption("Results.", hjlib.sweep("meyer", budget=5))
    'Results. On 1 smooth problem, solved to τ = 10⁻⁵ within 5·(n + 1) evaluations.'
    """
    runs = with_scores(runs)
    suites = runs.groupby("suite", sort=False)
    counts = []
    for suite, count in suites["problem"].nunique().items():
        counts.append(str(count) if suite in UNNAMED_SUITES else f"{count} {suite}")
    made_on = listing(counts) + (" problems" if runs["problem"].nunique() > 1 else " problem")
    starts = starts_of(runs).max() + 1
    if starts > 1:
        made_on += f" from {starts} starts"
    budgets = runs["budget"] if "budget" in runs else [budget_of(part) for _, part in suites]
    scoring = _scoring(runs["tau"], budgets)
    if short:
        brief = _scoring([SHORT_TAU], [min(SHORT_BUDGET, *budgets)])
        scoring = f"{brief} in short runs, and {scoring} in long ones"
    unit = UNITS.get(is_relative(runs)) if "Δ" in text else None
    return f"{text} On {made_on}, solved {scoring}" + (f"; Δ is {unit}." if unit else ".")


def _scoring(taus: Iterable[float], budgets: Iterable[float]) -> str:
    accuracy = f"to τ = {listing(map(number, sorted(set(taus))), 'or')}"
    known = [f"{budget:g}·(n + 1)" for budget in sorted(set(budgets)) if budget < math.inf]
    return f"{accuracy} within {listing(known, 'or')} evaluations" if known else accuracy
