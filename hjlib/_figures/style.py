"""What all figures share: the style, each method's look, and panels with one legend."""

import contextlib
import io
import itertools
import math
import re
import string
import sys
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import matplotlib.figure
import numpy as np
import pandas as pd
from matplotlib import rcParams, rcParamsDefault
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.colors import Colormap, to_rgb
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullLocator

from hjlib._analysis.labels import label
from hjlib._formats.text import for_latex, power
from hjlib._inputs.typed import inches

STYLE = matplotlib.rc_params_from_file(
    Path(__file__).with_name("hjlib.mplstyle"), use_default_template=False
)
DASHED = (5, 1.5)
LONG_DASHES = (9, 1.5)
SHORT_DASHES = (2, 2)
DOTTED = (1, 1)
SPARSE_DOTS = (1, 2.5)
DASH_DOT = (5, 1, 1, 1)
DASH_DOT_DOT = (5, 1, 1, 1, 1, 1)
# A look is a colour, dashes and a marker; the last two tell methods apart in grey. No two share a
# colour. Most are those of Okabe and Ito, and of Paul Tol.
LOOKS: dict[str, Any] = {
    "adaptive": ("#000000", (), "o"),
    "hjmds": ("#0072B2", DASHED, "s"),
    "mhjmds": ("#E69F00", DOTTED, "^"),
    "mhjmds-no-base-move": ("#009E73", (), "s"),
    "mhjmds-literal": ("#661100", DASHED, "^"),
    "mhjmds-no-contraction": ("#882255", DOTTED, "D"),
    "mhjmds-no-expansion": ("#117733", DASH_DOT, "x"),
    "adaptive-no-learning": ("#CC3311", LONG_DASHES, "v"),
    "adaptive-no-growth": ("#EE99AA", LONG_DASHES, "+"),
    "adaptive-no-expansion": ("#332288", SPARSE_DOTS, "*"),
    "adaptive-no-restarts": ("#997700", DASH_DOT_DOT, "<"),
    "adaptive-no-noise": ("#AA4499", (), "P"),
    "adaptive-no-ranks": ("#888888", DASHED, ">"),
    "adaptive-no-smoothness-test": ("#555555", DOTTED, "d"),
    "nelder-mead": ("#994455", LONG_DASHES, "h"),
    "nelder-mead-wide": ("#AAAAAA", SHORT_DASHES, "p"),
    "powell": ("#225522", SPARSE_DOTS, "+"),
    "cobyqa": ("#CC79A7", LONG_DASHES, "<"),
    "bfgs": ("#EE3377", SHORT_DASHES, "x"),
    "slsqp": ("#D55E00", DASH_DOT, "D"),
    "newuoa": ("#56B4E9", SHORT_DASHES, "v"),
    "praxis": ("#EE8866", DASH_DOT_DOT, "*"),
    "pymoo": ("#44AA99", SPARSE_DOTS, "X"),
    "cma-es": ("#7B3294", DASH_DOT, "d"),
    "py-bobyqa": ("#004488", DASHED, "P"),
    "py-bobyqa-noisy": ("#6699CC", DASH_DOT_DOT, "o"),
    "nomad": ("#999933", SHORT_DASHES, ">"),
}
# Any other name, as a new peer's, picks from these by its digest, so it keeps its look in every
# figure. None is the colour of a method that the notebooks draw.
COLOURS = """#7B3294 #994455 #6699CC #117733 #CC3311 #997700 #332288 #225522 #AA4499 #888888 #661100
    #555555 #EE3377""".split()  # noqa: SIM905
DASHES = [(7, 2), (3, 1), (11, 1.5), (4, 1, 1, 1, 1, 1), (8, 1, 2, 1), (1.5, 1.5, 4, 1.5), (4, 3)]
MARKERS = "v*<P>dphX8H"
LEGEND_ROW_INCHES = 0.18
PAGE_INCHES = 7.5  # the height for panels that leaves room for a legend and a caption


def styled() -> Any:
    """Our style, wherever the user's rcParams are still Matplotlib's defaults."""
    ours = {key: value for key, value in STYLE.items() if not _is_changed(key)}
    if _is_changed("font.family"):  # a journal's font may lack some symbols
        ours["font.family"] = [*rcParams["font.family"], "DejaVu Sans"]
    return matplotlib.rc_context(ours)


def _is_changed(key: Any) -> bool:
    return bool(rcParams[key] != rcParamsDefault[key])


def colour_map(default: str | Colormap) -> Colormap:
    """Give the user's `image.cmap` if they have set one, and otherwise `default`."""
    return matplotlib.colormaps.get_cmap(
        rcParams["image.cmap"] if _is_changed("image.cmap") else default
    )


def colour(default: str) -> str:
    """Give a colour for what is no method's line: its grey, if the user has chosen the colours."""
    return f"{lightness(default):.2f}" if _is_changed("axes.prop_cycle") else default


def lightness(of: Any) -> float:
    """Give a colour's luma, from 0 for black to 1 for white."""
    return float(np.dot(to_rgb(of), (0.299, 0.587, 0.114)))


def plain(text: str) -> str:
    """Text that Matplotlib shows as it is, also if the user has TeX set it."""
    if rcParams["text.usetex"]:
        return "\n".join(map(for_latex, text.split("\n")))
    text = text.replace("$", r"\$")
    if rcParams["pgf.texsystem"] == "pdflatex":  # which knows no Greek letters
        return re.sub("[^ -~\n]+", lambda match: for_latex(match[0]), text)
    return text


def describe(ax: Axes, **texts: str) -> None:
    ax.set(**{name: plain(text) for name, text in texts.items()})


class Figure(matplotlib.figure.Figure):
    """A figure with the `data` behind it.

    `recipe` names the function of `hjlib.plots` that made it, with its further arguments.
    """

    data: pd.DataFrame
    recipe: dict[str, Any]
    labels_as_drawn: list[dict[str, str]]

    def labels(self) -> list[dict[str, str]]:
        return [{"xlabel": ax.get_xlabel(), "ylabel": ax.get_ylabel()} for ax in self.axes]

    def own_labels(self) -> list[dict[str, str]]:
        """For each panel, the axis labels that the user has changed."""
        pairs = zip(self.labels(), self.labels_as_drawn, strict=False)
        return [dict(sorted(now.items() - drawn.items())) for now, drawn in pairs]

    def savefig(self, fname: Any, **options: Any) -> None:
        # PdfPages embeds its fonts when it closes, so their type must not change in between.
        with contextlib.nullcontext() if isinstance(fname, PdfPages) else styled():
            super().savefig(fname, **options)

    def show(self, warn: bool = True) -> None:
        self.join_pyplot()
        super().show(warn)

    def join_pyplot(self) -> None:
        from matplotlib import pyplot

        if self.canvas.manager is None:
            with matplotlib.rc_context({"figure.max_open_warning": 0}):
                pyplot.figure(FigureClass=lambda *args, **options: self)  # type: ignore[arg-type]

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        return picture(self, format="png", dpi=150), {"width": round(110 * self.get_figwidth())}


def picture(figure: matplotlib.figure.Figure, **options: Any) -> bytes:
    """Give a figure as a file, in our fonts' type and resolution also if it is the user's own."""
    before = [(ax, ax.get_position(original=True), ax.get_in_layout()) for ax in figure.axes]
    with styled():
        figure.savefig(file := io.BytesIO(), **options)
    for ax, position, in_layout in before:  # or the next picture would differ in its last digits
        ax.set(position=position, in_layout=in_layout)
    return file.getvalue()


def lines(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Give each line's look. "hjmds (2)" has that of "hjmds", unless another line has taken it.

    What the user's `axes.prop_cycle` sets is taken from there, in turn.
    """
    taken: dict[str, tuple[Any, ...]] = {}
    for name in dict.fromkeys(names):
        spellings = (name.partition(" (")[0], name, *(f"{name} {i}" for i in range(9)))
        looks = [LOOKS.get(spelling) or _by_digest(spelling) for spelling in spellings]
        taken[name] = next((look for look in looks if look not in taken.values()), looks[0])
    cycle: Any = itertools.cycle(
        rcParams["axes.prop_cycle"] if _is_changed("axes.prop_cycle") else [{}]
    )
    return {
        name: {"color": ink, "linestyle": (0, dashes) if dashes else "-", "marker": marker}
        | next(cycle)
        | {"label": plain(re.sub("^_", " _", label(name)))}  # a legend hides what starts with _
        for name, (ink, dashes, marker) in taken.items()
    }


def _by_digest(name: str) -> tuple[Any, ...]:
    number = zlib.crc32(name.encode())  # the three counts are coprime, so all 1,001 looks occur
    return tuple(choices[number % len(choices)] for choices in (COLOURS, DASHES, MARKERS))


@contextlib.contextmanager
def panels(
    data: pd.DataFrame,
    count: int,
    width: str,
    recipe: dict[str, Any],
    ax: Any = None,
    across: int = 2,
    aspect: float = 0.72,
    narrowest: float = 3.2,
) -> Iterator[tuple[Figure, list[Axes]]]:
    """`count` panels with one legend: `across` a row, or fewer if under `narrowest` inches each.

    Given `ax`, the panels are the user's own: one for all, or one each.
    """
    if ax is not None:
        axes = np.ravel(ax).tolist()
        if len(axes) not in (1, count):
            raise ValueError(f"ax must be one Axes or {count} of them, got {len(axes)}")
        yield axes[0].figure.figure, axes * (count // len(axes))
        axes[-1].legend(*_legend_entries(axes), fontsize="small")
        return
    wide = inches("width", width)
    columns = max(1, min(across, count, int(wide / narrowest)))
    rows = math.ceil(count / columns)
    height = rows * max(min(aspect * wide / columns, 4.2, PAGE_INCHES / rows), 1.7)
    with styled():
        figure = Figure((wide, height), layout="constrained")
        figure.data, figure.recipe = data, recipe
        axes = [figure.add_subplot(rows, columns, i + 1) for i in range(count)]
        yield figure, axes
        if count > 1:
            _letter([panel for panel in axes if panel.axison], wide / columns)
        _legend_below(figure, *_legend_entries(axes))
        for panel in figure.axes:  # ticks are made on first use, and later ones copy these
            panel.get_xticklabels(), panel.get_yticklabels()
        figure.labels_as_drawn = figure.labels()
    # So that pyplot.show() shows it. Jupyter would then show it twice.
    if "matplotlib.pyplot" in sys.modules and "inline" not in matplotlib.get_backend():
        figure.join_pyplot()


def _letter(axes: list[Axes], inches: float) -> None:
    """So that a caption can name each panel: over the y axis, and above a title that is as wide."""
    to_inches = axes[0].figure.dpi_scale_trans.inverted()
    titles = [ax.title.get_window_extent().transformed(to_inches) for ax in axes]
    lift = max((72 * box.height + 3 for box in titles if box.width > 0.58 * inches), default=0)
    place: Any = {"xycoords": "axes fraction", "textcoords": "offset points", "ha": "right"}
    for letter, ax in zip(string.ascii_lowercase, axes, strict=False):
        ax.annotate(f"({letter})", (0, 1), (-3, 6 + lift), **place)


def _legend_entries(axes: list[Axes]) -> tuple[list[Any], list[str]]:
    """Give each label once: the lines first, and then the marks."""
    entries: dict[str, Any] = {}
    for ax in axes:
        if legend := ax.get_legend():  # the user's, whose entries need not be labels of artists
            pairs = zip(legend.texts, legend.legend_handles, strict=True)
            entries |= {text.get_text(): handle for text, handle in pairs}
        handles, names = ax.get_legend_handles_labels()
        entries |= dict(zip(names, handles, strict=True))
    names = sorted(entries, key=lambda name: _is_mark(entries[name]))
    return [entries[name] for name in names], names


def _is_mark(handle: Any) -> bool:
    return isinstance(handle, Line2D) and handle.get_linestyle() == "None"


def _legend_below(figure: Figure, handles: list[Any], names: list[str]) -> None:
    for rows in range(1, len(names) + 1):  # as few as fit
        columns = math.ceil(len(names) / rows)
        legend = figure.legend(handles, names, loc="outside lower center", ncols=columns)
        if columns == 1 or legend.get_window_extent().width < 0.97 * figure.bbox.width:
            return figure.set_figheight(figure.get_figheight() + LEGEND_ROW_INCHES * rows)
        legend.remove()


def log_axis(ax: Axes, name: str, base: int = 10) -> None:
    """Matplotlib's own exponents are set smaller than 8 pt, so these are plain characters."""

    def tick(value: float, _: Any) -> str:
        if 0.01 <= value < 1e4:
            return f"{value:g}"
        return plain(power(round(math.log(value, base)), base))

    getattr(ax, f"set_{name}scale")("log", base=base)
    getattr(ax, f"{name}axis").set(
        major_locator=LogLocator(base, numticks=6),
        minor_locator=NullLocator(),
        major_formatter=tick,
    )
