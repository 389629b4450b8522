"""Figures of single searches, and of a fit."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hjlib._analysis.labels import label
from hjlib._figures import landscape
from hjlib._figures.player import Player
from hjlib._figures.style import Figure, colour, describe, lines, log_axis, panels, plain
from hjlib._formats.text import apart
from hjlib._inputs.checks import Vector
from hjlib._inputs.constraints import Constraint, check_constraints
from hjlib._inputs.typed import WIDE
from hjlib._tables.cells import check_columns

UPHILL: dict[str, Any] = {"ls": "", "marker": "o", "ms": 6, "fillstyle": "none", "color": "0.4"}
UPHILL |= {"mew": 0.5, "label": "uphill pattern point"}
MARK: dict[str, Any] = {"ls": "", "color": "w", "markeredgecolor": "k", "zorder": 3}
Layer = tuple[Any, slice, dict[str, Any]]  # some rows, which of those so far are shown, and how
PENALTY = 1e5  # an f that falls by this factor at one stroke has left a penalty behind
ROUNDING = 1e15  # and one that falls by this factor is 0 but for rounding


def paths(
    traces: Any,
    fun: Callable[..., Any],
    width: str = WIDE,
    *,
    ax: Any = None,
    constraints: Any = None,
) -> Figure:
    """Draw the points of some searches on the contours of `fun`, a panel each.

    `traces` is a result made with ``trace=True``, a list or a dict of them, or a figure's
    `data`. `fun` is a function of one point, and is called 6,400 times, inside the
    bounds. With n > 2 the contours are a slice through the lowest point, along x₁ and x₂.
    `width` is "one-column", "two-column" or a length such as "84mm". `ax` is your own Axes.
    What `constraints` do not allow is shaded; by default they are those of the search.
    """
    return _paths(traces, fun, constraints, width, ax, "paths")[0]


def animate(
    traces: Any,
    fun: Callable[..., Any],
    width: str = WIDE,
    *,
    ax: Any = None,
    constraints: Any = None,
) -> Player:
    """Play `paths`, an evaluation at a time, with what each step is and whether it succeeded.

    Jupyter shows a player, and ``.save("steps.gif")`` writes a file. A long search is played to
    its end in longer strides: there are 200 frames at most, and 100 for two panels.
    """
    figure, show, count = _paths(traces, fun, constraints, width, ax, "animate")
    show(count)
    figure.draw_without_rendering()
    if ax is None:
        figure.set_layout_engine("none")  # or the panels would shift as their titles change
    return Player(figure, show, count)


def _paths(
    given: Any, fun: Any, constraints: Any, width: str, ax: Any, plot: str
) -> tuple[Figure, Callable[[int], Any], int]:
    """The figure, a function that shows it after so many evaluations, and the most of those."""
    steps = ["role", "axis", "success"] if plot == "animate" else []
    traces, box, own = _as_table(given, ["f", "best", "x1", *steps], plot)
    point = _lowest(traces).filter(regex=r"^x\d+$").to_numpy(float)
    surface, slacks = fun, constraints  # as tables, they are those of an exported figure
    if not isinstance(fun, pd.DataFrame):
        checked = check_constraints(constraints, point.size) or _shared(own, point)
        if "feasible" in traces and not checked:
            raise ValueError("this search had constraints: give them as `constraints=`")
        surface, slacks = landscape.survey(fun, checked, traces, point, box)
    up, looks = "x2" if point.size > 1 else "f", lines(traces["method"])
    methods, drawn = list(traces.groupby("method", sort=False)), []
    ends = [f for _, trace in methods for f in (trace["f"].iloc[0], _lowest(trace)["f"])]
    at_end, on_the_way = apart(ends, least=3), apart(traces["f"], least=3)
    recipe = {"plot": plot, "fun": surface} | ({} if slacks is None else {"constraints": slacks})
    with panels(traces, len(methods), width, recipe, ax, aspect=0.9) as (figure, axes):
        for panel in dict.fromkeys(axes):
            landscape.contours(panel, surface, point)
            if slacks is not None:
                landscape.shade(panel, slacks)
        for panel, (method, trace) in zip(axes, methods, strict=True):
            points = trace[["x1", up]].to_numpy()
            for rows, shown, look in _layers(trace, looks[method], newest=plot == "animate"):
                if len(rows):
                    [line] = panel.plot(*points[rows[shown]].T, **look)
                    drawn.append((line, points, rows, shown))
            if len(set(axes)) == len(axes):
                outcome = f"{_reached(trace, at_end)} after {len(trace)} evaluations"
                describe(panel, title=f"{label(method)}\n{outcome}")

    def show(count: int) -> list[Any]:
        for line, points, rows, shown in drawn:
            line.set_data(*points[rows[rows < count][shown]].T)
        captions = defaultdict(list)
        for panel, (method, trace) in zip(axes, methods, strict=True):
            captions[panel].append((label(method), *_step(trace, count, on_the_way)))
        for panel, told in captions.items():
            form = "{}, {}\n{}" if len(told) == 1 else "{}, {}: {}"
            title = "\n".join(form.format(*parts) for parts in told)
            panel.title.set_text(plain(title))
        return [*(line for line, *_ in drawn), *(panel.title for panel in captions)]

    return figure, show, max(len(trace) for _, trace in methods)


def _shared(of_each: list[list[Constraint]], point: Vector) -> list[Constraint]:
    """Give the searches' constraints. All panels have one shade, so they must agree at a point."""
    distinct = {repr(constraints): constraints for constraints in of_each if constraints}
    if len(distinct) > 1:
        values = {
            repr([(c.fun(point.copy()), c.lb, c.ub) for c in one]) for one in distinct.values()
        }
        if len(values) > 1:
            raise ValueError(
                "these searches had different constraints: draw each alone, or give those to shade "
                "as `constraints=`"
            )
    return next(iter(distinct.values()), [])


def _layers(trace: pd.DataFrame, look: dict[str, Any], newest: bool) -> list[Layer]:
    """What is drawn of a trace, from the bottom up."""
    every, last, rows = slice(None), slice(-1, None), np.arange(len(trace))
    records = np.flatnonzero(trace["best"].notna() & ~trace["best"].duplicated())
    layers = [
        (rows, every, {"ls": "", "marker": ".", "ms": 2, "color": "0.5", "label": "evaluation"}),
        (rows[trace["uphill"]], every, UPHILL),
        (records, every, look),
        (rows[:1], every, MARK | {"marker": "X", "ms": 7, "label": "start"}),
        (records, last, MARK | {"marker": "*", "ms": 9, "label": "its lowest point"}),
    ]
    if newest:
        look = MARK | {"marker": "o", "ms": 7, "label": "this evaluation"}
        layers.append((rows, last, look | {"color": colour("#F0E442")}))
    return layers


def _step(trace: pd.DataFrame, count: int, show: Callable[[float], str]) -> tuple[str, str]:
    """Which evaluation this is, and what came of it."""
    if count > len(trace):
        return f"after {len(trace)} evaluations", f"it has ended, with {_reached(trace, show)}"
    row = trace.iloc[count - 1]
    step = row["role"].replace("explore", "explore ").replace("-", "−")
    if pd.notna(row["axis"]):
        step += label(f"x{int(row['axis']) + 1}")
    outcome = f"{step}: f = {show(row['f'])}"
    if not row.get("feasible", True):
        outcome += ", not allowed"
    elif count > 1:
        outcome += ", success" if row["success"] else ", failure"
    return f"evaluation {count}", outcome


def convergence(traces: Any, width: str = WIDE, floor: float = 0.0, *, ax: Any = None) -> Figure:
    """Draw the best f against evaluations, and every f as a dot. The axis stops at `floor`.

    It fits the lines, and marks any points above it at its edge. A line that falls to 0, but for
    rounding, leaves a logarithmic axis. With constraints, a line follows feasible points.
    `traces`, `width` and `ax` are as for `paths`.
    A table's column `f_best` is taken off f.
    """
    data, *_ = _as_table(traces, ["nfev", "f", "best"], "convergence")
    traces = data.assign(**{key: data[key] - data.get("f_best", 0) for key in ("f", "best")})
    looks, recipe = lines(traces["method"]), {"plot": "convergence", "floor": floor}
    with panels(data, 1, width, recipe, ax, aspect=0.5) as (figure, [panel]):
        for method, trace in traces.groupby("method", sort=False):
            look: Any = looks[method] | {"markersize": 2.5}
            dots = trace[_feasible(trace)]
            panel.plot(dots["nfev"], dots["f"], **look | {"linestyle": "", "label": None})
            panel.step(trace["nfev"], trace["best"], where="post", markevery=[], **look)
        uphill, outside = traces[traces["uphill"]], traces[~_feasible(traces)]
        if len(uphill):
            panel.plot(uphill["nfev"], uphill["f"], **UPHILL)
        if len(outside):
            panel.plot(outside["nfev"], outside["f"], "x", color="0.7", ms=2, label="not allowed")
        _fit_axis(panel, traces, floor)
        top = panel.get_ylim()[1]
        above = traces[traces["f"] > top]
        if len(above):
            edge: Any = {"color": "0.4", "ms": 6, "clip_on": False, "label": "above the axis"}
            panel.plot(above["nfev"], np.full(len(above), top), "2", scaley=False, **edge)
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
        values = np.union1d(line, traces["f"])
        values = values[(values > 0) & (values >= low) & (values <= high)]
        least = values[np.r_[True, values[1:] > ROUNDING * values[:-1]]][-1]
        ax.set_ylim(floor if low < floor else least / 3, 3 * min(highest, 30 * high))
    else:
        ax.set_ylim(low - 0.1 * span, min(highest, high + span) + 0.1 * span)


def fit(observed: pd.DataFrame, model: pd.DataFrame, width: str = WIDE) -> Figure:
    """Draw measurements and a model's curves: a panel for each column but the first, which is x."""
    x, *names = observed.columns
    check_columns(model, observed.columns, "plots.fit, for its model,")
    data = pd.concat([observed.assign(source="measured"), model.assign(source="model")])
    recipe = {"plot": "fit", "observed": observed, "model": model}
    with panels(data, len(names), width, recipe, aspect=0.6) as (figure, axes):
        for ax, name in zip(axes, names, strict=True):
            ax.plot(observed[x], observed[name], "o", color="0.5", label="measured")
            ax.plot(model[x], model[name], color="k", label="model")
            describe(ax, xlabel=str(x), ylabel=str(name))
            ax.locator_params(nbins=5, integer=True)
    return figure


def _feasible(trace: pd.DataFrame) -> Any:
    """Where constrained searches stand beside others, the others' points all are."""
    return trace["feasible"].ne(False) if "feasible" in trace else np.full(len(trace), True)


def _lowest(trace: pd.DataFrame) -> pd.Series:
    violation = np.where(_feasible(trace), 0, trace.get("maxcv", 0))
    return trace.iloc[np.lexsort([trace["f"].fillna(math.inf), violation])[0]]


def _reached(trace: pd.DataFrame, show: Callable[[float], str]) -> str:
    return f"f = {show(_lowest(trace)['f'])}" if _feasible(trace).any() else "nothing allowed"


def _as_table(
    given: Any, needed: list[str], plot: str
) -> tuple[pd.DataFrame, Any, list[list[Constraint]]]:
    """Give results as one table of traces, with the first one's bounds and each's constraints."""
    if isinstance(given, pd.DataFrame):
        check_columns(given, needed, f"plots.{plot}")
        missing = {"method": given.get("method", "search"), "uphill": given.get("uphill", False)}
        return given.assign(**missing), given.attrs.get("box"), []
    if hasattr(given, "nfev") or hasattr(given, "to_table"):  # one result, or its trace
        given = [given]
    named = given.items() if isinstance(given, dict) else [(None, result) for result in given]
    frames, counts, constraints = [], Counter[str](), []
    for name, result in named:
        trace: Any = getattr(result, "trace", result)
        if not hasattr(trace, "to_table"):
            raise ValueError("a plot needs the trace of a search: call minimize with trace=True")
        name = str(trace.method if name is None else name)
        counts[name] += 1
        frames.append(trace.to_table(name if counts[name] == 1 else f"{name} ({counts[name]})"))
        constraints.append(list(trace.constraints))
    return pd.concat(frames, ignore_index=True), frames[0].attrs["box"], constraints
