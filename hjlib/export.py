"""Writing a notebook's tables and figures, all at once or not at all (docs/formats.md)."""

import contextlib
import importlib.metadata
import inspect
import io
import json
import platform
from collections.abc import Iterable
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import pandas as pd

from hjlib import plots
from hjlib._figures.player import Player
from hjlib._figures.style import styled
from hjlib._formats import results as folder
from hjlib._formats.files import read_table, write_atomically
from hjlib._formats.results import checked
from hjlib._formats.text import Text, listing
from hjlib._inputs.typed import say
from hjlib._problems import as_given
from hjlib._sweeps.peers.catalogue import PEERS
from hjlib._tables import cells as tables
from hjlib._tables.latex import figure_float, to_latex
from hjlib._usercode.loading import name_of
from hjlib._version import __version__
from hjlib.parameters import WITHOUT_EFFECT, among, read

__all__ = ["Export", "begin"]

PACKAGES = ("numpy", "scipy", "pandas", "matplotlib", "optiprofiler")
KINDS = (".csv", ".tex", ".md", ".json", ".pdf", ".png", ".gif")
ROWS_SHOWN = 60


class Export:
    """Collects results for `out`/data/`section` and `out`/figures/`section`.

    `parameters` comes from `parameters.read`. Nothing is written before `finish`.
    """

    def __init__(self, section: str, parameters: SimpleNamespace) -> None:
        self._section, given = checked(section), vars(parameters)
        self._out = Path(given.get("out") or ".").expanduser()
        effective = {name: value for name, value in given.items() if name not in WITHOUT_EFFECT}
        self._parameters = json.loads(json.dumps(effective, default=_plain))
        self._files: dict[str, bytes] = {}
        self._notes: dict[str, Any] = {"figures": {}}
        if not folder.read_manifest(self._out, section):  # then any table there is someone else's
            files = folder.unlisted(self._out, section)
            folder.refuse(path for path in files if path.suffix in KINDS)
        earlier = folder.read_manifest(self._out, section).get("parameters", {})
        if changed := [name for name in earlier if earlier[name] != self._parameters.get(name)]:
            say(
                f"this run will replace earlier results, which had other values of "
                f"{listing(changed)}. To keep both, give each run its own `out`"
            )

    def data(self, name: str, table: pd.DataFrame) -> None:
        """Keep a table as CSV alone. Row labels, as of a `groupby`, become its first columns."""
        self._add_csv(name, tables.flat(table))
        if name == "runs":  # so that `gather` can tell if some are lost
            self._notes["runs"] = len(table)

    def table(self, name: str, table: pd.DataFrame, caption: str) -> Any:
        """Keep a table as CSV, LaTeX and Markdown, and give it back for display."""
        from IPython.display import HTML

        self.data(name, table := tables.flat(table))
        self._add(
            "data", f"{name}.tex", to_latex(table, caption, f"{self._section}-{name}").encode()
        )
        self._add("data", f"{name}.md", tables.to_markdown(table, caption).encode())
        if len(table) > ROWS_SHOWN:
            caption += f" The first {ROWS_SHOWN} of {len(table)} rows; {name}.csv has all."
        return HTML(tables.to_html(table.head(ROWS_SHOWN), caption))

    def figure(self, name: str, figure: Any, caption: str = "") -> Any:
        """Keep a figure as PDF and PNG, or an animation as GIF, with its data, and give it back.

        With a caption, a LaTeX float stands beside the PDF.
        """
        for file, content in _figure_files(self._section, name, figure, caption).items():
            self._add("figures", file, content)
        notes: dict[str, Any] = {"caption": caption} if caption else {}
        if hasattr(figure.figure, "data"):  # one of the user's own has none
            self._add_csv(f"figure_{name}", figure.figure.data)
            recipe = dict(figure.figure.recipe)
            for argument, value in recipe.items():
                if isinstance(value, pd.DataFrame):
                    self._add_csv(table := f"figure_{name}_{argument}", value)
                    recipe[argument] = {"table": table}
            if any(labels := figure.figure.own_labels()):
                recipe["labels"] = labels
            notes |= recipe
        if notes:
            self._notes["figures"][name] = notes
        return figure

    def finish(self, summary: str) -> Text:
        """Write everything, with a summary and a manifest, and give the summary back."""
        self._add("data", "summary.md", f"{summary}\n".encode())
        manifest = {
            "format": folder.FORMAT,
            "version": folder.VERSION,
            "trial": False,
            "parameters": self._parameters,
            "packages": _versions(),
            **self._notes,
            "files": sorted(self._files),
        }
        last = {f"data/{self._section}/manifest.json": folder.manifest_bytes(manifest)}
        folder.publish(self._out, self._files | last)
        return Text(summary)

    def _add_csv(self, name: str, table: pd.DataFrame) -> None:
        self._add("data", f"{name}.csv", folder.to_csv(table).encode())

    def _add(self, kind: str, name: str, content: bytes) -> None:
        self._files[f"{kind}/{self._section}/{checked(name)}"] = content


def begin(section: str, variables: dict[str, Any], single: Iterable[str] = ()) -> Export:
    """Check the parameters among a notebook's `globals()`, and start the export of its results.

    Each is left, cleaned, in its own variable: a grid as a list, unless it is named in `single`.
    The manifest must record what ran, so `finish` refuses if one has been changed since.
    """
    return _OfNotebook(section, variables, list(single))


class _OfNotebook(Export):
    def __init__(self, section: str, variables: dict[str, Any], single: list[str]) -> None:
        self._variables, self._single = variables, single
        self._names = among(variables)
        if "out" in variables:
            variables["out"] = read(out=variables["out"]).out
        folder.mark_unfinished(Path(variables.get("out") or ".").expanduser(), checked(section))
        self._at_first = self._current()
        variables.update(self._at_first)
        self._at_first = self._current()  # with lists of its own, which an edit in place misses
        super().__init__(section, SimpleNamespace(**self._at_first))

    def _current(self) -> dict[str, Any]:
        given = {name: as_given(self._variables.get(name)) for name in self._names}
        return vars(read(self._single, **given))

    def finish(self, summary: str) -> Text:
        now = self._current()
        if changed := [name for name in now if now[name] != self._at_first[name]]:
            raise RuntimeError(
                f"{listing(changed)} changed after `begin`, so the results may be of other values "
                "than the manifest would record, and nothing was written. Set the new values in "
                "the parameters' cell, and run all cells"
            )
        return super().finish(summary)


def redraw(out: Path, section: str, width: str) -> list[Path]:
    """Draw a section's figures again from their data, into a folder named for the width."""
    data, files = out / "data" / checked(section), dict[str, bytes]()
    figures = folder.read_manifest(out, section).get("figures", {})
    if not (recipes := {name: notes for name, notes in figures.items() if "plot" in notes}):
        raise ValueError(f"{data} lists no figures to redraw: run its notebook once, or give --out")
    for name, recipe in recipes.items():
        if (plot := recipe.pop("plot")) not in plots.__all__:
            raise ValueError(f"{data}: the manifest names no figure of hjlib's, but {plot!r}")
        draw, labels = getattr(plots, plot), recipe.pop("labels", [])
        caption = recipe.pop("caption", "")
        first = next(iter(inspect.signature(draw).parameters))
        arguments = {first: {"table": f"figure_{name}"}} | recipe
        for key, value in arguments.items():
            if isinstance(value, dict):
                arguments[key] = read_table(data / f"{checked(value['table'])}.csv")
        figure = draw(**arguments, width=width)
        for ax, own in zip(figure.figure.axes, labels, strict=False):
            ax.set(**own)
        files |= _figure_files(section, name, figure, caption)
    paths = {out / "figures" / f"{section}-{width}" / name: files[name] for name in files}
    # No manifest lists these, so an earlier drawing is known by its maker's mark.
    there = (path for path in paths if path.exists() and path.read_bytes() != paths[path])
    folder.refuse(path for path in there if b"Matplotlib" not in path.read_bytes())
    write_atomically(paths)
    return list(paths)


def _figure_files(section: str, name: str, figure: Any, caption: str) -> dict[str, bytes]:
    checked(name)
    if isinstance(figure, Player):
        comment = b"!\xfe\x0aMatplotlib\0"  # the mark that a PDF or a PNG has anyway
        return {f"{name}.gif": figure._gif()[:-1] + comment + b";"}
    files = {}
    for kind, metadata in (("pdf", {"CreationDate": None}), ("png", {})):
        with styled():  # a figure of the user's own gets our fonts' type and resolution too
            figure.savefig(buffer := io.BytesIO(), format=kind, metadata=metadata)
        files[f"{name}.{kind}"] = buffer.getvalue()
    if caption:
        latex = figure_float(
            f"{name}.pdf", figure.figure.get_figwidth(), caption, f"{section}-{name}"
        )
        files[f"{name}.tex"] = latex.encode()
    return files


def _plain(value: Any) -> str:
    return name_of(value) if callable(value) else str(getattr(value, "name", value))


def _versions() -> dict[str, str]:
    versions = {"python": ".".join(platform.python_version_tuple()[:2]), "hjlib": __version__}
    for package in dict.fromkeys([*PACKAGES, *(str(peer.package) for peer in PEERS.values())]):
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            versions[package] = importlib.metadata.version(package)
    return versions
