"""Logs and results of earlier releases, turned into today's form as they are read."""

import re
from pathlib import Path
from typing import Any

# The fingerprints of the notebooks of 0.1 and 0.2, whose copies did not carry their own.
UNMARKED_NOTEBOOKS = [
    "898ac411", "f5854bda", "207c04e5", "31fb6799", "8d676725",
    "92ba2ebd", "462f59e0", "4e98a74d", "9c5d372c", "fcb3888a", "21bae5df",
]  # fmt: skip


def todays_header(header: dict[str, Any]) -> dict[str, Any]:
    """A log of version 1 has no revision, and one of 0.2 has a digest for a user's move."""
    revision = header.get("revision", 1)
    return header | {"revision": "own" if isinstance(revision, str) else revision}


def todays_manifest(manifest: dict[str, Any], quick_mark: Path) -> dict[str, Any]:
    """hjlib 0.1 marked a trial only for the whole folder."""
    if "trial" in manifest:
        return manifest
    pattern = rb"These (results )?come from `hjlib reproduce --quick`.*\n"
    marked = quick_mark.is_file() and re.fullmatch(pattern, quick_mark.read_bytes())
    return manifest | {"trial": bool(marked)}


def is_old_quick_mark(mark: Path) -> bool:
    pattern = rb"These results come from `hjlib reproduce --quick`.*\n"
    return bool(re.fullmatch(pattern, mark.read_bytes()))
