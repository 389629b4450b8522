"""Figures of what a method's parameters do."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hjlib import profiles as scores
from hjlib._inputs.typed import WIDE
from hjlib._names import label
from hjlib._render.axes import grid_ticks, share_axis, solved_label
from hjlib._render.style import Figure, describe, lines, log_axis, panels, plain
from hjlib._results.pooling import PARAMETERS

ORDER = PARAMETERS[::-1]  # those that most methods use come first
MOST_NAMED = 13  # lines; more could not be told apart
UPRIGHT_INCHES = 0.3  # the further height that a row needs for upright tick labels
RING: dict[str, Any] = {"ls": "", "marker": "o", "ms": 10, "fillstyle": "none"}


def effects(table: pd.DataFrame, width: str = WIDE) -> Figure:
    """Draw the share of runs solved against each parameter that varies, with a line a method.

    `table` is runs, or what `profiles.effects` gives for any columns. There a column `n` gives each
    n a row of panels, `mean_kappa` adds a row for the cost, and `best` rings the values to take.
    With `problem` and `kappa` in place of `share`, the lines are the problems, and each method gets
    a row.
    """
    table = table.reset_index(drop=True) if "parameter" in table else scores.effects(table)
    values = table.groupby("parameter")["value"].transform("nunique")
    shown = table[values >= min(values.max(), 2)]
    order = list(dict.fromkeys([*ORDER, *shown["parameter"]]))
    shown = shown.sort_values("parameter", key=lambda names: names.map(order.index), kind="stable")
    rows, across = _rows_of_effects(shown), shown["parameter"].nunique()
    line = "problem" if "problem" in table else "method"
    looks = lines(table[line])
    if len(looks) > MOST_NAMED and line == "problem":
        looks = dict.fromkeys(looks, {"color": "0.3", "alpha": 0.4, "marker": "."})
    layout: Any = {"across": across, "aspect": max(0.3 * across, 0.4), "narrowest": 0.01}
    count = max(len(rows) * across, 1)
    with panels(table, count, width, {"plot": "effects"}, **layout) as (figure, axes):
        for r, (title, part, measure) in enumerate(rows):
            for i, (_, points) in enumerate(part.groupby("parameter", sort=False)):
                ax = axes[r * across + i]
                if measure == "share":
                    heights = share_axis(ax, points, part["share"])
                else:
                    heights = _cost_axis(ax, shown[measure])
                best = points[points["best"]] if "best" in points else points[:0]
                places = _value_axis(ax, points, (figure.get_figwidth() - 0.65) / across - 0.1)
                for name, curve in points.loc[places.sort_values().index].groupby(line):
                    ax.plot(places[curve.index], heights[curve.index], clip_on=False, **looks[name])
                for row, name in best[line].items():
                    colour = looks[name]["color"]
                    ax.plot(places[row], heights[row], color=colour, clip_on=False, **RING)
                describe(ax, title=title)
                if i:  # a row has one y axis
                    ax.set(ylabel="", yticklabels=[])
        figure.align_xlabels()
        if any(ax.xaxis.get_tick_params().get("rotation") for ax in axes):
            figure.set_figheight(figure.get_figheight() + UPRIGHT_INCHES * len(rows))
        for ax in axes:
            ax.axison = ax.has_data()
        if "best" in shown and shown["best"].any():
            axes[0].plot([], [], color="k", label="the value to take", **RING)
        if not across:
            describe(axes[0], title="No method here uses m, α or Δ.")
    return figure


def _rows_of_effects(table: pd.DataFrame) -> list[tuple[str, pd.DataFrame, str]]:
    """List each row of panels: its title, its points, and the column that gives their heights."""
    if "problem" in table:
        return [(label(method), part, "kappa") for method, part in table.groupby("method")]
    if "n" in table:
        return [(f"n = {n}", part, "share") for n, part in table.groupby("n")]
    return [("", table, measure) for measure in ("share", "mean_kappa") if measure in table]


def heat(table: pd.DataFrame, width: str = WIDE) -> Figure:
    """Draw the share solved at each α and Δ, by method, from runs or `profiles.heat`."""
    table = table if "share" in table else scores.heat(table)
    methods = table.groupby("method")
    low = math.floor(10 * min(table["share"].min(), 0.9)) * 10
    high = max(math.ceil(10 * table["share"].max()) * 10, low + 10)
    with panels(
        table, len(methods), width, {"plot": "heat"}, across=3, aspect=1, narrowest=2.2
    ) as (figure, axes):
        for ax, (method, part) in zip(axes, methods, strict=True):
            grid = 100 * part.pivot(index="alpha", columns="delta", values="share")
            edges = [np.arange(size + 1) - 0.5 for size in grid.shape[::-1]]
            mesh = ax.pcolormesh(*edges, grid, cmap="YlGnBu", vmin=low, vmax=high)
            for (row, column), share in np.ndenumerate(grid if max(grid.shape) <= 9 else []):
                ink = "white" if share > low + 0.62 * (high - low) else "black"
                text = "" if math.isnan(share) else f"{share:.0f}"
                ax.text(column, row, text, ha="center", va="center", color=ink)
            rows, columns = ax.get_subplotspec().get_geometry()[:2]  # type: ignore[union-attr]
            grid_ticks(ax.xaxis, grid.columns, (figure.get_figwidth() - 0.8) / columns - 0.7)
            grid_ticks(ax.yaxis, grid.index, figure.get_figheight() / rows - 0.75)
            describe(ax, title=label(method), xlabel="Δ", ylabel="α")
        figure.colorbar(mesh, ax=axes, label=plain(f"% {solved_label(table)}"))
    return figure


def _value_axis(ax: Axes, points: pd.DataFrame, inches: float) -> pd.Series:
    """Give the places of the points. The values stand evenly, so each has room for its label."""
    try:
        given = points["value"].astype(float)
    except ValueError:
        given = points["value"].astype(str)
    values = np.unique(given).tolist()
    grid_ticks(ax.xaxis, values, inches)
    ax.set_xlim(-0.4, len(values) - 0.6)
    describe(ax, xlabel=label(points["parameter"].iloc[0]))
    return given.map(values.index)


def _cost_axis(ax: Axes, costs: pd.Series) -> pd.Series:
    """Give the heights of the points. Runs that solved nothing lie in a band above the rest."""
    low, high = costs.agg(["min", "max"]).fillna(1) * [0.8, 1.25]
    band = (high / low) ** 0.12
    log_axis(ax, "y")
    round_values = (t * 10**k for k in range(-3, 9) for t in (1, 1.5, 2, 3, 5, 7))
    ticks = [value for value in round_values if low <= value <= high]
    ticks = ticks[:: math.ceil(len(ticks) / 5)]
    names = [f"{tick:g}" for tick in ticks]
    if costs.isna().any():
        ax.axhspan(high, high * band**2, color="0.92")
        ticks, names = [*ticks, high * band], [*names, "never"]
    ax.set_yticks(ticks, names)
    ax.set(ylim=(low, high * band**2), ylabel="evaluations to solve\n/ (n + 1)")
    return costs.fillna(high * band)
