"""Writing a notebook's tables and figures, all at once or not at all (docs/formats.md)."""

import contextlib
import importlib.metadata
import inspect
import io
import json
import os
import platform
import re
import sys
import warnings
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import pandas as pd

from hjlib import __version__, plots
from hjlib._files import check_format, write_atomically
from hjlib._render import Figure, for_markdown, from_csv, to_csv, to_html, to_latex, to_markdown
from hjlib._sweeps import PEERS
from hjlib._usercode.source import name_of
from hjlib.parameters import WITHOUT_EFFECT
from hjlib.prose import Text

__all__ = ["Export"]

FORMAT, VERSION = "hjlib-results", 1
PACKAGES = ("numpy", "scipy", "pandas", "matplotlib", "optiprofiler")
NAME = r"\w[\w.-]*"
ROWS_SHOWN = 60


class Export:
    """Collects results for `out`/data/`section` and `out`/figures/`section`.

    `parameters` comes from `parameters.read`. Nothing is written before `finish`.
    """

    def __init__(self, section: str, parameters: SimpleNamespace) -> None:
        self._section, given = _checked(section), vars(parameters)
        self._out = Path(given.get("out") or ".").expanduser()
        self._manifest = f"data/{self._section}/manifest.json"
        effective = {name: value for name, value in given.items() if name not in WITHOUT_EFFECT}
        self._parameters = json.loads(json.dumps(effective, default=_plain))
        self._files: dict[str, bytes] = {}
        self._recipes: dict[str, dict[str, Any]] = {}
        if notice := self._replacing("will replace"):
            warnings.warn(notice, stacklevel=2)

    def data(self, name: str, table: pd.DataFrame) -> None:
        """Keep a table as CSV alone."""
        self._add("data", f"{name}.csv", to_csv(table).encode())

    def table(self, name: str, table: pd.DataFrame, caption: str) -> Any:
        """Keep a table as CSV, LaTeX and Markdown, and give it back for display."""
        from IPython.display import HTML

        self.data(name, table)
        self._add(
            "data", f"{name}.tex", to_latex(table, caption, f"{self._section}-{name}").encode()
        )
        self._add("data", f"{name}.md", to_markdown(table, caption).encode())
        if len(table) > ROWS_SHOWN:
            caption += f" The first {ROWS_SHOWN} of {len(table)} rows; {name}.csv has all."
        return HTML(to_html(table.head(ROWS_SHOWN), caption))

    def figure(self, name: str, figure: Figure) -> Figure:
        """Keep a figure as PDF and PNG and its data as CSV, and give it back for display."""
        for file, content in _images(name, figure).items():
            self._add("figures", file, content)
        if hasattr(figure, "data"):  # one of the user's own has none
            self.data(f"figure_{name}", figure.data)
        if recipe := dict(getattr(figure, "recipe", {})):
            for argument, value in recipe.items():
                if isinstance(value, pd.DataFrame):
                    self.data(table := f"figure_{name}_{argument}", value)
                    recipe[argument] = {"table": table}
            self._recipes[name] = recipe
        return figure

    def finish(self, summary: str) -> Text:
        """Write everything, with a summary and a manifest, and give the summary back."""
        self._add("data", "summary.md", f"{summary}\n".encode())
        manifest = {
            "format": FORMAT,
            "version": VERSION,
            "trial": False,
            "parameters": self._parameters,
            "packages": _versions(),
            "figures": self._recipes,
            "files": sorted(self._files),
        }
        notice = self._replacing("replaced")
        publish(self._out, self._files | {self._manifest: manifest_bytes(manifest)})
        if notice:
            print(
                f"hjlib: {notice}", file=sys.__stderr__
            )  # papermill does not show a cell's output
        return Text(f"{summary}\n\n*{for_markdown(notice)}*" if notice else summary)

    def _replacing(self, verb: str) -> str:
        """A notice, if the folder holds results that were made with other parameters."""
        earlier = read_manifest(self._out / self._manifest).get("parameters", self._parameters)
        changed = [name for name in earlier if earlier[name] != self._parameters.get(name)]
        return ", ".join(changed) and (
            f"This run {verb} the results in {self._out / 'data' / self._section}, which had other "
            f"values of {', '.join(changed)}. To keep both, give each run its own `out`."
        )

    def _add(self, folder: str, name: str, content: bytes) -> None:
        self._files[f"{folder}/{self._section}/{_checked(name)}"] = content


def redraw(out: Path, section: str, width: str) -> list[Path]:
    """Draw a section's figures again from their data, into a folder named for the width."""
    folder, files = out / "data" / _checked(section), dict[str, bytes]()
    if not (recipes := read_manifest(folder / "manifest.json").get("figures")):
        raise ValueError(
            f"{folder} lists no figures to redraw: run its notebook once, or give --out"
        )
    for name, recipe in recipes.items():
        if (plot := recipe.pop("plot")) not in plots.__all__:
            raise ValueError(f"{folder}: the manifest names no figure of hjlib's, but {plot!r}")
        draw = getattr(plots, plot)
        first = next(iter(inspect.signature(draw).parameters))
        arguments = {
            key: from_csv(folder / f"{_checked(value['table'])}.csv")
            if isinstance(value, dict)
            else value
            for key, value in ({first: {"table": f"figure_{name}"}} | recipe).items()
        }
        files |= _images(_checked(name), draw(**arguments, width=width))
    paths = {
        out / "figures" / f"{section}-{width}" / name: content for name, content in files.items()
    }
    write_atomically(paths)
    return list(paths)


def manifest_bytes(manifest: dict[str, Any]) -> bytes:
    return f"{json.dumps(manifest, indent=1)}\n".encode()


def _images(name: str, figure: Figure) -> dict[str, bytes]:
    images = {}
    for kind, metadata in (("pdf", {"CreationDate": None}), ("png", {})):
        figure.savefig(buffer := io.BytesIO(), format=kind, metadata=metadata)
        images[f"{name}.{kind}"] = buffer.getvalue()
    return images


def _plain(value: Any) -> str:
    return name_of(value) if callable(value) else str(getattr(value, "name", value))


def publish(out: str | os.PathLike[str], files: dict[str, bytes]) -> None:
    """Write `files`, and remove those that only a replaced manifest listed."""
    root = Path(out).expanduser()
    manifests = [root / name for name in files if name.endswith("/manifest.json")]
    earlier = [name for path in manifests for name in read_manifest(path).get("files", ())]
    write_atomically({root / name: content for name, content in files.items()})
    for name in set(earlier) - set(files):
        if re.fullmatch(f"(data|figures)/{NAME}/{NAME}", name):
            (root / name).unlink(missing_ok=True)


def read_manifest(path: Path) -> dict[str, Any]:
    try:
        manifest = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return manifest if check_format(manifest, FORMAT, VERSION, path) else {}


def _checked(name: str) -> str:
    if not re.fullmatch(NAME, name):
        raise ValueError(f"a result's name may hold letters, digits, _ . and -, got {name!r}")
    return name


def _versions() -> dict[str, str]:
    versions = {"python": ".".join(platform.python_version_tuple()[:2]), "hjlib": __version__}
    for package in dict.fromkeys([*PACKAGES, *(str(peer.package) for peer in PEERS.values())]):
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            versions[package] = importlib.metadata.version(package)
    return versions
