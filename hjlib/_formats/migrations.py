"""Results of earlier releases, whose manifests have no digests and no fingerprints."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from hjlib._formats.files import read_table

# The columns that every runs.csv has had
ESSENTIAL = {"problem", "n", "method", "nfev", "fun", "status", "f_best"}
ESSENTIAL |= {"evals_1e-1", "evals_1e-3", "evals_1e-5", "evals_1e-7"}


def todays_manifest(manifest: dict[str, Any], section: str, quick_mark: Path) -> dict[str, Any]:
    """Add what earlier manifests left unsaid."""
    if "trial" not in manifest:  # 0.1 marked a trial only for the whole folder
        marked = quick_mark.is_file() and b"reproduce --quick" in quick_mark.read_bytes()
        manifest["trial"] = marked
    if "digests" not in manifest and section == "tutorial":  # its Δ was relative, unrecorded
        manifest["sweep"] = {"relative": True}
    return manifest


def looks_as_written(file: Path, manifest: dict[str, Any]) -> bool:
    """Tell whether a table of runs is whole, and has its numbers as Python writes them."""
    runs = read_table(file, as_text=True)
    if not (set(runs) >= ESSENTIAL and file.read_bytes().endswith(b"\n")):
        return False
    if file.name == "runs.csv":
        # With or without a count in the manifest, every problem has as many runs as the next.
        is_even = runs["problem"].value_counts().nunique() == 1
        if not is_even or len(runs) != manifest.get("runs", len(runs)):
            return False
    numbers = runs[["fun", "f_best", "evals_1e-1"]].melt()["value"].dropna()
    return all(text == repr(float(text)) for text in numbers)


def shown_of_problems(folder: Path, runs: pd.DataFrame) -> dict[str, Any]:
    """Give f at each problem's start, where notebook 02 exported it, as a manifest's notes."""
    file = folder / "reached.csv"
    reached = read_table(file) if file.is_file() else pd.DataFrame()
    if "f_start" not in reached:
        return {}
    # Where two runs end at the very same f, it has no noise.
    steady = set(runs.loc[runs.duplicated(["problem", "fun"]), "problem"])
    notes: dict[str, Any] = {}
    for name, f_start in zip(reached["problem"], reached["f_start"], strict=True):
        notes[name] = {"values": [f_start]}
        if name in steady:
            notes[name]["scatter"] = [0]
    return {"problem": notes}


def is_leftover(name: str) -> bool:
    """Tell whether it is a temporary file, as a killed export of 0.6 or before left them."""
    return bool(re.fullmatch(r"\.[0-9a-f]{32}\.partial", name))
