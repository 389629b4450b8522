"""Figures of single searches, and of a fit."""

import math
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from hjlib._inputs.checks import objective_value
from hjlib._inputs.typed import WIDE
from hjlib._render.style import Figure, lines, log_axis, panels
from hjlib._render.text import label, number

RING: dict[str, Any] = {
    "linestyle": "",
    "marker": "o",
    "markersize": 6,
    "fillstyle": "none",
    "color": "k",
}
MARK: dict[str, Any] = {"linestyle": "", "color": "w", "markeredgecolor": "k", "zorder": 3}
GRID = 80  # points a side, at which f is evaluated for its contours


def paths(traces: Any, fun: Callable[..., Any], width: str = WIDE, *, ax: Any = None) -> Figure:
    """The points of some searches on the contours of `fun`, a panel each.

    `traces` is a result made with ``trace=True``, a list or a dict of them, or
    `experiments.traces`. `fun` is a function of one point, and is called 6,400 times, inside the
    bounds. With n > 2 the contours are a slice through the lowest point, along x₁ and x₂.
    `width` is "one-column", "two-column" or a length such as "84mm". `ax` is your own Axes.
    """
    traces, box = _as_table(traces)
    finite = traces[np.isfinite(traces["f"])]
    lowest = (finite if len(finite) else traces.fillna({"f": 0})).nsmallest(1, "f").iloc[0]
    point = lowest.filter(regex=r"^x\d+$").to_numpy(float)
    surface = fun if isinstance(fun, pd.DataFrame) else _surface(fun, traces, point, box)
    across, heights = surface.columns[1:].astype(float), surface.iloc[:, 1:].to_numpy(float)
    up = "x2" if point.size > 1 else "f"
    methods = traces.groupby("method", sort=False)
    looks = lines(traces["method"])
    with panels(traces, len(methods), width, ax, aspect=0.9, plot="paths", fun=surface) as (
        figure,
        axes,
    ):
        for panel in dict.fromkeys(axes):
            if point.size == 1:
                panel.plot(across, heights[0], color="0.7", linewidth=0.6)
            elif (known := heights[np.isfinite(heights)]).size and np.ptp(known):
                levels = np.unique(np.quantile(known, np.linspace(0.08, 0.97, 10) ** 2))
                panel.contour(
                    across,
                    surface["x2"],
                    heights,
                    levels,
                    colors="0.8",
                    linewidths=0.5,
                    linestyles="-",
                )
        for panel, (method, trace) in zip(axes, methods, strict=True):
            panel.plot(trace["x1"], trace[up], ".", color="0.5", markersize=2, label="evaluation")
            path = trace.dropna(subset="best").drop_duplicates("best")
            panel.plot(path["x1"], path[up], **looks[method])
            if len(uphill := trace[trace["uphill"]]):
                panel.plot(uphill["x1"], uphill[up], label="uphill pattern point", **RING)
            panel.plot(
                trace["x1"].iloc[0],
                trace[up].iloc[0],
                marker="X",
                markersize=7,
                label="start",
                **MARK,
            )
            panel.plot(
                lowest["x1"],
                lowest[up],
                marker="*",
                markersize=9,
                label="lowest point found",
                **MARK,
            )
            outcome = f"f = {number(float(f'{trace.f.min():.3g}'))} after {len(trace)} evaluations"
            title = f"{label(method)}\n{outcome}" if len(set(axes)) == len(axes) else ""
            held = ", ".join(
                f"{label(f'x{j}')} = {number(float(f'{x:.3g}'))}"
                for j, x in enumerate(point[2:], 3)
            )
            held = held if point.size < 5 else "the lowest point"
            panel.set(
                title=title,
                ylabel=label(up),
                xlabel=f"x₁\ncontours: a slice at {held}" if held else "x₁",
            )
            panel.set_xlim(across[0], across[-1])
            if point.size > 1:
                panel.set_ylim(surface["x2"].iloc[0], surface["x2"].iloc[-1])
    return figure


def convergence(traces: Any, width: str = WIDE, floor: float = 0.0, *, ax: Any = None) -> Figure:
    """The best f against evaluations, and every f as a dot. The axis stops at `floor`.

    `traces`, `width` and `ax` are as for `paths`.
    """
    traces, _ = _as_table(traces)
    looks, values = lines(traces["method"]), traces["f"][np.isfinite(traces["f"])]
    with panels(traces, 1, width, ax, aspect=0.5, plot="convergence", floor=floor) as (
        figure,
        [panel],
    ):
        for method, trace in traces.groupby("method", sort=False):
            look = looks[method]
            panel.plot(
                trace["nfev"], trace["f"], look["marker"], color=look["color"], markersize=1.5
            )
            panel.step(trace["nfev"], trace["best"], where="post", markevery=0.1, **look)
        if len(uphill := traces[traces["uphill"] & (traces["method"] == "hjmds")]):
            panel.plot(uphill["nfev"], uphill["f"], label="HJMDS goes uphill", **RING)
        low, high, first = values.min(), values.max(), values.head(1).max()
        if low >= 0 and high > 10 * max(low, floor):
            log_axis(panel, "y")
            if low < floor:
                panel.set_ylim(floor, 3 * high)
        elif high - low > 20 * (first - low) > 0:  # a wild trial would flatten the rest
            panel.set_ylim(low - 0.1 * (first - low), first + (first - low))
        panel.set(xlabel="evaluations", ylabel="f (line: the best so far)")
    return figure


def fit(observed: pd.DataFrame, model: pd.DataFrame, width: str = WIDE) -> Figure:
    """Measurements and a model's curves: a panel for each column after the first, which is x."""
    x, *names = observed.columns
    data = pd.concat([observed.assign(source="measured"), model.assign(source="model")])
    with panels(
        data, len(names), width, aspect=0.6, plot="fit", observed=observed, model=model
    ) as (figure, axes):
        for ax, name in zip(axes, names, strict=True):
            ax.plot(observed[x], observed[name], "o", color="0.5", label="measured")
            ax.plot(model[x], model[name], color="k", label="model")
            ax.set(xlabel=x, ylabel=name)
            ax.locator_params(nbins=5, integer=True)
    return figure


def _as_table(given: Any) -> tuple[pd.DataFrame, Any]:
    """Results as `experiments.traces` would give them, and the first one's bounds."""
    if isinstance(given, pd.DataFrame):
        return given.assign(
            method=given.get("method", "search"), uphill=given.get("uphill", False)
        ), given.attrs.get("box")
    single = hasattr(given, "nfev") or hasattr(given, "to_frame")
    named = given.items() if isinstance(given, dict) and not single else None
    frames, counts = [], Counter[str]()
    for name, result in named or [(None, each) for each in ([given] if single else given)]:
        trace: Any = getattr(result, "trace", result)
        if not hasattr(trace, "to_table"):
            raise ValueError("a plot needs the trace of a search: call minimize with trace=True")
        counts[name := str(name or trace.method)] += 1
        frames.append(trace.to_table(name if counts[name] == 1 else f"{name} ({counts[name]})"))
    return pd.concat(frames, ignore_index=True), frames[0].attrs["box"]


def _surface(fun: Any, traces: pd.DataFrame, point: Any, box: Any) -> pd.DataFrame:
    """f around the searches, with a column an x₁ and a row an x₂."""
    sides = []
    for name in ("x1", "x2")[: point.size]:
        path = traces.drop_duplicates(["method", "best"])[name]
        room = np.ptp(path) or math.inf  # trials far from the path would shrink it to a dot
        near = traces[name].clip(path.min() - room, path.max() + room)
        pad = 0.06 * np.ptp(near) or 1
        sides.append(np.linspace(near.min() - pad, near.max() + pad, GRID))
    corners = np.column_stack([c.ravel() for c in np.meshgrid(*sides)])
    points = np.column_stack([corners, np.tile(point[2:], (len(corners), 1))])
    heights, errors = np.full(len(points), math.nan), []
    inside = (
        ((box[0] <= points) & (points <= box[1])).all(axis=1) if box else np.full(len(points), True)
    )
    with np.errstate(all="ignore"):
        for i in np.flatnonzero(inside):
            try:
                heights[i] = objective_value(fun(points[i].copy()), points[i])
            except Exception as error:  # f need not be defined where no search went
                errors.append(error)
        if errors and len(errors) == inside.sum():
            try:
                heights = np.asarray(fun(points), float)  # one that takes only stacks
            except Exception:
                raise errors[0] from None
    surface = pd.DataFrame(heights.reshape(-1, GRID), columns=sides[0])
    surface.insert(0, "x2", sides[-1][: len(surface)])
    return surface
