"""Axes that several figures of sweeps share."""

import math
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from hjlib._figures.style import log_axis, plain
from hjlib._formats.text import number

ROUND_BUDGETS = 1, 2, 5, 10, 25, 50, 100, 250, 1000
LETTER_INCHES, LINE_INCHES = 0.072, 0.125  # the width of a digit, and the height of a label


def value_names(values: Any) -> list[str]:
    """Name a grid's values, with as many digits as tell them apart."""
    for digits in range(3, 18):
        names = [
            value if isinstance(value, str) else f"{value:.{digits}g}".replace("nan", "any")
            for value in values
        ]
        if len(set(names)) == len(names):
            break
    return [plain(name) for name in names]


def grid_ticks(axis: Any, values: Any, inches: float) -> None:
    """Label the evenly spaced values of a grid, on an axis that is so long.

    Labels that do not fit side by side stand upright. If they still do not, both ends keep theirs.
    """
    names, upright = value_names(values), axis.axis_name == "y"
    widest = max(len(a + b) / 2 for a, b in zip(names, [*names[1:], ""], strict=True))
    if not upright and len(names) * (widest + 0.5) * LETTER_INCHES > inches:
        axis.set_tick_params(labelrotation=90)
        upright = True
    most = max(int(inches / LINE_INCHES), 2) if upright else len(names)
    stride = math.ceil((len(names) - 1) / (most - 1)) if len(names) > most else 1
    kept = sorted({*range(0, len(names) - stride, stride), 0, len(names) - 1})
    axis.set_ticks(kept, [names[i] for i in kept])


def budget_ticks(ax: Axes, last: float, inches: float) -> None:
    """Label a logarithmic axis of budgets with round values, and with its end."""
    log_axis(ax, "x")
    room = 4 * LETTER_INCHES / inches * math.log(max(last, 2))  # for a label, in the logarithm
    ticks = [last]
    for value in sorted(ROUND_BUDGETS, key=lambda value: value not in (1, 10, 100)):
        if value < last and all(abs(math.log(value / tick)) > room for tick in ticks):
            ticks.append(value)
    ax.set_xticks(sorted(ticks), [f"{tick:g}" for tick in sorted(ticks)])


def solved_label(table: pd.DataFrame) -> str:
    return f"solved at τ = {number(table['tau'].iloc[0])}" if "tau" in table else "solved"


def share_axis(ax: Axes, part: pd.DataFrame, fitted_to: Any = (0, 1)) -> pd.Series:
    """Set up an axis of shares, which spans those that it is `fitted_to` in whole tenths."""
    low = min(math.floor(10 * min(fitted_to)), 9) / 10
    high = max(math.ceil(10 * max(fitted_to)) / 10, low + 0.1)
    margin = 0.02 * (high - low)
    ax.set(ylim=(low - margin, high + margin), ylabel=plain(solved_label(part)))
    ax.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.grid(axis="y", color="0.92", linewidth=0.5)
    if not part["share"].any():
        ax.text(0.5, 0.55, "nothing\nsolved", ha="center", transform=ax.transAxes)
    return part["share"]
