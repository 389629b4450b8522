"""Collecting the tables and figures of one section of results (docs/formats.md)."""

import contextlib
import importlib.metadata
import io
import json
import platform
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import pandas as pd
from IPython.display import HTML

from hjlib._analysis.fingerprints import Fingerprints
from hjlib._export import kernel
from hjlib._figures.player import Player
from hjlib._figures.style import styled
from hjlib._formats import results as folder
from hjlib._formats.publish import prepare, publish
from hjlib._formats.results import Files, checked
from hjlib._formats.text import Text
from hjlib._parameters import WITHOUT_EFFECT
from hjlib._sweeps.peers.catalogue import PEERS
from hjlib._tables import cells as tables
from hjlib._tables.latex import figure_float, to_latex
from hjlib._usercode.loading import name_of
from hjlib._version import __version__

PACKAGES = ("numpy", "scipy", "pandas", "matplotlib", "optiprofiler")
ROWS_SHOWN = 60


@dataclass
class _Result:
    """The files of one table or figure, by their paths, and what the manifest says of it."""

    files: Files
    notes: dict[str, Any]
    given_in: kernel.Execution
    written: bool = False


class Export:
    """Collects results for `out`/data/`section` and `out`/figures/`section`.

    `parameters` comes from `parameters.read`. Nothing is written before `finish`. Two results
    cannot share a name, but a notebook's cell that is run again replaces what it gave before.
    """

    def __init__(self, section: str, parameters: SimpleNamespace) -> None:
        self._section, given = checked(section), vars(parameters)
        self._out = Path(given.get("out") or ".").expanduser()
        prepare(self._out)
        folder.read_manifest(self._out, section)  # one of a later release is refused now
        effective = {name: value for name, value in given.items() if name not in WITHOUT_EFFECT}
        self._parameters = json.loads(json.dumps(effective, default=_plain))
        self._results: dict[tuple[str, str], _Result] = {}  # by folder and name
        self._fingerprints = Fingerprints()
        self._fingerprints.add(given.get("problems", ()), given.get("methods", ()))

    def data(self, name: str, table: pd.DataFrame) -> None:
        """Keep a table as CSV alone, unless it is empty.

        Row labels, as of a `groupby`, become its first columns.
        """
        flat = tables.flat(table)
        files = {} if flat.empty else {f"{name}.csv": folder.to_csv(flat)}
        self._add("data", name, self._under("data", files), self._about(name, table))

    def table(self, name: str, table: pd.DataFrame, caption: str) -> Any:
        """Keep a table as CSV, LaTeX and Markdown, and give it back for display.

        One that has no columns writes no file.
        """
        flat = tables.flat(table)
        if flat.columns.empty:
            return self.data(name, flat)
        files = {
            f"{name}.csv": folder.to_csv(flat),
            f"{name}.tex": to_latex(flat, caption, f"{self._section}-{name}").encode(),
            f"{name}.md": tables.to_markdown(flat, caption).encode(),
        }
        self._add("data", name, self._under("data", files), self._about(name, table))
        if len(flat) > ROWS_SHOWN:
            caption += f" The first {ROWS_SHOWN} of {len(flat)} rows; {name}.csv has all."
        return HTML(tables.to_html(flat.head(ROWS_SHOWN), caption))

    def figure(self, name: str, figure: Any, caption: str = "") -> Any:
        """Keep a figure as PDF and PNG, or an animation as GIF, with its data, and give it back.

        With a caption, a LaTeX float stands beside the PDF.
        """
        notes: dict[str, Any] = {"caption": caption} if caption else {}
        data = {}
        if hasattr(figure.figure, "data"):  # one of the user's own has none
            data[f"figure_{name}.csv"] = folder.to_csv(figure.figure.data)
            for argument, value in figure.figure.recipe.items():
                notes[argument] = value
                if isinstance(value, pd.DataFrame):
                    data[f"figure_{name}_{argument}.csv"] = folder.to_csv(value)
                    notes[argument] = {"table": f"figure_{name}_{argument}"}
            labels = figure.figure.own_labels()
            if any(labels):
                notes["labels"] = labels
        files = figure_files(f"figures/{self._section}", self._section, name, figure, caption)
        self._add("figures", name, files | self._under("data", data), notes)
        return figure

    def finish(self, summary: str) -> Text:
        """Write everything, with a summary and a manifest, and give the summary back."""
        files = self._under("data", {"summary.md": f"{summary}\n".encode()})
        manifest: dict[str, Any] = {"trial": False, "parameters": self._parameters}
        manifest |= {"packages": _versions(), "figures": {}}
        for (kind, name), result in self._results.items():
            files |= result.files
            if kind == "data":
                manifest |= result.notes
            elif result.notes:
                manifest["figures"][name] = result.notes
        manifest |= {"files": sorted(files), "digests": folder.digests(files)}
        files |= self._under("data", {"manifest.json": folder.manifest_bytes(manifest)})
        publish(self._out, files, [self._section])
        for result in self._results.values():
            result.written = True
        return Text(summary)

    def _about(self, name: str, table: pd.DataFrame) -> dict[str, Any]:
        """Give what `gather` needs to know of a table of runs."""
        if name != "runs":
            return {}
        sweep = {key: table.attrs[key] for key in ("relative", "budget") if key in table.attrs}
        return {"runs": len(table), "sweep": sweep, "fingerprints": self._fingerprints.notes()}

    def _under(self, kind: str, files: Files) -> Files:
        return {f"{kind}/{self._section}/{name}": content for name, content in files.items()}

    def _add(self, kind: str, name: str, files: Files, notes: dict[str, Any]) -> None:
        new = _Result(files, notes, kernel.execution())
        if checked(name).lower() in ("summary", "manifest") and kind == "data":
            raise ValueError(f"{name!r} is the name of a file that `finish` writes; take another")
        for key, earlier in self._results.items():
            # What has been written is kept by `finish`, if it would be lost.
            if key == (kind, name) and (earlier.written or new.given_in.repeats(earlier.given_in)):
                continue
            if _stems(earlier.files) & _stems(files):
                raise ValueError(
                    f"two results, {key[1]!r} and {name!r}, would share a file; rename one"
                )
        self._results[kind, name] = new


def _stems(paths: Iterable[str]) -> set[str]:
    """Give the paths without their endings, as a disk that ignores case would see them."""
    return {unicodedata.normalize("NFC", path).rpartition(".")[0].casefold() for path in paths}


def figure_files(place: str, section: str, name: str, figure: Any, caption: str) -> Files:
    """Give a figure's files, by their paths in the folder `place`."""
    stem = f"{place}/{checked(name)}"
    if isinstance(figure, Player):
        return {f"{stem}.gif": figure._gif()}
    files = {}
    before = [(ax, ax.get_position(original=True), ax.get_in_layout()) for ax in figure.figure.axes]
    for kind, metadata in (("pdf", {"CreationDate": None}), ("png", {})):
        with styled():  # a figure of the user's own gets our fonts' type and resolution too
            figure.savefig(buffer := io.BytesIO(), format=kind, metadata=metadata)
        files[f"{stem}.{kind}"] = buffer.getvalue()
    for ax, position, in_layout in before:  # or the next export would differ in its last digits
        ax.set(position=position, in_layout=in_layout)
    if caption:
        latex = figure_float(
            f"{stem}.pdf", figure.figure.get_figwidth(), caption, f"{section}-{name}"
        )
        files[f"{stem}.tex"] = latex.encode()
    return files


def _plain(value: Any) -> str:
    return name_of(value) if callable(value) else str(getattr(value, "name", value))


def _versions() -> dict[str, str]:
    versions = {"python": ".".join(platform.python_version_tuple()[:2]), "hjlib": __version__}
    for package in dict.fromkeys([*PACKAGES, *(str(peer.package) for peer in PEERS.values())]):
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            versions[package] = importlib.metadata.version(package)
    return versions
