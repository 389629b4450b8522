"""Writing a notebook's tables and figures, all at once or not at all (docs/formats.md)."""

import contextlib
import importlib.metadata
import io
import json
import os
import platform
import re
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import pandas as pd

from hjlib import __version__
from hjlib._common import check_format, write_atomically
from hjlib._render import Figure, to_csv, to_html, to_latex, to_markdown
from hjlib.parameters import WITHOUT_EFFECT
from hjlib.prose import Text

__all__ = ["Export"]

FORMAT, VERSION = "hjlib-results", 1
PACKAGES = ("numpy", "scipy", "pandas", "matplotlib", "nlopt", "pymoo", "optiprofiler")
NAME = r"\w[\w.-]*"
ROWS_SHOWN = 60


class Export:
    """Collects results for `out`/data/`section` and `out`/figures/`section`.

    `parameters` comes from `parameters.read`. Nothing is written before `finish`.
    """

    def __init__(self, section: str, parameters: SimpleNamespace) -> None:
        self._section, self._parameters = _checked(section), vars(parameters)
        self._files: dict[str, bytes] = {}

    def data(self, name: str, table: pd.DataFrame) -> None:
        """Keep a table as CSV alone."""
        self._add("data", f"{name}.csv", to_csv(table).encode())

    def table(self, name: str, table: pd.DataFrame, caption: str) -> Any:
        """Keep a table as CSV, LaTeX and Markdown, and give it back for display."""
        from IPython.display import HTML

        self.data(name, table)
        self._add("data", f"{name}.tex", to_latex(table, caption).encode())
        self._add("data", f"{name}.md", to_markdown(table, caption).encode())
        if len(table) > ROWS_SHOWN:
            caption += f" The first {ROWS_SHOWN} of {len(table)} rows; {name}.csv has all."
        return HTML(to_html(table.head(ROWS_SHOWN), caption))

    def figure(self, name: str, figure: Figure) -> Figure:
        """Keep a figure as PDF and PNG and its data as CSV, and give it back for display."""
        for kind, metadata in (("pdf", {"CreationDate": None}), ("png", {})):
            figure.savefig(buffer := io.BytesIO(), format=kind, metadata=metadata)
            self._add("figures", f"{name}.{kind}", buffer.getvalue())
        self.data(f"figure_{name}", figure.data)
        return figure

    def finish(self, summary: str) -> Text:
        """Write everything, with a summary and a manifest, and give the summary back."""
        self._add("data", "summary.md", f"{summary}\n".encode())
        name = f"data/{self._section}/manifest.json"
        manifest = {
            "format": FORMAT,
            "version": VERSION,
            "parameters": {k: v for k, v in self._parameters.items() if k not in WITHOUT_EFFECT},
            "packages": _versions(),
            "files": sorted(self._files),
        }
        text = json.dumps(manifest, indent=1, default=lambda x: getattr(x, "name", str(x)))
        publish(self._parameters.get("out") or ".", self._files | {name: f"{text}\n".encode()})
        return Text(summary)

    def _add(self, folder: str, name: str, content: bytes) -> None:
        self._files[f"{folder}/{self._section}/{_checked(name)}"] = content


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
    for package in PACKAGES:
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            versions[package] = importlib.metadata.version(package)
    return versions
