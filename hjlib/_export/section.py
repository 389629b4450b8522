"""Collecting the tables and figures of one section of results (docs/formats.md)."""

import contextlib
import importlib.metadata
import json
import platform
import unicodedata
from collections.abc import Iterable
from types import SimpleNamespace
from typing import Any

import pandas as pd

from hjlib._analysis.fingerprints import Fingerprints
from hjlib._export import kernel
from hjlib._figures.player import Player
from hjlib._figures.style import picture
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
Result = tuple[str, str]  # "table" or "figure", and its name


class Export:
    """Collects results for `out`/data/`section` and `out`/figures/`section`.

    `parameters` comes from `parameters.read`. Nothing is written before `finish`. Two results
    cannot share a name, but a notebook's cell that is run again replaces what it gave before.
    """

    def __init__(self, section: str, parameters: SimpleNamespace) -> None:
        self._section, given = checked(section), vars(parameters)
        self._out, self._data = prepare(given.get("out")), f"data/{section}"
        folder.read_manifest(self._out, section)  # one of a later release is refused now
        effective = {name: value for name, value in given.items() if name not in WITHOUT_EFFECT}
        self._manifest: dict[str, Any] = {
            "trial": False,
            "parameters": json.loads(json.dumps(effective, default=_plain)),
            "packages": _versions(),
            "figures": {},
        }
        self._files: dict[Result, Files] = {}
        self._unwritten: dict[Result, kernel.Execution] = {}  # and when each was given
        self._fingerprints = Fingerprints()
        self._fingerprints.add(given.get("problems", ()), given.get("methods", ()))

    def data(self, name: str, table: pd.DataFrame) -> None:
        """Keep a table as CSV alone, unless it is empty.

        Row labels, as of a `groupby`, become its first columns.
        """
        flat = tables.flat(table)
        files = {} if flat.empty else {f"{self._data}/{name}.csv": folder.to_csv(flat)}
        self._add_table(name, table, files)

    def table(self, name: str, table: pd.DataFrame, caption: str) -> None:
        """Keep a table as CSV, LaTeX and Markdown, unless it has no columns."""
        flat, stem, files = tables.flat(table), f"{self._data}/{name}", {}
        if len(flat.columns):
            files = {
                f"{stem}.csv": folder.to_csv(flat),
                f"{stem}.tex": to_latex(flat, caption, f"{self._section}-{name}").encode(),
                f"{stem}.md": tables.to_markdown(flat, caption).encode(),
            }
        self._add_table(name, table, files)

    def figure(self, name: str, figure: Any, caption: str = "") -> Any:
        """Keep a figure as PDF and PNG, or an animation as GIF, with its data, and give it back.

        With a caption, a LaTeX float stands beside the PDF.
        """
        notes: dict[str, Any] = {"caption": caption} if caption else {}
        files = figure_files(f"figures/{self._section}", self._section, name, figure, caption)
        drawn = figure.figure  # that of an animation, or itself
        if hasattr(drawn, "data"):  # one of the user's own has none
            files[f"{self._data}/figure_{name}.csv"] = folder.to_csv(drawn.data)
            for argument, value in drawn.recipe.items():
                notes[argument] = value
                if isinstance(value, pd.DataFrame):
                    table = f"figure_{name}_{argument}"
                    files[f"{self._data}/{table}.csv"] = folder.to_csv(value)
                    notes[argument] = {"table": table}
            if any(drawn.own_labels()):
                notes["labels"] = drawn.own_labels()
        self._add(("figure", name), files)
        self._manifest["figures"].pop(name, None)
        if notes:
            self._manifest["figures"][name] = notes
        return figure

    def finish(self, summary: str) -> Text:
        """Write everything, with a summary and a manifest, and give the summary back."""
        files = {f"{self._data}/summary.md": f"{summary}\n".encode()}
        for of_one in self._files.values():
            files |= of_one
        manifest = self._manifest | {"files": sorted(files), "digests": folder.digests(files)}
        files[f"{self._data}/manifest.json"] = folder.manifest_bytes(manifest)
        publish(self._out, files, [self._section])
        self._unwritten.clear()
        return Text(summary)

    def _add_table(self, name: str, table: pd.DataFrame, files: Files) -> None:
        if checked(name).lower() in ("summary", "manifest"):
            raise ValueError(f"{name!r} is the name of a file that `finish` writes; take another")
        self._add(("table", name), files)
        if name == "runs":
            self._note_runs(table)

    def _note_runs(self, runs: pd.DataFrame) -> None:
        """Put into the manifest what `gather` needs to know."""
        sweep = {key: runs.attrs[key] for key in ("relative", "budget") if key in runs.attrs}
        self._manifest.update(runs=len(runs), sweep=sweep, fingerprints=self._fingerprints.notes())

    def _add(self, result: Result, files: Files) -> None:
        now, earlier = kernel.execution(), self._unwritten.get(result)
        # What has been written may be replaced, as `finish` keeps what would be lost.
        may_replace = not earlier or now.repeats(earlier)
        for other, theirs in self._files.items():
            if _stems(theirs) & _stems(files) and not (other == result and may_replace):
                raise ValueError(
                    f"two results, {other[1]!r} and {result[1]!r}, would share a file; rename one"
                )
        self._files[result], self._unwritten[result] = files, now


def _stems(paths: Iterable[str]) -> set[str]:
    """Give the paths without their endings, as a disk that ignores case would see them."""
    return {unicodedata.normalize("NFC", path).rpartition(".")[0].casefold() for path in paths}


def figure_files(place: str, section: str, name: str, figure: Any, caption: str) -> Files:
    """Give a figure's files, by their paths in the folder `place`."""
    stem = f"{place}/{checked(name)}"
    if isinstance(figure, Player):
        return {f"{stem}.gif": figure._gif()}
    files = {
        f"{stem}.pdf": picture(figure, format="pdf", metadata={"CreationDate": None}),
        f"{stem}.png": picture(figure, format="png"),
    }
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
