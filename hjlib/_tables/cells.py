"""A DataFrame as a reader sees it, and as Markdown."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from hjlib._analysis.labels import label
from hjlib._formats.text import apart, for_markdown, listing, number
from hjlib._methods import SWEPT

Cell = list[str]  # its lines
NAME_COLUMNS = ("method", "against", "peer", "parameter")
# Outside a table of methods these are the user's words: p may be a pressure, and no p-value.
COMMON_WORDS = ("p", "ratio", "best", "effect", "at", "of", "view")
# These are shown as they were given.
SETTING_COLUMNS = (*SWEPT, "eps", "Δ", "best", "good_from", "good_to", "delta_from", "delta_to")


def check_columns(table: Any, needed: Iterable[str], what: str) -> None:
    """Refuse a table that lacks a column which `what` needs."""
    needed = list(needed)
    if missing := [name for name in needed if name not in getattr(table, "columns", ())]:
        raise ValueError(
            f"{what} needs a table with the columns {listing(needed)}, and this one lacks "
            f"{listing(missing)}"
        )


def flat(table: pd.DataFrame | pd.Series) -> pd.DataFrame:
    """Give a table with one level of columns, and with its row labels as the first of them.

    Whole numbers without a name only count the rows, and are left out.
    """
    table = pd.DataFrame(table).copy()
    if (levels := table.columns).nlevels > 1:
        table.columns = ["\n".join(map(_key, levels.names, keys)).strip() for keys in levels]
    for level in reversed(range(table.index.nlevels)):
        labels = table.index.get_level_values(level)
        if labels.name is None and (labels.empty or pd.api.types.is_integer_dtype(labels)):
            continue
        name = "row" if labels.name is None else labels.name
        if name in table and labels.equals(pd.Index(table[name])):
            continue
        table.insert(0, f"{name} ({level + 1})" if name in table else name, labels)
    return table.reset_index(drop=True)


def _key(level: Any, key: Any) -> str:
    """Name a column of a pivot table. A bare number would not say of what it is a value."""
    is_value = level is not None and not isinstance(key, str)
    return f"{label(level)} = {number(key)}" if is_value else str(key)


def to_markdown(table: pd.DataFrame, caption: str = "") -> str:
    rows, sides = cells_of(table)
    head, *body = [["<br>".join(map(for_markdown, cell)) for cell in row] for row in rows]
    rule = ["--:" if side == "r" else ":--" for side in sides]
    lines = ["| " + " | ".join(row) + " |" for row in (head, rule, *body)]
    return "\n".join([for_markdown(caption), "", *lines, ""])


def cells_of(table: pd.DataFrame) -> tuple[list[list[Cell]], list[str]]:
    """Give the heading and the rows as a reader sees them, and the side of each column."""
    columns, sides, show = [], [], apart(table.to_numpy(object).ravel())
    for name, values in table.items():
        heading = _key(table.columns.name, name)
        if "method" in table or heading.partition(" (")[0] not in COMMON_WORDS:
            heading = label(heading)
        shown = map(label, values) if name in NAME_COLUMNS else _numbers(values, show)
        columns.append([text.splitlines() for text in (heading, *shown)])
        sides.append("r" if pd.api.types.is_numeric_dtype(values) else "l")
    return [list(row) for row in zip(*columns, strict=True)], sides


def _numbers(values: pd.Series, show: Callable[[Any], str]) -> list[str]:
    """Results that were rounded alike are shown alike: 27.0 beside 40.6."""
    if values.dtype == object:  # such as the values of a user's own parameter
        return [str(v) if v is None or isinstance(v, bool | np.bool_) else show(v) for v in values]
    shown = list(map(show, values))
    places = max((len(text.partition(".")[2]) for text in shown), default=0)
    plain = pd.api.types.is_float_dtype(values) and not any("⁻" in t or "×" in t for t in shown)
    if not plain or places > 2 or values.name in SETTING_COLUMNS:
        return shown
    return [number(v) if pd.isna(v) else f"{v:z.{places}f}".replace("-", "−") for v in values]
