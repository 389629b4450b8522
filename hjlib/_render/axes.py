"""Axes that several figures of sweeps share."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from hjlib._render.style import plain
from hjlib._text import number


def grid_ticks(axis: Any, places: Any, values: Any, room: float, first: Any = ()) -> None:
    """Ticks for the values of a grid, thinned until their labels fit in `room` characters.
    Those with the indices in `first` are the last to go."""
    names = ["any" if math.isnan(value) else f"{value:.3g}" for value in values]
    shares, kept = (places - places[0]) / (np.ptp(places) or 1), list[int]()
    for i in (*first, *range(len(names))):
        if all(
            abs(shares[i] - shares[j]) * room > len(names[i] + names[j]) / 2 + 0.5 for j in kept
        ):
            kept.append(i)
    ticks = values if axis.get_scale() == "log" else places
    axis.set_ticks([ticks[i] for i in sorted(kept)], [names[i] for i in sorted(kept)])


def solved_label(table: pd.DataFrame) -> str:
    return f"solved at τ = {number(table['tau'].iloc[0])}" if "tau" in table else "solved"


def share_axis(ax: Axes, part: pd.DataFrame) -> pd.Series:
    ax.set(ylim=(-0.02, 1.02), ylabel=plain(solved_label(part)))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.grid(axis="y", color="0.92", linewidth=0.5)
    if not part["share"].any():
        ax.text(0.5, 0.55, "nothing\nsolved", ha="center", transform=ax.transAxes)
    return part["share"]
