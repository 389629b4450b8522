"""Figures of single searches, and of a fit."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hjlib._inputs.checks import value_at
from hjlib._inputs.typed import WIDE
from hjlib._names import label
from hjlib._render.player import Player
from hjlib._render.style import Figure, describe, lines, log_axis, panels, plain
from hjlib._text import short

RING: dict[str, Any] = {"ls": "", "marker": "o", "ms": 5, "fillstyle": "none", "color": "0.4"}
MARK: dict[str, Any] = {"ls": "", "color": "w", "markeredgecolor": "k", "zorder": 3}
Layer = tuple[Any, slice, dict[str, Any]]  # some rows, which of those so far are shown, and how
PENALTY = 1e5  # an f that falls by this factor at one stroke has left a penalty behind
GRID = 80  # points a side, at which f is evaluated for its contours
WHOLE_BOX = 5  # bounds are shown whole, if they are no wider than this many times the search


def paths(traces: Any, fun: Callable[..., Any], width: str = WIDE, *, ax: Any = None) -> Figure:
    """The points of some searches on the contours of `fun`, a panel each.

    `traces` is a result made with ``trace=True``, a list or a dict of them, or
    `experiments.traces`. `fun` is a function of one point, and is called 6,400 times, inside the
    bounds. With n > 2 the contours are a slice through the lowest point, along x₁ and x₂.
    `width` is "one-column", "two-column" or a length such as "84mm". `ax` is your own Axes.
    """
    return _paths(traces, fun, width, ax, "paths")[0]


def animate(traces: Any, fun: Callable[..., Any], width: str = WIDE, *, ax: Any = None) -> Player:
    """`paths`, an evaluation at a time, with what each step is and whether it succeeded.

    Jupyter shows a player, and ``.save("steps.gif")`` writes a file. A long search is played to
    its end in longer strides: there are 200 frames at most, and 100 for two panels.
    """
    figure, show, count = _paths(traces, fun, width, ax, "animate")
    show(count)
    figure.draw_without_rendering()
    if ax is None:
        figure.set_layout_engine("none")  # or the panels would shift as their titles change
    return Player(figure, show, count)


def _paths(
    given: Any, fun: Any, width: str, ax: Any, plot: str
) -> tuple[Figure, Callable[[int], Any], int]:
    """The figure, a function that shows it after so many evaluations, and the most of those."""
    traces, box = _as_table(given)
    point = _lowest(traces).filter(regex=r"^x\d+$").to_numpy(float)[0]
    surface = fun if isinstance(fun, pd.DataFrame) else _surface(fun, traces, point, box)
    up, looks = "x2" if point.size > 1 else "f", lines(traces["method"])
    methods, drawn = list(traces.groupby("method", sort=False)), []
    recipe = {"plot": plot, "fun": surface}
    with panels(traces, len(methods), width, recipe, ax, aspect=0.9) as (figure, axes):
        for panel in dict.fromkeys(axes):
            _contours(panel, surface, point)
        for panel, (method, trace) in zip(axes, methods, strict=True):
            points = trace[["x1", up]].to_numpy()
            for rows, shown, look in _layers(trace, looks[method], newest=plot == "animate"):
                if len(rows):
                    [line] = panel.plot(*points[rows[shown]].T, **look)
                    drawn.append((line, points, rows, shown))
            if len(set(axes)) == len(axes):
                outcome = f"f = {short(trace['f'].min())} after {len(trace)} evaluations"
                describe(panel, title=f"{label(method)}\n{outcome}")
        size = axes[0].title.get_fontsize()

    def show(count: int) -> list[Any]:
        for line, points, rows, shown in drawn:
            line.set_data(*points[rows[rows < count][shown]].T)
        captions = defaultdict(list)
        for panel, (method, trace) in zip(axes, methods, strict=True):
            captions[panel].append((label(method), *_step(trace, count)))
        for panel, told in captions.items():
            form = "{}, {}\n{}" if len(told) == 1 else "{}, {}: {}"
            title = "\n".join(form.format(*parts) for parts in told)
            panel.title.set(text=plain(title), fontsize=size)
        return [*(line for line, *_ in drawn), *(panel.title for panel in captions)]

    return figure, show, max(len(trace) for _, trace in methods)


def _layers(trace: pd.DataFrame, look: dict[str, Any], newest: bool) -> list[Layer]:
    """What is drawn of a trace, from the bottom up."""
    every, last, rows = slice(None), slice(-1, None), np.arange(len(trace))
    records = np.flatnonzero(trace["best"].notna() & ~trace["best"].duplicated())
    layers = [
        (rows, every, {"ls": "", "marker": ".", "ms": 2, "color": "0.5", "label": "evaluation"}),
        (rows[trace["uphill"]], every, RING | {"mew": 0.5, "label": "uphill pattern point"}),
        (records, every, look),
        (rows[:1], every, MARK | {"marker": "X", "ms": 7, "label": "start"}),
        (records, last, MARK | {"marker": "*", "ms": 9, "label": "its lowest point"}),
    ]
    if newest:
        look = MARK | {"marker": "o", "ms": 7, "color": "#D55E00", "label": "this evaluation"}
        layers.append((rows, last, look))
    return layers


def _step(trace: pd.DataFrame, count: int) -> tuple[str, str]:
    """Which evaluation this is, and what came of it."""
    if count > len(trace):
        return f"after {len(trace)} evaluations", f"it has ended, at f = {short(trace['f'].min())}"
    row = trace.iloc[count - 1]
    step = row["role"].replace("explore", "explore ").replace("-", "−")
    if pd.notna(row["axis"]):
        step += label(f"x{int(row['axis']) + 1}")
    outcome = f"{step}: f = {short(row['f'])}"
    if count > 1:
        outcome += ", success" if row["success"] else ", failure"
    return f"evaluation {count}", outcome


def _contours(ax: Axes, surface: pd.DataFrame, point: Any) -> None:
    across, heights = surface.columns[1:].astype(float), surface.iloc[:, 1:].to_numpy(float)
    if point.size == 1:
        ax.plot(across, heights[0], color="0.7", linewidth=0.6)
    elif (known := heights[np.isfinite(heights)]).size and np.ptp(known):
        # Lower levels would be narrower than the grid in a valley, and break up.
        levels = np.unique(np.quantile(known, np.linspace(0.25, 0.97, 8) ** 2))
        look: Any = {"colors": "0.8", "linewidths": 0.5, "linestyles": "-"}
        ax.contour(across, surface["x2"], heights, levels, **look)
    held = ", ".join(f"{label(f'x{j}')} = {short(x)}" for j, x in enumerate(point[2:], 3))
    note = f"\ncontours: a slice at {held if point.size < 5 else 'the lowest point'}"
    describe(ax, xlabel=f"x₁{note}" if held else "x₁", ylabel="x₂" if point.size > 1 else "f")
    ax.set_xlim(across[0], across[-1])
    if point.size > 1:
        ax.set_ylim(surface["x2"].iloc[0], surface["x2"].iloc[-1])


def convergence(traces: Any, width: str = WIDE, floor: float = 0.0, *, ax: Any = None) -> Figure:
    """The best f against evaluations, and every f as a dot. The axis stops at `floor`.

    It fits the lines, and marks any points above it at its edge.
    `traces`, `width` and `ax` are as for `paths`. A table's column `f_best` is taken off f.
    """
    data, _ = _as_table(traces)
    traces = data.assign(**{key: data[key] - data.get("f_best", 0) for key in ("f", "best")})
    looks, recipe = lines(traces["method"]), {"plot": "convergence", "floor": floor}
    with panels(data, 1, width, recipe, ax, aspect=0.5) as (figure, [panel]):
        for method, trace in traces.groupby("method", sort=False):
            look = looks[method]
            panel.plot(trace["nfev"], trace["f"], look["marker"], color=look["color"], ms=1.5)
            panel.step(trace["nfev"], trace["best"], where="post", markevery=0.1, **look)
        if len(uphill := traces[traces["uphill"] & (traces["method"] == "hjmds")]):
            panel.plot(uphill["nfev"], uphill["f"], label="HJMDS goes uphill", **RING)
        _fit_axis(panel, traces, floor)
        if len(above := traces[traces["f"] > (top := panel.get_ylim()[1])]):
            edge: Any = {"color": "0.4", "ms": 3, "clip_on": False, "label": "above the axis"}
            panel.plot(above["nfev"], np.full(len(above), top), "^", scaley=False, **edge)
        name = "f − best" if "f_best" in data else "f"
        describe(panel, xlabel="evaluations", ylabel=f"{name} (line: lowest so far)")
    return figure


def _fit_axis(ax: Axes, traces: pd.DataFrame, floor: float) -> None:
    """To the lines of the best f. A wild trial, or a penalty at the start, would flatten them."""
    line = np.unique(traces["best"][np.isfinite(traces["best"])])
    if not line.size:
        return
    jumps = np.flatnonzero(line[1:] > PENALTY * np.maximum(np.abs(line[:-1]), 1))
    low, high = line[0], line[jumps[0]] if jumps.size else line[-1]
    highest, span = traces["f"][np.isfinite(traces["f"])].max(), high - low or abs(high) or 1
    if low >= 0 and high > 10 * max(low, floor):
        log_axis(ax, "y")
        bottom = floor if low < floor else line[line > 0][0] / 3
        ax.set_ylim(bottom, 3 * min(highest, 30 * high))
    else:
        ax.set_ylim(low - 0.1 * span, min(highest, high + span) + 0.1 * span)


def fit(observed: pd.DataFrame, model: pd.DataFrame, width: str = WIDE) -> Figure:
    """Measurements and a model's curves: a panel for each column after the first, which is x."""
    x, *names = observed.columns
    data = pd.concat([observed.assign(source="measured"), model.assign(source="model")])
    recipe = {"plot": "fit", "observed": observed, "model": model}
    with panels(data, len(names), width, recipe, aspect=0.6) as (figure, axes):
        for ax, name in zip(axes, names, strict=True):
            ax.plot(observed[x], observed[name], "o", color="0.5", label="measured")
            ax.plot(model[x], model[name], color="k", label="model")
            describe(ax, xlabel=str(x), ylabel=str(name))
            ax.locator_params(nbins=5, integer=True)
    return figure


def _lowest(trace: pd.DataFrame) -> pd.DataFrame:
    return trace.iloc[[np.argmin(trace["f"].fillna(math.inf))]]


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
    for j, name in enumerate(("x1", "x2")[: point.size]):
        path = traces.drop_duplicates(["method", "best"])[name]
        room = np.ptp(path) or math.inf  # trials far from the path would shrink it to a dot
        near = traces[name].clip(path.min() - room, path.max() + room)
        low, high = near.min(), near.max()
        if box and box[1][j] - box[0][j] <= WHOLE_BOX * (high - low):
            low, high = box[0][j], box[1][j]
        pad = 0.06 * (high - low) or 1
        sides.append(np.linspace(low - pad, high + pad, GRID))
    corners = np.column_stack([c.ravel() for c in np.meshgrid(*sides)])
    points = np.column_stack([corners, np.tile(point[2:], (len(corners), 1))])
    heights, errors = np.full(len(points), math.nan), []
    inside = (
        ((box[0] <= points) & (points <= box[1])).all(axis=1) if box else np.full(len(points), True)
    )
    with np.errstate(all="ignore"):
        for i in np.flatnonzero(inside):
            try:
                heights[i] = value_at(fun, points[i])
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
