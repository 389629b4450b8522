"""Figures of what a method's parameters do."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hjlib._analysis import effects as scores
from hjlib._analysis.labels import label
from hjlib._analysis.settings import PARAMETERS, numbered, values_of
from hjlib._figures.axes import grid_ticks, share_axis, solved_label
from hjlib._figures.style import (
    Figure,
    colour_map,
    describe,
    lightness,
    lines,
    log_axis,
    panels,
    plain,
)
from hjlib._inputs.typed import WIDE
from hjlib._tables.cells import check_columns

ORDER = PARAMETERS[::-1]  # those that most methods use come first
MOST_NAMED = 13  # lines; more could not be told apart
MOST_BANDS = 4
UPRIGHT_INCHES = 0.3  # the further height that a row needs for upright tick labels
RING: dict[str, Any] = {"ls": "", "marker": "o", "ms": 10, "fillstyle": "none"}
JUST_BELOW_ONE = 0.99  # from this α up to 1, HJMDS is at its worst (docs/methods.md)


def effects(table: pd.DataFrame, width: str = WIDE, *, ax: Any = None) -> Figure:
    """Draw the share of runs solved against each parameter that varies, with a line a method.

    `table` is runs, or what `profiles.effects` gives for any columns. Its intervals are bands, and
    a method that has no such parameter is a level line. HJMDS's line is broken just below α = 1,
    where it can dip, unless that was run. `ax` is your own Axes, one for each panel.

    A column `n` gives each n a row of panels, `mean_kappa` adds a row for the cost, and `best`
    rings the values to take. With `problem` and `kappa` in place of `share`, the lines are the
    problems, and each method gets a row.
    """
    of_runs = not {"parameter", "value"} & set(table)
    check_columns(
        table, ["method", *(["problem"] if of_runs else ["parameter", "value"])], "plots.effects"
    )
    table = _of_runs(table) if of_runs else table.reset_index(drop=True)
    shown = _shown(table)
    line = "problem" if "problem" in table else "method"
    looks = lines(table[line])
    if len(looks) > MOST_NAMED and line == "problem":
        looks = dict.fromkeys(looks, {"color": "0.3", "alpha": 0.4, "marker": "."})
    if len(looks) > MOST_BANDS:
        shown = shown.drop(columns=["share_low", "share_high"], errors="ignore")
    rows, across = _rows_of_effects(shown), shown["parameter"].nunique()
    layout: Any = {"across": across, "aspect": max(0.3 * across, 0.4), "narrowest": 0.01}
    count = _panel_count(len(rows) * across, ax)
    with panels(table, count, width, {"plot": "effects"}, ax, **layout) as (figure, axes):
        inches = (figure.get_figwidth() - 0.65) / max(across, 1) - 0.1
        for r, (title, part, measure) in enumerate(rows):
            for i, (_, points) in enumerate(part.groupby("parameter", sort=False)):
                panel = axes[r * across + i]
                if measure == "share":
                    heights = share_axis(
                        panel, points, part.filter(regex="^share").stack().dropna()
                    )
                else:
                    heights = _cost_axis(panel, shown[measure])
                places = _value_axis(panel, points, inches if ax is None else _inches(panel)[0])
                for name, curve in points.assign(x=places, y=heights).groupby(line):
                    _draw_curve(panel, curve.sort_values("x"), looks[name])
                describe(panel, title=title or _held(points))
                if i and ax is None:  # a row has one y axis
                    panel.set(ylabel="", yticklabels=[])
        if "best" in shown and shown["best"].any():
            axes[0].plot([], [], color="k", label="the value to take", **RING)
        if not across:
            describe(axes[0], title="No method here uses m, α or Δ.")
        if ax is None:
            _finish(figure, len(rows))
    return figure


def _of_runs(runs: pd.DataFrame) -> pd.DataFrame:
    """Give the means over the other parameters, with the rows for level lines but no bands."""
    return scores.effects(runs, at={}).drop(columns=["share_low", "share_high", "at"])


def _shown(table: pd.DataFrame) -> pd.DataFrame:
    """Keep the parameters that vary, or all that are used if none does, in the panels' order."""
    table = table.assign(used=table.get("used", True))
    values = table[table["used"]].groupby("parameter")["value"].nunique(dropna=False)
    shown = table[table["parameter"].map(values) >= min(values.max(), 2)]
    order = list(dict.fromkeys([*ORDER, *shown["parameter"]]))
    return shown.sort_values("parameter", key=lambda names: names.map(order.index), kind="stable")


def _draw_curve(ax: Axes, curve: pd.DataFrame, look: dict[str, Any]) -> None:
    """Draw one line, from its points' places `x` and heights `y`."""
    if not curve["used"].all():
        ax.axhline(curve["y"].iloc[0], markevery=[], **look)  # the legend shows its marker
        return
    if "best" in curve:
        best = curve[curve["best"]]
        ax.plot(best["x"], best["y"], color=look["color"], clip_on=False, **RING)
    pieces = [curve]
    if (curve["method"] == "hjmds").all() and (curve["parameter"] == "alpha").all():
        alpha = curve["value"].astype(float)
        if not alpha.between(JUST_BELOW_ONE, 1, "left").any():
            pieces = [piece for _, piece in curve.groupby(alpha >= 1)]
    for piece in pieces:
        ax.plot(piece["x"], piece["y"], clip_on=False, **look)
        if "share_low" in piece:
            band: Any = {"color": look["color"], "alpha": 0.13, "linewidth": 0}
            ax.fill_between(piece["x"], piece["share_low"], piece["share_high"], **band)
    if len(pieces) > 1:
        gap = (pieces[0]["x"].iloc[-1] + pieces[1]["x"].iloc[0]) / 2
        height = (pieces[0]["y"].iloc[-1] + pieces[1]["y"].iloc[0]) / 2
        mark: Any = {"color": look["color"], "ls": "", "marker": "$?$", "mew": 0.2, "ms": 8}
        ax.plot(gap, height, label=plain("not run: HJMDS can dip just below α = 1"), **mark)


def _held(points: pd.DataFrame) -> str:
    """Say where the other parameters were held, for the method that has the most of them."""
    held = max(points["at"].fillna("") if "at" in points else [""], key=len)
    return held and f"at {held}"


def _finish(figure: Figure, rows: int) -> None:
    figure.align_xlabels()
    if any(ax.xaxis.get_tick_params().get("rotation") for ax in figure.axes):
        figure.set_figheight(figure.get_figheight() + UPRIGHT_INCHES * rows)
    for ax in figure.axes:
        ax.axison = ax.has_data()


def _panel_count(count: int, ax: Any) -> int:
    """These panels have different axes, so one Axes of the user's cannot serve them all."""
    if ax is not None and np.size(ax) != max(count, 1):
        raise ValueError(
            f"this figure has {count} panels, so ax must be as many Axes, got {np.size(ax)}; "
            "or give only the rows of one panel"
        )
    return max(count, 1)


def _inches(ax: Axes) -> tuple[float, float]:
    return ax.bbox.width / ax.figure.dpi, ax.bbox.height / ax.figure.dpi


def _rows_of_effects(table: pd.DataFrame) -> list[tuple[str, pd.DataFrame, str]]:
    """List each row of panels: its title, its points, and the column that gives their heights."""
    if "problem" in table:
        return [(label(method), part, "kappa") for method, part in table.groupby("method")]
    if "n" in table:
        return [(f"n = {n}", part, "share") for n, part in table.groupby("n")]
    return [("", table, measure) for measure in ("share", "mean_kappa") if measure in table]


def heat(table: pd.DataFrame, width: str = WIDE, *, ax: Any = None) -> Figure:
    """Draw the share solved at each α and Δ, by method, from runs or `profiles.heat`.

    `ax` is your own Axes, one for each method.
    """
    check_columns(table, ["method", "alpha", "delta"], "plots.heat")
    table = table if "share" in table else scores.heat(table)
    methods = table.groupby("method")
    low = math.floor(10 * min(table["share"].min(), 0.9)) * 10
    high = max(math.ceil(10 * table["share"].max()) * 10, low + 10)
    count = _panel_count(len(methods), ax)
    layout: Any = {"across": 3, "aspect": 1, "narrowest": 2.2}
    with panels(table, count, width, {"plot": "heat"}, ax, **layout) as (figure, axes):
        for panel, (method, part) in zip(axes, methods, strict=True):
            grid = 100 * part.pivot(index="alpha", columns="delta", values="share")
            edges = [np.arange(size + 1) - 0.5 for size in grid.shape[::-1]]
            mesh = panel.pcolormesh(*edges, grid, cmap=colour_map("YlGnBu"), vmin=low, vmax=high)
            for (row, column), share in np.ndenumerate(grid if max(grid.shape) <= 9 else []):
                ink = "white" if lightness(mesh.to_rgba(share)) < 0.5 else "black"
                text = "" if math.isnan(share) else f"{share:.0f}"
                panel.text(column, row, text, ha="center", va="center", color=ink)
            wide, tall = _inches(panel)
            if ax is None:  # its layout is yet to be made
                rows, columns = panel.get_subplotspec().get_geometry()[:2]  # type: ignore[union-attr]
                wide = (figure.get_figwidth() - 0.8) / columns - 0.7
                tall = figure.get_figheight() / rows - 0.75
            grid_ticks(panel.xaxis, grid.columns, wide)
            grid_ticks(panel.yaxis, grid.index, tall)
            describe(panel, title=label(method), xlabel="Δ", ylabel="α")
        figure.colorbar(mesh, ax=axes, label=plain(f"% {solved_label(table)}"))
    return figure


def _value_axis(ax: Axes, points: pd.DataFrame, inches: float) -> pd.Series:
    """Give the places of the points. The values stand evenly, so each has room for its label."""
    used = points[points["used"]]
    used = used.assign(value=used["value"].astype(object).map(_as_given))
    values = values_of(used, "value")
    grid_ticks(ax.xaxis, values, inches)
    ax.set_xlim(-0.4, len(values) - 0.6)
    describe(ax, xlabel=label(points["parameter"].iloc[0]))
    return pd.Series(numbered(used, ["value"]), used.index)


def _as_given(value: Any) -> float | str:
    """Give a number as one, also where a CSV file has made it text, and any other value as text."""
    text = "None" if value is None or value != value else str(value)
    try:
        return float(text)
    except ValueError:
        return text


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
