"""A folder of results: its tables, names and manifests (docs/formats.md)."""

import hashlib
import json
import re
from pathlib import Path
from typing import Any

import pandas as pd

from hjlib._formats.files import FORMULA, check_format, parse_json
from hjlib._formats.migrations import todays_manifest

FORMAT, VERSION = "hjlib-results", 1
NAME = r"\w[\w.-]*"
QUICK_MARK, EARLIER = "QUICK.md", "earlier"
Files = dict[str, bytes]  # by their paths under the folder of results


def to_csv(table: pd.DataFrame) -> bytes:
    def as_text(value: Any) -> Any:
        return f"'{value}" if isinstance(value, str) and re.match(FORMULA, value) else value

    safe = table.rename(columns=as_text)
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = safe[name].map(as_text)
    return safe.to_csv(index=False, lineterminator="\n").encode()


def read_manifest(out: Path, section: str) -> dict[str, Any]:
    """Read a section's manifest. It is empty if there is none."""
    manifest = manifest_at(out / "data" / section / "manifest.json")
    return todays_manifest(manifest, section, out / QUICK_MARK) if manifest else {}


def manifest_at(path: Path) -> dict[str, Any]:
    manifest: Any = parse_json(path.read_bytes()) if path.is_file() else None
    return manifest if check_format(manifest, FORMAT, VERSION, path) else {}


def manifest_bytes(notes: dict[str, Any]) -> bytes:
    manifest = {"format": FORMAT, "version": VERSION} | notes
    return f"{json.dumps(manifest, indent=1)}\n".encode()


def digests(files: Files) -> dict[str, str]:
    return {name: hashlib.sha256(files[name]).hexdigest() for name in sorted(files)}


def is_as_written(out: Path, name: str, manifest: dict[str, Any]) -> bool:
    """Tell whether a file has the digest that the manifest records."""
    now = digests({name: (out / name).read_bytes()})
    return now.items() <= manifest.get("digests", {}).items()


def checked(name: str) -> str:
    if not re.fullmatch(NAME, name):
        raise ValueError(f"a result's name may hold letters, digits, _ . and -, got {name!r}")
    return name
