"""Figures from DataFrames, "one-column" (3.5 in) or "two-column" (7 in) wide."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.ticker import PercentFormatter

from hjlib._render import LINES, Figure, label, line, log_axis, number, panels

__all__ = ["convergence", "effects", "fit", "heat", "intervals", "paths", "profiles", "winners"]

WIDE = "two-column"
UPHILL = "uphill pattern point"
RING: dict[str, Any] = {
    "linestyle": "", "marker": "o", "markersize": 6, "fillstyle": "none", "color": "k",
}  # fmt: skip


def paths(traces: pd.DataFrame, fun: Callable[..., Any], width: str = WIDE) -> Figure:
    """`experiments.traces` in two variables, on the contours of a vectorized `fun`."""
    spans = [(traces[x].min(), traces[x].max()) for x in ("x1", "x2")]
    x1, x2 = np.meshgrid(
        *(np.linspace(a - (pad := 0.06 * (b - a) or 1), b + pad, 150) for a, b in spans)
    )
    heights = fun(np.column_stack([x1.ravel(), x2.ravel()])).reshape(x1.shape)
    levels = np.unique(np.quantile(heights, np.linspace(0.08, 0.97, 10) ** 2))
    methods = traces.groupby("method", sort=False)
    with panels(traces, len(methods), width, aspect=0.9) as (figure, axes):
        for ax, (method, trace) in zip(axes, methods, strict=True):
            ax.contour(x1, x2, heights, levels, colors="0.8", linewidths=0.5)
            ax.plot(trace["x1"], trace["x2"], ".", color="0.5", markersize=2, label="evaluation")
            path = trace.drop_duplicates("best")
            ax.plot(path["x1"], path["x2"], **line(method))
            ax.plot(*trace.loc[trace["uphill"], ["x1", "x2"]].to_numpy().T, label=UPHILL, **RING)
            outcome = f"f = {number(float(f'{trace.f.min():.3g}'))} after {len(trace)} evaluations"
            ax.set(title=f"{label(method)}\n{outcome}", xlabel="x₁", ylabel="x₂")
    return figure


def convergence(traces: pd.DataFrame, width: str = WIDE, floor: float = 0.0) -> Figure:
    """The best f against evaluations, and every f as a dot. The axis stops at `floor`."""
    with panels(traces, 1, width, aspect=0.75) as (figure, [ax]):
        for method, trace in traces.groupby("method", sort=False):
            style = line(method)
            ax.plot(
                trace["nfev"], trace["f"], style["marker"], color=style["color"], markersize=1.5
            )
            ax.step(trace["nfev"], trace["best"], where="post", markevery=0.1, **style)
        uphill = traces[traces["uphill"] & (traces["method"] == "hjmds")]
        if len(uphill):
            ax.plot(uphill["nfev"], uphill["f"], label="HJMDS goes uphill", **RING)
        if traces["f"].min() >= 0 and traces["f"].max() > 10 * max(traces["f"].min(), floor):
            log_axis(ax, "y")
            if traces["f"].min() < floor:
                ax.set_ylim(floor, 3 * traces["f"].max())
        ax.set(xlabel="evaluations", ylabel="f")
    return figure


def effects(table: pd.DataFrame, width: str = WIDE) -> Figure:
    """`profiles.effects`: a panel a parameter."""
    with panels(table, 3, width, across=3, aspect=0.85) as (figure, axes):
        for ax, name in zip(axes, ("m", "alpha", "delta"), strict=True):
            part = table[table["parameter"] == name]
            values = sorted(set(part["value"]))
            for method, curve in part.groupby("method"):
                ax.plot(np.searchsorted(values, curve["value"]), curve["share"], **line(method))
            _ticks(ax.xaxis, values)
            _share_axis(ax, "runs solved")
            ax.set_xlabel(label(name) if values else f"no method here uses {label(name)}")
    return figure


def heat(table: pd.DataFrame, width: str = WIDE) -> Figure:
    """`profiles.heat`: a panel a method, on one colour scale."""
    methods = table.groupby("method")
    low = math.floor(10 * min(table["share"].min(), 0.9)) * 10
    high = max(math.ceil(10 * table["share"].max()) * 10, low + 10)
    with panels(table, len(methods), width) as (figure, axes):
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
        figure.colorbar(mesh, ax=axes, label="runs solved (%)")
    return figure


def profiles(curves: pd.DataFrame, width: str = WIDE) -> Figure:
    """`profiles.curves`, or some of them: a panel for each suite and kind of profile."""
    groups = curves.groupby(["suite", "profile"], sort=False)
    with panels(curves, len(groups), width, aspect=0.7) as (figure, axes):
        for ax, ((suite, profile), part) in zip(axes, groups, strict=True):
            methods = part.groupby("method", sort=False)
            for i, (method, curve) in enumerate(methods):
                marks = (0.25 * (i + 1) / len(methods), 0.25)  # staggered, so they seldom collide
                x, y = curve["x"], curve["share"]
                ax.step(x, y, where="post", markevery=marks, clip_on=False, **line(method))
            if profile == "performance":
                log_axis(ax, "x", base=2)
            unit = "(n + 1)" if profile == "data" else "those of the best method"
            ax.set(title=f"{suite}: {profile} profile", xlabel=f"evaluations / {unit}")
            ax.set_xlim(part["x"].min(), part["x"].max())
            _share_axis(ax, "problems solved")
    return figure


def winners(starts: pd.DataFrame, width: str = WIDE) -> Figure:
    """`experiments.start_map`: which method stops after fewer evaluations, a panel an ε."""
    colours = {
        "HJMDS needs fewer": LINES["hjmds"][0],
        "a tie": "#FFFFFF",
        "MHJMDS needs fewer": LINES["mhjmds"][0],
    }
    groups = starts.groupby("eps", sort=False)
    with panels(starts, len(groups), width, across=3, aspect=1) as (figure, axes):
        for ax, (eps, part) in zip(axes, groups, strict=True):
            lead = part.assign(lead=np.sign(part["nfev_hjmds"] - part["nfev_mhjmds"]))
            grid = lead.pivot(index="x2", columns="x1", values="lead")
            edges, shades = np.linspace(0, 4, len(grid) + 1), ListedColormap(list(colours.values()))
            ax.pcolormesh(edges, edges, grid, cmap=shades, vmin=-1, vmax=1)
            for name, colour in colours.items():
                ax.plot([], "s", color=colour, markeredgecolor="0.3", markersize=7, label=name)
            ax.plot(2, 3, "w*", markeredgecolor="k", markersize=10, label="the paper's start")
            ax.set(title=f"ε = {number(eps)}", xlabel="start x₁", ylabel="start x₂", box_aspect=1)
    return figure


def intervals(table: pd.DataFrame, width: str = WIDE) -> Figure:
    """`claim.paired`: each comparison with its interval, and a line where the methods tie."""
    titles = {
        "gain": "share solved, MHJMDS − HJMDS\n(points; right is better for MHJMDS)",
        "ratio": "evaluations, MHJMDS / HJMDS\n(left is better for MHJMDS)",
    }
    rows, (colour, _, marker) = -np.arange(len(table)), LINES["mhjmds"]
    with panels(table, 2, width, aspect=0.3 + 0.05 * len(table)) as (figure, axes):
        for ax, (measure, title), tie in zip(axes, titles.items(), (0, 1), strict=True):
            ax.axvline(tie, color="0.3", linewidth=0.6)
            ax.hlines(rows, table[f"{measure}_low"], table[f"{measure}_high"], colour)
            ax.plot(table[measure], rows, marker, color=colour, markeredgecolor="k", markersize=5)
            named = measure == "gain" or width != WIDE
            ax.set_yticks(rows, table["suite"] + ", " + table["settings"] if named else [])
            ax.set(xlabel=title, ylim=(0.5 - len(table), 0.5))
    return figure


def fit(observed: pd.DataFrame, model: pd.DataFrame, width: str = WIDE) -> Figure:
    """Measurements and a model's curves: a panel for each column after the first, which is x."""
    x, *names = observed.columns
    data = pd.concat([observed.assign(source="measured"), model.assign(source="model")])
    with panels(data, len(names), width, aspect=0.6) as (figure, axes):
        for ax, name in zip(axes, names, strict=True):
            ax.plot(observed[x], observed[name], "o", color="0.5", label="measured")
            ax.plot(model[x], model[name], color="k", label="model")
            ax.set(xlabel=x, ylabel=name)
            ax.locator_params(nbins=5, integer=True)
    return figure


def _ticks(axis: Any, values: list[float]) -> None:
    """Evenly spaced ticks for the values of a grid, thinned until their labels have room."""
    names = ["any" if math.isnan(value) else f"{value:.3g}" for value in values]
    step = math.ceil(len(names) * (max(map(len, names), default=0) + 0.5) / 28) or 1
    axis.set_ticks(range(0, len(names), step), names[::step])


def _share_axis(ax: Axes, name: str) -> None:
    ax.set(ylim=(-0.02, 1.02), ylabel=name)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.grid(axis="y", color="0.92", linewidth=0.5)
