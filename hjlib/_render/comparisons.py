"""Figures that compare methods over many runs. Those that take runs take them as they come."""

import math
import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from matplotlib.ticker import PercentFormatter

from hjlib import profiles as scores
from hjlib._inputs.typed import WIDE
from hjlib._render.style import Figure, describe, lines, log_axis, panels, plain
from hjlib._results.scoring import ready
from hjlib._text import label, number

ORDER = ["delta", "alpha", "m"]  # those that most methods use come first
MOST_NAMED = 13  # lines; more could not be told apart


def profiles(
    curves: pd.DataFrame, width: str = WIDE, *, tau: float | None = None, ax: Any = None
) -> Figure:
    """Data and performance profiles: a panel for each suite and kind. Higher is better.

    `curves` is what `sweep` or `gather` gives, or some of `profiles.curves`. Runs are scored at the
    accuracy `tau`: by default 10⁻⁵, or as `profiles.scored` has scored them. A method with several
    settings is shown at its best, which the legend names.
    `width` is "one-column", "two-column" or a length such as "84mm". `ax` is your own Axes: one a
    panel, or a single one for the data profile of all the problems.
    """
    alone = ax is not None and np.size(ax) == 1
    if "profile" not in curves:
        runs = ready(curves) if tau is None else scores.scored(curves, tau)
        budget = math.ceil((runs["nfev"] / (runs["n"] + 1)).max())
        curves = scores.curves(runs.assign(suite="all") if alone else runs, budget)
    curves = curves[curves["profile"] == curves["profile"].iloc[0]] if alone else curves
    groups, looks = curves.groupby(["suite", "profile"], sort=False), lines(curves["method"])
    if alone and len(groups) > 1:
        raise ValueError(f"these curves need {len(groups)} Axes, one a suite")
    with panels(curves, len(groups), width, {"plot": "profiles"}, ax) as (figure, axes):
        for panel, ((suite, profile), part) in zip(axes, groups, strict=True):
            methods = part.groupby("method", sort=False)
            for i, (method, curve) in enumerate(methods):
                marks = (0.25 * (i + 1) / len(methods), 0.25)  # staggered, so they seldom collide
                look: Any = looks[method] | {"markevery": marks, "clip_on": False}
                panel.step(curve["x"], curve["share"], where="post", **look)
            if profile == "performance":
                log_axis(panel, "x", base=2)
            unit = "(n + 1)" if profile == "data" else "the best method's"
            about = "" if suite in ("all", "other") else f"{suite}: "
            describe(panel, title=f"{about}{profile} profile", xlabel=f"evaluations / {unit}")
            panel.set_xlim(part["x"].min(), part["x"].max())
            _share_axis(panel, part)
    return figure


def effects(table: pd.DataFrame, width: str = WIDE) -> Figure:
    """The share of runs solved against each parameter that varies, from runs or from
    `profiles.effects`. If that has `problem` and `kappa` in place of `share`, the lines are the
    problems, and each method gets a row of panels."""
    table = table if "parameter" in table else scores.effects(table)
    row, line = ("method", "problem") if "problem" in table else ("n", "method")
    values = table.groupby("parameter")["value"].transform("nunique")
    shown = table[values >= min(values.max(), 2)]
    shown = shown.sort_values("parameter", key=lambda names: names.map(ORDER.index), kind="stable")
    rows, across = shown.groupby(shown.get(row, np.zeros(len(shown)))), shown["parameter"].nunique()
    looks = lines(table[line])
    if len(looks) > MOST_NAMED and line == "problem":
        looks = dict.fromkeys(looks, {"color": "0.3", "alpha": 0.4, "marker": "."})
    layout: Any = {"across": across, "aspect": 0.32 * across, "narrowest": 0.7}
    count = max(len(rows) * across, 1)
    with panels(table, count, width, {"plot": "effects"}, **layout) as (figure, axes):
        for r, (title, part) in enumerate(rows):
            for i, (_, points) in enumerate(part.groupby("parameter", sort=False)):
                ax = axes[r * across + i]
                heights = _share_axis(ax, points) if line == "method" else _cost_axis(ax, table)
                for name, curve in points.sort_values([line, "value"]).groupby(line):
                    ax.plot(curve["value"], heights[curve.index], **looks[name])
                _value_axis(ax, points, figure.get_figwidth() / across)
                if row in table:
                    describe(ax, title=f"n = {title}" if row == "n" else label(title))
                if i:
                    ax.set(ylabel="", yticklabels=[])
        for ax in axes:
            ax.axison = ax.has_data()
        if not across:
            describe(axes[0], title="No method here uses m, α or Δ.")
    return figure


def heat(table: pd.DataFrame, width: str = WIDE) -> Figure:
    """The share solved at each α and Δ, from runs or from `profiles.heat`: a panel a method."""
    table = table if "share" in table else scores.heat(table)
    methods = table.groupby("method")
    low = math.floor(10 * min(table["share"].min(), 0.9)) * 10
    high = max(math.ceil(10 * table["share"].max()) * 10, low + 10)
    with panels(table, len(methods), width, {"plot": "heat"}) as (figure, axes):
        for ax, (method, part) in zip(axes, methods, strict=True):
            grid = 100 * part.pivot(index="alpha", columns="delta", values="share")
            edges = [np.arange(size + 1) - 0.5 for size in grid.shape[::-1]]
            mesh = ax.pcolormesh(*edges, grid, cmap="YlGnBu", vmin=low, vmax=high)
            for (row, column), share in np.ndenumerate(grid if max(grid.shape) <= 8 else []):
                ink = "white" if share > low + 0.62 * (high - low) else "black"
                text = "" if math.isnan(share) else f"{share:.0f}"
                ax.text(column, row, text, ha="center", va="center", color=ink)
            for axis, values in ((ax.xaxis, grid.columns), (ax.yaxis, grid.index)):
                _ticks(axis, np.arange(len(values)), values, room=28)
            describe(ax, title=label(method), xlabel="Δ", ylabel="α")
        figure.colorbar(mesh, ax=axes, label=plain(f"% {_solved(table)}"))
    return figure


def winners(starts: pd.DataFrame, width: str = WIDE) -> Figure:
    """`experiments.start_map`: how many times fewer evaluations a method needs, a panel an ε."""
    classic, modified = (look["color"] for look in lines(["hjmds", "mhjmds"]).values())
    shades = LinearSegmentedColormap.from_list("", [modified, "white", classic])
    groups = starts.groupby("eps", sort=False)
    layout: Any = {"across": 3, "aspect": 1, "narrowest": 1.1}
    with panels(starts, len(groups), width, {"plot": "winners"}, **layout) as (figure, axes):
        for ax, (eps, part) in zip(axes, groups, strict=True):
            counts = part.pivot(index="x2", columns="x1")
            ratio = counts["nfev_mhjmds"] / counts["nfev_hjmds"]
            edges = np.linspace(0, 4, len(ratio) + 1)
            mesh = ax.pcolormesh(edges, edges, ratio, cmap=shades, norm=LogNorm(1 / 8, 8))
            ax.plot(2, 3, "wX", markeredgecolor="k", markersize=8, label="the paper's start")
            ax.plot(2, 1, "w*", markeredgecolor="k", markersize=10, label="the minimum")
            ax.set(box_aspect=1, xticks=[0, 2, 4], yticks=[0, 2, 4])
            describe(ax, title=f"ε = {number(eps)}", xlabel="start x₁", ylabel="start x₂")
        bar = figure.colorbar(mesh, ax=axes, location="bottom", extend="both", aspect=40)
        bar.set_ticks([1 / 8, 1 / 2, 1, 2, 8], labels=["1/8", "1/2", "1", "2", "8"])
        bar.minorticks_off()
        bar.set_label("evaluations of MHJMDS / HJMDS")
        figure.set_figheight(figure.get_figheight() + 0.5)
    return figure


def intervals(table: pd.DataFrame, width: str = WIDE, *, title: str = "") -> Figure:
    """`claim.paired`: each difference in the share solved, with its interval. Right is better."""
    against, method = map(label, table.columns[2:4])
    names = table["settings"] + (", " + table["suite"] if table["suite"].nunique() > 1 else "")
    with panels(table, 1, width, {"plot": "intervals", "title": title}) as (figure, [ax]):
        letters, rows = int(15 * figure.get_figwidth()), -np.arange(len(table))
        names = [plain(textwrap.fill(name, letters // 2 - 3)) for name in names]
        heading = f"{method} against {against}, with 95% intervals. {title}".strip()
        figure.suptitle(plain(heading := textwrap.fill(heading, letters)), fontsize="medium")
        row_inches = 0.2 + 0.13 * max(name.count("\n") for name in names)
        figure.set_figheight(0.9 + 0.15 * heading.count("\n") + row_inches * len(table))
        ax.axvline(0, color="0.6", linewidth=0.6)
        ax.hlines(rows, table["gain_low"], table["gain_high"], "k", linewidth=1)
        ax.plot(table["gain"], rows, "ko")
        ax.set_yticks(rows, names)
        ax.set(ylim=(0.5 - len(table), 0.5), xlabel="more solved, in points\n(right is better)")
    return figure


def _ticks(axis: Any, places: Any, values: Any, room: float) -> None:
    """Ticks for the values of a grid, thinned until their labels fit in `room` characters."""
    names = ["any" if math.isnan(value) else f"{value:.3g}" for value in values]
    shares, kept = (places - places[0]) / (np.ptp(places) or 1), [0]
    for i, name in enumerate(names):
        if (shares[i] - shares[kept[-1]]) * room > len(name + names[kept[-1]]) / 2 + 0.5:
            kept.append(i)
    ticks = values if axis.get_scale() == "log" else places
    axis.set_ticks([ticks[i] for i in kept], [names[i] for i in kept])


def _value_axis(ax: Axes, points: pd.DataFrame, inches: float) -> None:
    log_axis(ax, "x")
    values = np.unique(points["value"])
    _ticks(ax.xaxis, np.log(values), values, room=12 * (inches - 0.45))
    describe(ax, xlabel=label(points["parameter"].iloc[0]))


def _solved(table: pd.DataFrame) -> str:
    return f"solved at τ = {number(table['tau'].iloc[0])}" if "tau" in table else "solved"


def _share_axis(ax: Axes, part: pd.DataFrame) -> pd.Series:
    ax.set(ylim=(-0.02, 1.02), ylabel=plain(_solved(part)))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.grid(axis="y", color="0.92", linewidth=0.5)
    if not part["share"].any():
        ax.text(0.5, 0.55, "nothing\nsolved", ha="center", transform=ax.transAxes)
    return part["share"]


def _cost_axis(ax: Axes, table: pd.DataFrame) -> pd.Series:
    """The heights of the points. Runs that solved nothing lie in a band above the rest."""
    low, high = table["kappa"].agg(["min", "max"]).fillna(1) * [0.4, 1.4]
    band = (high / low) ** 0.12
    log_axis(ax, "y")
    ax.axhspan(high, high * band**2, color="0.92")
    ticks = [t for k in range(-3, 9) for t in (10**k, 3 * 10**k) if low <= t <= high]
    ticks = ticks[:: math.ceil(len(ticks) / 5)]
    ax.set_yticks([*ticks, high * band], [*(f"{tick:g}" for tick in ticks), "never"])
    ax.set(ylim=(low, high * band**2), ylabel="evaluations / (n + 1)")
    return table["kappa"].fillna(high * band)
