"""Figures of what a method's parameters do."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from hjlib._analysis import effects as analysis
from hjlib._analysis.labels import label
from hjlib._analysis.settings import among, numbered, values_of
from hjlib._figures.axes import (
    check_axes,
    cost_axis,
    grid_ticks,
    inches_of,
    share_axis,
    share_label,
)
from hjlib._figures.style import Figure, colour_map, describe, lightness, lines, panels, plain
from hjlib._inputs.typed import WIDE
from hjlib._tables.cells import check_columns

ORDER = {"delta": 0, "alpha": 1, "m": 2}  # those that most methods use come first
MOST_BANDS = 4  # more would hide each other
MOST_CELLS_LABELLED = 9  # along a side of a heat map


def effects(table: pd.DataFrame, width: str = WIDE, *, ax: Any = None) -> Figure:
    """Draw the cost against each parameter that varies, and the share of runs solved beneath.

    `table` is runs, or what `profiles.effects` gives for any columns. Each method is a line, which
    is level if it has no such parameter, and its intervals are bands. A column `view` gives each
    of its values panels of their own. `ax` is your own Axes: one for each panel, or for each
    parameter to draw the cost alone.
    """
    if "problem" in table:
        table = analysis.effects(table)
    check_columns(table, ["method", "parameter", "value"], "plots.effects")
    shown, looks = _varied(table), lines(table["method"])
    views = [view for _, view in shown.groupby("view", sort=False)]
    measures, across = among(table, ["cost", "share"]), shown["parameter"].nunique()
    if ax is not None and np.size(ax) == len(views) * across:
        measures = measures[:1]
    rows = [(view, measure) for view in views for measure in measures]
    count = max(len(rows) * across, 1)
    check_axes(ax, count)
    layout: Any = {"across": across, "aspect": 0.3 * across, "narrowest": 0.01}
    if across < 2:  # then the rows stand side by side, if there is room
        layout = {"aspect": 0.6, "narrowest": 2.2}
    with panels(table, count, width, {"plot": "effects"}, ax, **layout) as (figure, axes):
        remaining = iter(axes)
        for view, measure in rows:
            for column, (_, points) in enumerate(view.groupby("parameter", sort=False)):
                panel = next(remaining)
                _draw_curves(panel, points, measure, looks)
                if measure == "cost":
                    cost_axis(panel, view)
                else:
                    share_axis(panel, view)
                if column and ax is None:  # a row has one y axis
                    panel.set(ylabel="", yticklabels=[])
                if measure != measures[-1] and across > 1 and ax is None:  # and a column one x axis
                    panel.set(xlabel="", xticklabels=[])
                if measure == measures[0]:
                    describe(panel, title=_title(points))
        figure.align_xlabels(axes)
        if not rows:
            describe(axes[0], title="No method here uses m, α or Δ.")
            axes[0].set_axis_off()
    return figure


def _varied(table: pd.DataFrame) -> pd.DataFrame:
    """Keep the parameters that vary, or all that are used if none does, in the panels' order."""
    view = "n = " + table["n"].astype(str) if "n" in table else table.get("view", "")
    table = table.assign(used=table.get("used", True), view=view).reset_index(drop=True)
    values = table[table["used"]].groupby("parameter")["value"].nunique(dropna=False)
    shown = table[table["parameter"].map(values) >= min(values.max(), 2)]
    return shown.sort_values("parameter", key=lambda names: names.map(ORDER), kind="stable")


def _title(points: pd.DataFrame) -> str:
    """Name the view, or say where the parameters were held for the method that has the most."""
    held = max(points.get("at", pd.Series([""])).fillna(""), key=len)
    return points["view"].iloc[0] or (f"at {held}" if held else "")


def _draw_curves(ax: Axes, points: pd.DataFrame, measure: str, looks: dict[str, Any]) -> None:
    """Draw one panel's lines. The values stand evenly, so each has room for its label."""
    for row in points[~points["used"]].itertuples():
        ax.axhline(getattr(row, measure), markevery=[], **looks[row.method])
    used = points[points["used"]]
    used = used.assign(value=used["value"].astype(object).map(_as_given))
    for method, curve in used.assign(x=numbered(used, ["value"])).groupby("method"):
        curve, look = curve.sort_values("x"), looks[method]
        ax.plot(curve["x"], curve[measure], **look)
        if f"{measure}_low" in curve and len(looks) <= MOST_BANDS:
            low, high = curve[f"{measure}_low"], curve[f"{measure}_high"]
            ax.fill_between(curve["x"], low, high, color=look["color"], alpha=0.13, linewidth=0)
    values = values_of(used, "value")
    grid_ticks(ax.xaxis, values, inches_of(ax)[0])
    ax.set_xlim(-0.4, len(values) - 0.6)
    describe(ax, xlabel=label(points["parameter"].iloc[0]))


def _as_given(value: Any) -> float | str:
    """Give a number as one, also where a CSV file has made it text, and any other value as text."""
    text = "None" if value is None or value != value else str(value)
    try:
        return float(text)
    except ValueError:
        return text


def heat(table: pd.DataFrame, width: str = WIDE, *, ax: Any = None) -> Figure:
    """Draw the cost at each α and Δ, for each method that has both, with m at the paper's value.

    `table` is runs, or the `data` of such a figure. `ax` is your own Axes, one for each method.
    """
    check_columns(table, ["method", "alpha", "delta"], "plots.heat")
    if "problem" in table:
        table = analysis.heat(table)
    if table["alpha"].notna().any():
        table = table.dropna(subset="alpha")
    if "cost" in table:
        values, meaning = table["cost"], "cost"
    else:  # the data of earlier releases
        values, meaning = 100 * table["share"], f"% {share_label(table)}"
    scale = LogNorm(values.clip(1).min() / 1.01, values.clip(1).max() * 1.01, clip=True)
    methods = table.assign(value=values).groupby("method", sort=False)
    check_axes(ax, len(methods))
    layout: Any = {"across": 3, "aspect": 1, "narrowest": 2.2}
    with panels(table, len(methods), width, {"plot": "heat"}, ax, **layout) as (figure, axes):
        for panel, (method, part) in zip(axes, methods, strict=True):
            grid = part.pivot(index="alpha", columns="delta", values="value")
            edges = [np.arange(size + 1) - 0.5 for size in grid.shape[::-1]]
            mesh = panel.pcolormesh(*edges, grid, cmap=colour_map("YlGnBu"), norm=scale)
            if max(grid.shape) <= MOST_CELLS_LABELLED:
                _label_cells(panel, grid, mesh)
            wide, tall = inches_of(panel)
            grid_ticks(panel.xaxis, grid.columns, 0.8 * wide)  # the colour bar takes the rest
            grid_ticks(panel.yaxis, grid.index, tall)
            describe(panel, title=label(method), xlabel="Δ", ylabel="α")
        bar = figure.colorbar(mesh, ax=axes)
        cost_axis(bar.ax, pd.DataFrame({"cost": values.clip(1)}), margin=1.01)
        bar.set_label(plain(meaning))
    return figure


def _label_cells(ax: Axes, grid: pd.DataFrame, mesh: Any) -> None:
    for (row, column), value in np.ndenumerate(grid):
        if not math.isnan(value):
            ink = "white" if lightness(mesh.to_rgba(value)) < 0.5 else "black"
            ax.text(column, row, f"{value:.0f}", ha="center", va="center", color=ink)
