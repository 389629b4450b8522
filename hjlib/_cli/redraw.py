"""Drawing a section's figures again, from their exported data."""

import inspect
from pathlib import Path
from typing import Any

from hjlib import plots
from hjlib._export.section import figure_files
from hjlib._formats.files import read_table
from hjlib._formats.publish import publish
from hjlib._formats.results import Files, checked, read_manifest
from hjlib._inputs.typed import say


def redraw(out: Path, section: str, width: str) -> list[Path]:
    """Draw them into a folder named for the width. One that cannot be drawn is named."""
    data, place = out / "data" / checked(section), f"figures/{section}-{width}"
    files: Files = {}
    for name, recipe in read_manifest(out, section).get("figures", {}).items():
        caption = recipe.pop("caption", "")
        try:
            figure = _drawn(data, name, recipe, width)
        except (ValueError, TypeError, KeyError) as error:
            say(f"the figure {name!r} cannot be drawn again: {error}")
        else:
            files |= figure_files(place, section, name, figure, caption)
    if not files:
        raise ValueError(f"{data} lists no figures to redraw: run its notebook once, or give --out")
    publish(out, files, record=f"{place}/manifest.json")
    return [out / name for name in files]


def _drawn(data: Path, name: str, recipe: dict[str, Any], width: str) -> Any:
    plot, labels = recipe.pop("plot", None), recipe.pop("labels", [])
    if plot not in plots.__all__:
        raise ValueError("it was not made by a function that hjlib.plots has now")
    draw = getattr(plots, plot)
    first = next(iter(inspect.signature(draw).parameters))
    arguments = {first: {"table": f"figure_{name}"}} | recipe
    for key, value in arguments.items():
        if isinstance(value, dict):
            arguments[key] = read_table(data / f"{checked(value['table'])}.csv")
    figure = draw(**arguments, width=width)
    for ax, own in zip(figure.figure.axes, labels, strict=False):
        ax.set(**own)
    return figure
