"""Values set into sentences, and captions. `hjlib.prose` offers these."""

import math
import re
import string
from collections.abc import Iterable
from typing import Any

import pandas as pd

from hjlib._analysis.labels import label, named
from hjlib._analysis.pooling import scored
from hjlib._formats.text import Text, apart, listing, number
from hjlib._scoring import SHORT_BUDGET, SHORT_TAU, budget_of

MOST_LISTED = 6
UNNAMED_SUITES = ("all", "other")
# What a caption must explain to a reader who has nothing else.
METHODS = {
    "hjmds": "classic Hooke-Jeeves search",
    "mhjmds": "Chen and Du's modification",
    "mhjmds-no-base-move": "MHJMDS without its move of the base",
}
SYMBOLS = {
    "Δ": "the first step",
    "α": "the pattern factor",
    "m": "the most trials in a pattern move",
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
    """Give `text`, and then what the runs were made on and what counts as solved.

    The counts, τ and the budget all come from the runs. With `short` it defines a short and a long
    run, as `claim.paired` compares them. Last come the paper's methods and the symbols in `text`.

    >>> import hjlib
    >>> print(caption("Results.", hjlib.sweep("bard", budget=5)))  # doctest: +ELLIPSIS
    Results. The runs are on 1 smooth problem. A run solves ... τ = 10⁻⁵ ... 5·(n + 1) ...
    """
    runs = runs if "solved" in runs else scored(runs)
    suites = {str(suite): part for suite, part in runs.groupby("suite", sort=False)}
    counts = [
        f"{part['problem'].nunique()}{f' {suite}' * (suite not in UNNAMED_SUITES)}"
        for suite, part in suites.items()
    ]
    starts = runs["start"].nunique() if "start" in runs else 1
    made_on = f"{listing(counts)} problem{'s' * (runs['problem'].nunique() > 1)}"
    made_on += f", from {starts} starts" * (starts > 1)
    tau = f"τ = {listing(map(number, runs['tau'].unique()), 'or')}"
    closes = "A run solves a problem in n variables if it closes all but a share"
    gap = "of the gap from its start to the best known value"
    if short:
        scoring = f"{closes} τ {gap}. A short run has τ = {number(SHORT_TAU)} and "
        scoring += f"{_budgets(suites, SHORT_BUDGET)}, and a long one {tau} and {_budgets(suites)}"
    else:
        scoring = f"{closes} {tau} {gap}, with {_budgets(suites)}"
    terms = {label(name): METHODS[name] for name in METHODS if (runs["method"] == name).any()}
    terms |= {symbol: SYMBOLS[symbol] for symbol in SYMBOLS if re.search(rf"\b{symbol}\b", text)}
    glossary = "; ".join(f"{term}: {meaning}" for term, meaning in terms.items())
    return f"{text} The runs are on {made_on}. {scoring}." + f" {glossary}." * bool(terms)


def _budgets(suites: dict[str, pd.DataFrame], most: float = math.inf) -> str:
    """Word the evaluations that the runs had. Only a run that was cut off shows that."""
    budgets = pd.Series({suite: budget_of(part) for suite, part in suites.items()})
    budgets = budgets.fillna(math.inf).clip(upper=most)
    if not len(budgets := budgets[budgets < math.inf]):
        return "as many evaluations as the method takes"
    first = budgets.iloc[0]
    others = [
        f"{budget:g}·(n + 1) on {suite}" for suite, budget in budgets.items() if budget != first
    ]
    return f"{first:g}·(n + 1) evaluations" + f" ({', '.join(others)})" * bool(others)
