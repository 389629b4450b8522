"""The one look of every figure. It is applied around our own drawing, never globally."""

import contextlib
import io
import math
from collections.abc import Iterator
from typing import Any

import matplotlib.figure
import matplotlib.style
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from hjlib import parameters
from hjlib._render.text import label, power

STYLE: dict[str, Any] = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "lines.linewidth": 1.2,
    "lines.markersize": 3.5,
    "lines.markeredgewidth": 0.8,
    "legend.frameon": False,
    "legend.handlelength": 3,
    "legend.columnspacing": 1.2,
    "text.parse_math": False,  # a $ in a name is a dollar sign
    "pdf.fonttype": 42,
    "ps.fonttype": 42,
    "savefig.dpi": 300,
}
# Colours of Okabe and Ito, and of Paul Tol. Dashes and markers tell the methods apart in grey.
LINES: dict[str, tuple[str, tuple[float, ...], str]] = {
    "adaptive": ("#000000", (), "o"),
    "hjmds": ("#0072B2", (5, 1.5), "s"),
    "mhjmds": ("#E69F00", (1, 1), "^"),
    "mhjmds-literal": ("#882255", (3, 1, 1, 1), "<"),
    "nelder-mead": ("#009E73", (5, 1, 1, 1), "D"),
    "powell": ("#999933", (2, 2), "v"),
    "cobyqa": ("#D55E00", (9, 1.5), "P"),
    "bfgs": ("#56B4E9", (5, 1, 1, 1, 1, 1), "x"),
    "newuoa": ("#CC79A7", (3, 1), "*"),
    "praxis": ("#332288", (1, 2.5), "+"),
    "pymoo": ("#888888", (7, 1, 3, 1), ">"),
    "adaptive-no-learning": ("#44AA99", (2, 1), "1"),
    "adaptive-no-growth": ("#AA4499", (4, 3), "2"),
    "adaptive-no-expansion": ("#117733", (1, 1, 1, 3), "3"),
    "adaptive-no-restarts": ("#CC6677", (8, 3), "4"),
    "mhjmds-no-contraction": ("#661100", (3, 1, 3, 3), "p"),
    "mhjmds-no-expansion": ("#6699CC", (8, 1, 1, 1), "h"),
    "mhjmds-no-base-move": ("#997700", (6, 2, 2, 2), "d"),
}
LEGEND_ROW_INCHES = 0.18
PAGE_INCHES = 7.5  # the height for panels that leaves room for a legend and a caption


def styled() -> Any:
    return matplotlib.style.context(["default", STYLE])


class Figure(matplotlib.figure.Figure):
    """A figure that keeps its style whenever it is drawn, and the `data` behind it."""

    data: pd.DataFrame

    def draw(self, renderer: Any) -> None:
        with styled():
            super().draw(renderer)

    def savefig(self, *args: Any, **options: Any) -> None:
        with styled():
            super().savefig(*args, **options)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        self.savefig(buffer := io.BytesIO(), format="png", dpi=150)
        return buffer.getvalue(), {"width": round(110 * self.get_figwidth())}


def line(method: str) -> dict[str, Any]:
    colour, dashes, marker = LINES[method]
    style = (0, dashes) if dashes else "-"
    return {"color": colour, "linestyle": style, "marker": marker, "label": label(method)}


@contextlib.contextmanager
def panels(
    data: pd.DataFrame, count: int, width: str, across: int = 2, aspect: float = 0.72
) -> Iterator[tuple[Figure, list[Axes]]]:
    """A figure with `across` panels a row, or one if it is a column wide, and one legend."""
    inches = parameters.COLUMN_INCHES[parameters.read(width=width).width]
    columns = 1 if width.lower() == "one-column" else min(across, count)
    rows = math.ceil(count / columns)
    height = rows * min(aspect * inches / columns, 3.2, max(PAGE_INCHES / rows, 1.8))
    with styled():
        figure = Figure((inches, height), layout="constrained")
        figure.data = data
        axes = [figure.add_subplot(rows, columns, i + 1) for i in range(count)]
        yield figure, axes
        handles, names = _legend_entries(axes)
        if names and count % columns and LEGEND_ROW_INCHES * len(names) < height / rows:
            spare = figure.add_subplot(rows, columns, count + 1)
            spare.set_axis_off()
            spare.legend(handles, names, loc="center")
        elif names:
            _legend_below(figure, handles, names)


def _legend_entries(axes: list[Axes]) -> tuple[list[Any], list[str]]:
    """Each label once, with the methods first and always in one order."""
    entries: dict[str, Any] = {}
    for ax in axes:
        handles, names = ax.get_legend_handles_labels()
        entries |= dict(zip(names, handles, strict=True))
    names = [name for name in dict.fromkeys([*map(label, LINES), *entries]) if name in entries]
    return [entries[name] for name in names], names


def _legend_below(figure: Figure, handles: list[Any], names: list[str]) -> None:
    for rows in range(1, len(names) + 1):  # as few as fit
        columns = math.ceil(len(names) / rows)
        legend = figure.legend(handles, names, loc="outside lower center", ncols=columns)
        if columns == 1 or legend.get_window_extent().width < 0.97 * figure.bbox.width:
            break
        legend.remove()
    figure.set_figheight(figure.get_figheight() + LEGEND_ROW_INCHES * rows)


def log_axis(ax: Axes, name: str, base: int = 10) -> None:
    """Matplotlib's own exponents are set smaller than 8 pt, so these are plain characters."""

    def tick(value: float, _: Any) -> str:
        return f"{value:g}" if 0.01 <= value < 1e4 else power(round(math.log(value, base)), base)

    getattr(ax, f"set_{name}scale")("log", base=base)
    axis = getattr(ax, f"{name}axis")
    axis.set(major_locator=LogLocator(base, numticks=6), minor_locator=NullLocator())
    axis.set_major_formatter(FuncFormatter(tick))
