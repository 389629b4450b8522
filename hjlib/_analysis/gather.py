"""`gather`: the folders of many runs of a notebook, as one table."""

import glob
import os
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from hjlib._formats.results import checked, read_manifest, unfinished_mark
from hjlib._scoring import LONG_TAU
from hjlib._sweeps.table import COLUMNS, read_runs

Folder = str | os.PathLike[str]
# The columns that every runs.csv has had. One that came later is kept if all the folders have it.
ESSENTIAL = {"problem", "n", "method", "nfev", "fun", "status", "f_best"}
ESSENTIAL |= {"evals_1e-1", "evals_1e-3", "evals_1e-5", "evals_1e-7"}


def gather(folders: Folder | Iterable[Folder], section: str = "sweeps") -> pd.DataFrame:
    """Read the runs of many papermill runs, as one table like that of `sweep`.

    Parameters
    ----------
    folders
        Their `out` folders: a pattern such as "batch/*", or a list. One that is unfinished,
        damaged or from a ``--quick`` trial is an error that names it. One in which a rerun has
        failed gives its earlier rows, with a warning.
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
        pattern = os.path.expanduser(folders)
        found = [pattern] if os.path.isdir(pattern) else sorted(glob.glob(pattern))
        if not (folders := list(filter(os.path.isdir, found))):
            raise FileNotFoundError(f"no folder matches {pattern!r}")
    tables, given, faults = {}, {}, []
    for source in map(str, folders):
        try:
            tables[source], given[source] = _read(Path(source).expanduser(), checked(section))
        except (OSError, ValueError, TypeError) as error:
            faults.append(f"{source}: {error}")
    if faults or not tables:
        lines = "\n  ".join(faults or ["the list is empty"])
        raise ValueError(f"cannot gather these; rerun them, or list the others:\n  {lines}")
    if stale := [s for s in tables if unfinished_mark(Path(s).expanduser(), section).exists()]:
        message = "a later run there has failed or is still going; these rows are from before it"
        warnings.warn(f"{', '.join(stale)}: {message}", stacklevel=2)
    runs = pd.concat([t.assign(source=source) for source, t in tables.items()], ignore_index=True)
    lacking = {name for name in COLUMNS for table in tables.values() if name not in table}
    runs = runs.drop(columns=lacking & set(runs))
    if "start" in runs:  # a folder without repeats has the problems' own starts
        runs["start"] = runs["start"].fillna(0).astype(int)
    for name in dict.fromkeys(name for values in given.values() for name in values):
        values = {source: given[source].get(name) for source in given}
        single = not any(isinstance(value, list) for value in values.values())
        usual = {LONG_TAU} if name == "tau" else set()  # any other τ must be scored as it was asked
        if single and name not in runs and len({*values.values(), *usual}) > 1:
            runs[name] = runs["source"].map(values)
    return runs


def _read(out: Path, section: str) -> tuple[pd.DataFrame, dict[str, Any]]:
    if not (manifest := read_manifest(out, section)):
        raise ValueError(f"unfinished or damaged, as data/{section} has no sound manifest.json")
    if manifest["trial"]:
        raise ValueError("a trial, made with --quick")
    runs = read_runs(file := out / "data" / section / "runs.csv")
    # With or without a count in the manifest, every problem has as many runs as the next.
    whole = len(runs) == manifest.get("runs", len(runs)) and file.read_bytes().endswith(b"\n")
    if not (whole and set(runs) >= ESSENTIAL and runs["problem"].value_counts().nunique() == 1):
        raise ValueError(f"damaged, as rows or columns of data/{section}/runs.csv are missing")
    if f"data/{section}/larger_runs.csv" in manifest.get("files", ()):
        sizes = read_runs(file.with_name("larger_runs.csv"))
        if "varied" not in sizes:  # earlier releases varied one parameter at a time there
            runs = pd.concat([runs, sizes[~sizes["problem"].isin(runs["problem"])]])
    types = {name: kind for name, kind in COLUMNS.items() if name in runs}
    further = runs.filter(["start", "function"])  # as they are, since some rows may have none
    return runs[list(types)].astype(types).assign(**further), manifest["parameters"]
