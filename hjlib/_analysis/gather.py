"""`gather`: the folders of many runs of a notebook, as one table."""

import glob
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from hjlib._analysis.fingerprints import BUILT_IN, Note, differ
from hjlib._analysis.scores import LONG_TAU
from hjlib._formats.migrations import looks_as_written, shown_of_problems
from hjlib._formats.results import EARLIER, checked, digests, is_as_written, read_manifest, to_csv
from hjlib._sweeps.table import COLUMNS, read_runs

Folder = str | os.PathLike[str]


class Batch(NamedTuple):
    """What one folder holds."""

    runs: pd.DataFrame
    parameters: dict[str, Any]
    notes: dict[tuple[str, str], Note]  # by "problem" or "method", and name


def gather(folders: Folder | Iterable[Folder], section: str = "sweeps") -> pd.DataFrame:
    """Read the runs of many papermill runs, as one table like that of `sweep`.

    Parameters
    ----------
    folders
        Their `out` folders: a pattern such as "batch/*", or a list. One that is unfinished,
        damaged or from a ``--quick`` trial is an error that names it. So are two in which one
        name stands for different problems or methods.
    section
        Whose runs: "sweeps" for notebook 02, or "claim", "solvers", "tutorial" or "move".

    Returns
    -------
    pandas.DataFrame
        With the folder as `source`, and a column for each single-valued parameter that differs
        between the folders, such as `budget`. There is a column `tau` unless all have 10⁻⁵, and
        each run is scored at its own. Notebook 02's runs at other `sizes` are among the rows.
    """
    if isinstance(folders, str | os.PathLike):
        folders = _matching(os.path.expanduser(folders), section)
    batches, faults = {}, []
    for source in map(str, folders):
        try:
            batches[source] = _read(Path(source).expanduser(), checked(section))
        except (OSError, ValueError, TypeError) as error:
            faults.append(f"{source}: {error}")
    if faults or not batches:
        lines = "\n  ".join(faults or ["the list is empty"])
        raise ValueError(f"cannot gather these; rerun them, or list the others:\n  {lines}")
    _refuse_namesakes(batches)
    return _joined(batches)


def _matching(pattern: str, section: str) -> list[str]:
    """Find the folders. Those that keep what a run replaced may have only other sections."""
    found = [pattern] if os.path.isdir(pattern) else sorted(glob.glob(pattern))
    folders = [
        folder
        for folder in filter(os.path.isdir, found)
        if Path(folder).parent.name != EARLIER or Path(folder, "data", section).exists()
    ]
    if not folders:
        raise FileNotFoundError(f"no folder matches {pattern!r}")
    return folders


def _read(out: Path, section: str) -> Batch:
    manifest = read_manifest(out, section)
    if not manifest:
        raise ValueError(f"unfinished or damaged, as data/{section} has no sound manifest.json")
    if manifest["trial"]:
        raise ValueError("a trial, made with --quick")
    runs = _runs_in(out, f"data/{section}/runs.csv", manifest)
    noted = manifest.get("fingerprints") or shown_of_problems(out / "data" / section, runs)
    python = manifest.get("packages", {}).get("python")
    notes = {}
    for kind in ("problem", "method"):
        for name, n in runs.groupby(kind)["n"].first().items():
            note = {"python": python, "n": n if kind == "problem" else None}
            if "digests" in manifest and f"{kind}s" in manifest["parameters"]:
                note["code"] = BUILT_IN  # unless it is noted
            notes[kind, name] = note | noted.get(kind, {}).get(name, {})
    larger = f"data/{section}/larger_runs.csv"
    if larger in manifest.get("files", ()):
        sizes = _runs_in(out, larger, manifest)
        if "varied" not in sizes:  # earlier releases varied one parameter at a time there
            runs = pd.concat([runs, sizes[~sizes["problem"].isin(runs["problem"])]])
    parameters = {"relative": False} | manifest["parameters"] | manifest.get("sweep", {})
    return Batch(runs.filter([*COLUMNS, "start", "function"]), parameters, notes)


def _runs_in(out: Path, name: str, manifest: dict[str, Any]) -> pd.DataFrame:
    """Read a table of runs, if it still holds the very values that were written."""
    try:
        runs = read_runs(out / name)
        runs = runs.astype({column: COLUMNS[column] for column in runs if column in COLUMNS})
        if "digests" not in manifest:
            is_sound = looks_as_written(out / name, manifest)
        else:  # other line endings, say, do no harm
            same_values = digests({name: to_csv(runs)}).items() <= manifest["digests"].items()
            is_sound = same_values or is_as_written(out, name, manifest)
    except (ValueError, TypeError):
        is_sound = False
    if not is_sound:
        raise ValueError(f"{name} is damaged, or was edited or saved again, as by a spreadsheet")
    return runs


def _refuse_namesakes(batches: dict[str, Batch]) -> None:
    by_name: dict[tuple[str, str], dict[str, Note]] = {}
    for source, batch in batches.items():
        for key, note in batch.notes.items():
            by_name.setdefault(key, {})[source] = note
    for (kind, name), notes in by_name.items():
        fullest = max(notes, key=lambda source: len(notes[source]))
        others = [source for source in notes if differ(notes[fullest], notes[source])]
        if others:
            raise ValueError(
                f"the {kind} {name!r} in {fullest} is not the one in {', '.join(others)}: its "
                "code, data or definition changed in between, so their runs cannot be compared. "
                "Rerun the older folders, or gather them apart"
            )


def _joined(batches: dict[str, Batch]) -> pd.DataFrame:
    tables = [batch.runs.assign(source=source) for source, batch in batches.items()]
    runs = pd.concat(tables, ignore_index=True)
    # A column that came with a later release is kept if all the folders have it.
    lacking = {name for name in COLUMNS for table in tables if name not in table}
    runs = runs.drop(columns=lacking & set(runs))
    if "start" in runs:  # a folder without repeats has the problems' own starts
        runs["start"] = runs["start"].fillna(0).astype(int)
    for name in dict.fromkeys(name for batch in batches.values() for name in batch.parameters):
        values = {source: batch.parameters.get(name) for source, batch in batches.items()}
        if name in runs or any(isinstance(value, list) for value in values.values()):
            continue
        distinct = set(values.values())
        if len(distinct) > 1 or (name == "tau" and distinct != {LONG_TAU}):
            runs[name] = runs["source"].map(values)
        elif name in ("relative", "budget"):
            runs.attrs[name] = distinct.pop()
    return runs
