"""Axes that several figures of sweeps share."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from hjlib._figures.style import log_axis, plain
from hjlib._formats.text import number

ROUND_BUDGETS = 1, 2, 5, 10, 25, 50, 100, 250, 1000
ROUND_COSTS = 1, 1.5, 2, 3, 5, 7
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


def check_axes(ax: Any, count: int) -> None:
    """Refuse a user's Axes that are too few or too many, as these panels cannot share one."""
    if ax is not None and np.size(ax) != count:
        raise ValueError(
            f"this figure has {count} panels, so ax must be as many Axes, got {np.size(ax)}; "
            "or give only the rows of one panel"
        )


def inches_of(ax: Axes) -> tuple[float, float]:
    """Give a panel's width and height. Before a figure's layout, they are about what it will be."""
    return ax.bbox.width / ax.figure.dpi, ax.bbox.height / ax.figure.dpi


def budget_ticks(ax: Axes, last: float) -> None:
    """Label a logarithmic axis of budgets with round values, and with its end."""
    log_axis(ax, "x")
    room = 4 * LETTER_INCHES / inches_of(ax)[0] * math.log(max(last, 2))  # in the logarithm
    ticks = [last]
    for value in sorted(ROUND_BUDGETS, key=lambda value: value not in (1, 10, 100)):
        if value < last and all(abs(math.log(value / tick)) > room for tick in ticks):
            ticks.append(value)
    ax.set_xticks(sorted(ticks), [f"{tick:g}" for tick in sorted(ticks)])


def cost_axis(ax: Axes, table: pd.DataFrame, margin: float = 1.1) -> None:
    """Set up a logarithmic axis that spans the table's costs, with round values."""
    costs = table.filter(regex="^cost")
    low, high = costs.min(axis=None) / margin, costs.max(axis=None) * margin
    ax.set(yscale="log", ylim=(low, high), ylabel="cost")
    ax.minorticks_off()
    ticks = [step * 10**power for power in range(-2, 7) for step in ROUND_COSTS]
    if high / low < 2:
        ticks = list(MaxNLocator(4).tick_values(low, high))
    ticks = [tick for tick in ticks if low <= tick <= high]
    ticks = ticks[:: math.ceil(len(ticks) / 6)]
    ax.set_yticks(ticks, [f"{tick:g}" for tick in ticks])


def share_label(table: pd.DataFrame) -> str:
    return f"solved at τ = {number(table['tau'].iloc[0])}" if "tau" in table else "solved"


def share_axis(ax: Axes, table: pd.DataFrame) -> None:
    """Set up an axis for the table's shares of problems solved."""
    low = min(math.floor(10 * table.filter(regex="^share").min(axis=None)), 8) / 10
    ax.set(ylim=(low - 0.02, 1.02), ylabel=plain(share_label(table)))
    ax.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.grid(axis="y", color="0.92", linewidth=0.5)
    if not table["share"].any():
        ax.text(0.5, 0.55, "nothing\nsolved", ha="center", transform=ax.transAxes)
