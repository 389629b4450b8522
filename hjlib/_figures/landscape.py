"""What lies under a search's path: the contours of f, and what the constraints do not allow.

Both are tables with a column an x₁ and a row an x₂, so that a figure can be drawn again from them.
"""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hjlib._analysis.labels import label
from hjlib._figures.style import colour, describe
from hjlib._formats.text import number
from hjlib._inputs.checks import Vector, value_at
from hjlib._inputs.constraints import Constraint, sides_of, with_constraints
from hjlib._methods.constrained import ConstraintSet

GRID = 80  # points a side
WHOLE_BOX = 5  # bounds are shown whole, if they are no wider than this many times the search
SHADE, EDGE = "#F3DCD6", "#B5533C"


def survey(
    fun: Any, constraints: list[Constraint], traces: pd.DataFrame, point: Vector, box: Any
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """Evaluate f and the constraints around the searches, in a slice through the point."""
    sides = [_side(traces, j, box) for j in range(min(point.size, 2))]
    corners = np.column_stack([c.ravel() for c in np.meshgrid(*sides)])
    points = np.column_stack([corners, np.tile(point[2:], (len(corners), 1))])
    low, high = box or (-math.inf, math.inf)
    inside = ((low <= points) & (points <= high)).all(axis=1)
    both, values, errors = with_constraints(fun, constraints), {}, []
    with np.errstate(all="ignore"):
        for x in points[inside]:
            try:
                values[x.tobytes()] = value_at(both, x)
            except Exception as error:  # f need not be defined where no search went
                errors.append(error)
    if errors and not values:
        raise errors[0]

    def table(column: Any) -> pd.DataFrame:
        grid = pd.DataFrame(np.reshape(column, (-1, GRID)), columns=sides[0])
        grid.insert(0, "x2", sides[-1][: len(grid)])
        return grid

    surface = table([values.get(x.tobytes(), math.nan) for x in points])
    if not (constraints and values):
        return surface, None
    components = ConstraintSet(sides_of(constraints))
    slacks = pd.DataFrame(map(components.slack, values.values()), list(values))
    # In like sizes, and carried on beyond the bounds, so that each is drawn right up to them.
    slacks /= slacks.abs().median().replace([0, math.inf], 1)
    nearest = points.clip(points[inside].min(axis=0), points[inside].max(axis=0))
    slacks = slacks.reindex([x.tobytes() for x in nearest])
    # A layer for each, as the least of them would be ragged at a corner.
    equal = components.equal
    layers = {f"{'equality' if equal[i] else 'inequality'} {i}": slacks[i] for i in slacks}
    room = [*(points - low).T[:2], *(high - points).T[:2]]
    layers |= {f"inequality of bound {i}": side for i, side in enumerate(room)}
    binding = {name: layer for name, layer in layers.items() if (layer < 0).any()}
    layers = binding or {"inequalities": slacks.min(axis=1)}
    parts = [table(layer.clip(-9, 9)).assign(limit=name) for name, layer in layers.items()]
    return surface, pd.concat(parts, ignore_index=True)


def _side(traces: pd.DataFrame, j: int, box: Any) -> Vector:
    path = traces.drop_duplicates(["method", "best"])[f"x{j + 1}"]
    room = np.ptp(path) or math.inf  # trials far from the path would shrink it to a dot
    near = traces[f"x{j + 1}"].clip(path.min() - room, path.max() + room)
    low, high = near.min(), near.max()
    if box and box[1][j] - box[0][j] <= WHOLE_BOX * (high - low):
        low, high = box[0][j], box[1][j]
    pad = 0.06 * (high - low) or 1
    return np.linspace(low - pad, high + pad, GRID)


def shade(ax: Axes, slacks: pd.DataFrame) -> None:
    """Shade what the inequalities do not allow, and draw a line for each equality."""
    fill, edge = colour(SHADE), colour(EDGE)
    for name, layer in slacks.groupby("limit", sort=False):
        grid = layer.drop(columns="limit").set_index("x2")
        across, up, slack = grid.columns.astype(float), grid.index, grid.to_numpy(float)
        if len(up) == 1:  # with one variable the height is f, which a constraint says nothing of
            up, slack = pd.Index(ax.get_ylim()), np.tile(slack, (2, 1))
        if not (slack < 0).any():
            continue
        if name.startswith("inequalit"):
            ax.contourf(across, up, slack, [-10, -1e-12], colors=fill, zorder=0)
            ax.plot([], [], "s", color=fill, markeredgecolor=edge, ms=7, label="not allowed")
            look: Any = {"linewidths": 1.6, "zorder": -1}  # the shade hides the line's outer part
        else:
            ax.plot([], [], color=edge, linewidth=0.7, label="an equality holds")
            look = {"linewidths": 0.7}
        if (slack > 0).any():
            ax.contour(across, up, slack, [0], colors=edge, **look)


def contours(ax: Axes, surface: pd.DataFrame, point: Any) -> None:
    across, heights = surface.columns[1:].astype(float), surface.iloc[:, 1:].to_numpy(float)
    if point.size == 1:
        ax.plot(across, heights[0], color="0.7", linewidth=0.6)
    elif (known := heights[np.isfinite(heights)]).size and np.ptp(known):
        # Lower levels would be narrower than the grid in a valley, and break up.
        levels = np.unique(np.quantile(known, np.linspace(0.25, 0.97, 8) ** 2))
        look: Any = {"colors": "0.8", "linewidths": 0.5, "linestyles": "-"}
        ax.contour(across, surface["x2"], heights, levels, **look)
    held = ", ".join(f"{label(f'x{j}')} = {number(x, 4)}" for j, x in enumerate(point[2:], 3))
    note = f"\ncontours: a slice at {held if point.size < 5 else 'the lowest point'}"
    describe(ax, xlabel=f"x₁{note}" if held else "x₁", ylabel="x₂" if point.size > 1 else "f")
    ax.set_xlim(across[0], across[-1])
    if point.size > 1:
        ax.set_ylim(surface["x2"].iloc[0], surface["x2"].iloc[-1])
