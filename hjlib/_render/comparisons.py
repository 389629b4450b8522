"""Figures that compare methods over many runs."""

import math
import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.ticker import PercentFormatter

from hjlib import profiles as scores
from hjlib._inputs.typed import WIDE
from hjlib._render.style import OURS, Figure, lines, log_axis, panels
from hjlib._render.text import label, number, setting


def profiles(
    curves: pd.DataFrame, width: str = WIDE, *, tau: float = 1e-5, ax: Any = None
) -> Figure:
    """Data and performance profiles: a panel for each suite and kind. Higher is better.

    `curves` is the table that `sweep` gives, to be scored at the accuracy `tau`, or some of
    `profiles.curves`. A method with several settings is shown at its best, which the legend names.
    `width` is "one-column", "two-column" or a length such as "84mm". `ax` is your own Axes: one a
    panel, or a single one for the data profile of all the problems.
    """
    alone = ax is not None and np.size(ax) == 1
    if "profile" not in curves:
        runs = curves if "solved" in curves else scores.scored(curves, tau)
        budget = math.ceil((runs["nfev"] / (runs["n"] + 1)).max())
        best, sizes = scores.at_best(runs), scores.by_setting(runs)["method"].value_counts()
        names = {
            row["method"]: f"{row['method']} (best: {setting(row)})"
            for row in best.drop_duplicates("method").to_dict("records")
            if sizes[row["method"]] > 1
        }
        best = best.replace({"method": names})
        curves = scores.curves(best.assign(suite="all") if alone else best, budget)
    curves = curves[curves["profile"] == curves["profile"].iloc[0]] if alone else curves
    groups, looks = curves.groupby(["suite", "profile"], sort=False), lines(curves["method"])
    if alone and len(groups) > 1:
        raise ValueError(f"these curves need {len(groups)} Axes, one a suite")
    with panels(curves, len(groups), width, ax, aspect=0.7, plot="profiles") as (figure, axes):
        for panel, ((suite, profile), part) in zip(axes, groups, strict=True):
            methods = part.groupby("method", sort=False)
            for i, (method, curve) in enumerate(methods):
                marks = (0.25 * (i + 1) / len(methods), 0.25)  # staggered, so they seldom collide
                x, y = curve["x"], curve["share"]
                panel.step(x, y, where="post", markevery=marks, clip_on=False, **looks[method])
            if profile == "performance":
                log_axis(panel, "x", base=2)
            unit = "(n + 1)" if profile == "data" else "the best method's"
            title = (
                f"{profile} profile" if suite in ("all", "other") else f"{suite}: {profile} profile"
            )
            panel.set(title=title, xlabel=f"evaluations / {unit}")
            panel.set_xlim(part["x"].min(), part["x"].max())
            _share_axis(panel, part)
    return figure


def effects(table: pd.DataFrame, width: str = WIDE) -> Figure:
    """`profiles.effects`: a panel for each parameter that varies, and each n if it is given."""
    sized = table.assign(n=table.get("n", 0))
    varied = sized[sized.groupby("parameter")["value"].transform("nunique") > 1]
    shown = varied if len(varied) else sized
    order = shown["parameter"].map(scores.PARAMETERS.index)
    groups = shown.assign(order=order).groupby(["n", "order"])
    looks, across = lines(sorted(set(table["method"]))), max(order.nunique(), 2)
    with panels(table, max(len(groups), 1), width, across=across, aspect=0.75, plot="effects") as (
        figure,
        axes,
    ):
        for ax, ((n, _), part) in zip(axes, groups, strict=False):
            values = sorted(set(part["value"]))
            for method, curve in part.groupby("method"):
                ax.plot(np.searchsorted(values, curve["value"]), curve["share"], **looks[method])
            _ticks(ax.xaxis, values)
            _share_axis(ax, part)
            ax.set(xlabel=label(part["parameter"].iloc[0]), title=f"n = {n}" if n else "")
        if not len(groups):
            axes[0].set_axis_off()
            axes[0].set_title("No method here uses m, α or Δ.")
    return figure


def heat(table: pd.DataFrame, width: str = WIDE) -> Figure:
    """`profiles.heat`: a panel a method, on one colour scale."""
    methods = table.groupby("method")
    low = math.floor(10 * min(table["share"].min(), 0.9)) * 10
    high = max(math.ceil(10 * table["share"].max()) * 10, low + 10)
    with panels(table, len(methods), width, plot="heat") as (figure, axes):
        for ax, (method, part) in zip(axes, methods, strict=True):
            grid = 100 * part.pivot(index="alpha", columns="delta", values="share")
            edges = [np.arange(size + 1) - 0.5 for size in grid.shape[::-1]]
            mesh = ax.pcolormesh(*edges, grid, cmap="YlGnBu", vmin=low, vmax=high)
            for (row, column), share in np.ndenumerate(grid if max(grid.shape) <= 8 else []):
                ink = "white" if share > low + 0.62 * (high - low) else "black"
                ax.text(column, row, f"{share:.0f}", ha="center", va="center", color=ink)
            _ticks(ax.xaxis, list(grid.columns))
            _ticks(ax.yaxis, list(grid.index))
            ax.set(title=label(method), xlabel="Δ", ylabel="α")
        figure.colorbar(mesh, ax=axes, label=f"% {_solved(table)}")
    return figure


def winners(starts: pd.DataFrame, width: str = WIDE) -> Figure:
    """`experiments.start_map`: which method stops after fewer evaluations, a panel an ε."""
    colours = {
        "HJMDS needs fewer evaluations": OURS["hjmds"][0],
        "a tie": "#FFFFFF",
        "MHJMDS needs fewer": OURS["mhjmds"][0],
    }
    groups = starts.groupby("eps", sort=False)
    with panels(starts, len(groups), width, across=3, aspect=1, plot="winners") as (figure, axes):
        for ax, (eps, part) in zip(axes, groups, strict=True):
            lead = part.assign(lead=np.sign(part["nfev_hjmds"] - part["nfev_mhjmds"]))
            grid = lead.pivot(index="x2", columns="x1", values="lead")
            edges, shades = np.linspace(0, 4, len(grid) + 1), ListedColormap(list(colours.values()))
            ax.pcolormesh(edges, edges, grid, cmap=shades, vmin=-1, vmax=1)
            for name, colour in colours.items():
                ax.plot([], "s", color=colour, markeredgecolor="0.3", markersize=7, label=name)
            ax.plot(2, 3, "wX", markeredgecolor="k", markersize=8, label="the paper's start")
            ax.plot(2, 1, "w*", markeredgecolor="k", markersize=10, label="the minimum")
            ax.set(title=f"ε = {number(eps)}", xlabel="start x₁", ylabel="start x₂", box_aspect=1)
    return figure


def intervals(table: pd.DataFrame, width: str = WIDE, *, title: str = "") -> Figure:
    """`claim.paired`: each comparison with its interval, and a line at a tie."""
    against, method = map(label, table.columns[2:4])
    titles = {
        "gain": "difference in the share solved\n(points; right is better)",
        "ratio": "ratio of evaluations\n(left is better)",
    }
    measures, rows = [name for name in titles if name in table], -np.arange(len(table))
    names = table["suite"] + ", " + table["settings"]
    aspect = (0.2 + 0.045 * len(table)) * len(measures) / 2 + 0.1
    with panels(table, len(measures), width, aspect=aspect, plot="intervals", title=title) as (
        figure,
        axes,
    ):
        stacked = axes[-1].get_subplotspec().is_first_col()  # type: ignore[union-attr]
        narrow = figure.get_figwidth() < 6
        if narrow:  # each name goes above its interval
            figure.set_figheight(max(figure.get_figheight(), len(axes) * (0.7 + 0.22 * len(table))))
        for ax, measure in zip(axes, measures, strict=True):
            ax.axvline(measure == "ratio", color="0.6", linewidth=0.6)
            low, high = table[f"{measure}_low"], table[f"{measure}_high"]
            ax.hlines(rows, low, high, "k", linewidth=1)
            ax.plot(
                table[measure],
                rows,
                "o",
                color=OURS["mhjmds"][0],
                markeredgecolor="k",
                markersize=4.5,
            )
            ax.set_yticks(rows, names if (ax is axes[0] or stacked) and not narrow else [])
            for row, name in zip(rows, names if narrow else (), strict=False):
                ax.text(0.02, row + 0.25, name, transform=ax.get_yaxis_transform())
            if measure == "ratio":
                reach = np.nanmax([1.1, *high, *(1 / low), *table[measure], *(1 / table[measure])])
                log_axis(ax, "x")
                ax.set_xticks(
                    ticks := [float(f"{reach**k:.2g}") for k in (-1, 0, 1)], map(str, ticks)
                )
            ax.set(xlabel=titles[measure], ylim=(0.5 - len(table), 0.9 if narrow else 0.5))
        heading = f"{method} against {against}, with 95% intervals. {title}".strip()
        figure.suptitle(textwrap.fill(heading, int(16 * figure.get_figwidth())), fontsize="medium")
    return figure


def _ticks(axis: Any, values: list[float]) -> None:
    """Evenly spaced ticks for the values of a grid, thinned until their labels have room."""
    names = ["any" if math.isnan(value) else f"{value:.3g}" for value in values]
    step = math.ceil(len(names) * (max(map(len, names), default=0) + 0.5) / 28) or 1
    axis.set_ticks(range(0, len(names), step), names[::step])


def _solved(table: pd.DataFrame) -> str:
    return f"solved at τ = {number(table['tau'].iloc[0])}" if "tau" in table else "solved"


def _share_axis(ax: Axes, part: pd.DataFrame) -> None:
    ax.set(ylim=(-0.02, 1.02), ylabel=_solved(part))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.grid(axis="y", color="0.92", linewidth=0.5)
    if not part["share"].any():
        ax.text(0.5, 0.55, "nothing solved\nwithin the budget", ha="center", transform=ax.transAxes)
