"""The one look of every figure. It is applied around our own drawing, never globally."""

import contextlib
import io
import math
import sys
from collections.abc import Iterable, Iterator
from itertools import cycle
from typing import Any

import matplotlib.figure
import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from hjlib._inputs.typed import inches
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
OURS = {
    "adaptive": ("#000000", (), "o"),
    "hjmds": ("#0072B2", (5, 1.5), "s"),
    "mhjmds": ("#E69F00", (1, 1), "^"),
}
COLOURS = ["#009E73", "#882255", "#56B4E9", "#D55E00", "#332288", "#CC79A7", "#999933", "#888888"]
DASHES = [(5, 1, 1, 1), (2, 2), (9, 1.5), (1, 2.5), (5, 1, 1, 1, 1, 1), (3, 1), (7, 1, 3, 1)]
MARKERS = "Dxv+*<P>12hp3d4"
LEGEND_ROW_INCHES = 0.18
PAGE_INCHES = 7.5  # the height for panels that leaves room for a legend and a caption


def styled() -> Any:
    return matplotlib.style.context(["default", STYLE])


class Figure(matplotlib.figure.Figure):
    """A figure that keeps its style whenever it is drawn, and the `data` behind it.

    `recipe` names the function of `hjlib.plots` that made it, with its further arguments.
    """

    data: pd.DataFrame
    recipe: dict[str, Any]

    def draw(self, renderer: Any) -> None:
        with styled():
            super().draw(renderer)

    def savefig(self, *args: Any, **options: Any) -> None:
        with styled():
            super().savefig(*args, **options)

    def show(self, warn: bool = True) -> None:
        self.join_pyplot()
        super().show(warn)

    def join_pyplot(self) -> None:
        from matplotlib import pyplot

        if self.canvas.manager is None:
            with matplotlib.rc_context({"figure.max_open_warning": 0}):
                pyplot.figure(FigureClass=lambda *args, **options: self)  # type: ignore[arg-type]

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        self.savefig(buffer := io.BytesIO(), format="png", dpi=150)
        return buffer.getvalue(), {"width": round(110 * self.get_figwidth())}


def lines(methods: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Each method's look. Ours are the same in every figure, and others take theirs in turn."""
    spare = zip(cycle(COLOURS), cycle(DASHES), cycle(MARKERS))
    looks: dict[str, dict[str, Any]] = {}
    for method in dict.fromkeys(methods):
        colour, dashes, marker = OURS.get(method.partition(" (")[0]) or next(spare)
        if any(look["marker"] == marker for look in looks.values()):  # a second run of ours
            colour, dashes, marker = next(spare)
        name = label(method)
        looks[method] = {"color": colour, "linestyle": (0, dashes) if dashes else "-"}
        looks[method] |= {"marker": marker, "label": f" {name}" if name[:1] == "_" else name}
    return looks


@contextlib.contextmanager
def panels(
    data: pd.DataFrame,
    count: int,
    width: str,
    ax: Any = None,
    across: int = 2,
    aspect: float = 0.72,
    **recipe: Any,
) -> Iterator[tuple[Figure, list[Axes]]]:
    """`count` panels with one legend, `across` a row on a full page and fewer in a column.

    Given `ax`, the panels are the user's own: one for all, or one each.
    """
    if ax is not None:
        axes = np.ravel(ax).tolist()
        if len(axes) not in (1, count):
            raise ValueError(f"ax must be one Axes or {count} of them, got {len(axes)}")
        with matplotlib.rc_context({"text.parse_math": False}):
            yield axes[0].figure, axes * (count // len(axes))
            axes[-1].legend(*_legend_entries(axes), fontsize="small")
        return
    wide = inches("width", width)
    columns = max(1, min(across, count, int(across * wide / 6.4)))
    rows = math.ceil(count / columns)
    height = rows * max(min(aspect * wide / columns, 4.2, PAGE_INCHES / rows), 1.8)
    with styled():
        figure = Figure((wide, height), layout="constrained")
        figure.data, figure.recipe = data, recipe
        axes = [figure.add_subplot(rows, columns, i + 1) for i in range(count)]
        yield figure, axes
        handles, names = _legend_entries(axes)
        if names and count % columns and LEGEND_ROW_INCHES * len(names) < height / rows:
            spare = figure.add_subplot(rows, columns, count + 1)
            spare.set_axis_off()
            spare.legend(handles, names, loc="center")
        elif names:
            _legend_below(figure, handles, names)
        # So that pyplot.show() shows it. Jupyter would then show it twice.
        if "matplotlib.pyplot" in sys.modules and "inline" not in matplotlib.get_backend():
            figure.join_pyplot()


def _legend_entries(axes: list[Axes]) -> tuple[list[Any], list[str]]:
    """Each label once: the lines first, and then the marks."""
    entries: dict[str, Any] = {}
    for ax in axes:
        handles, names = ax.get_legend_handles_labels()
        entries |= dict(zip(names, handles, strict=True))
    names = sorted(entries, key=lambda name: entries[name].get_linestyle() == "None")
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
