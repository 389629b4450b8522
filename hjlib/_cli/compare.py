"""Comparing a rerun with earlier results (docs/formats.md gives the rules and their reasons)."""

import math
from pathlib import Path

from hjlib._formats.results import read_manifest
from hjlib._scoring import ACCURACIES
from hjlib._sweeps.table import RUN, read_runs

EXACT_EVERYWHERE = "paper"
BY_ITS_ANSWER = "designs"  # its single searches round by the CPU, and it has no runs.csv to go by
# A last-bit tie on another CPU changes a path, so a method's solved runs may differ at each τ.
# Such flips go either way, so their net count grows like the square root of the number of runs.
FLIPS_PER_ROOT = 0.5


def compare(old: Path, new: Path, sections: list[str]) -> tuple[list[str], list[str]]:
    """The differences that fail the check, and those that are within the tolerance."""
    failures, notes = [], []
    for folder in (new / "data" / name for name in sections):
        section = f"data/{folder.name}"
        before, after = (read_manifest(root, folder.name) for root in (old, new))
        if not before:
            failures.append(f"{section}: there are no earlier results to compare with")
            continue
        failures += _changes(f"{section}: parameter", before["parameters"], after["parameters"])
        notes += _changes(f"{section}: package", before["packages"], after["packages"])
        changed = []
        for name in sorted({*before["files"], *after["files"]}):
            if not ((old / name).is_file() and (new / name).is_file()):
                failures.append(f"{name} is missing from one side")
            elif (old / name).read_bytes() != (new / name).read_bytes():
                changed.append(name)
        if figures := [name for name in changed if name.startswith("figures/")]:
            notes.append(f"figures/{folder.name}: {len(figures)} files differ; their data decides")
        tables = [name for name in changed if name not in figures]
        if folder.name != EXACT_EVERYWHERE and (runs := f"{section}/runs.csv") in tables:
            beyond, within = _compare_runs(runs, old, new)
            failures += beyond
            tables.remove(runs)
            notes.append(within)
            if tables:
                names = ", ".join(Path(name).name for name in tables)
                notes.append(f"{section}: these differ along with the runs: {names}")
        elif folder.name == BY_ITS_ANSWER and tables and f"{section}/summary.md" not in tables:
            names = ", ".join(Path(name).name for name in tables)
            notes.append(f"{section}: the answer is the same, and these differ: {names}")
        else:
            failures += [_first_difference(name, old, new) for name in tables]
    return failures, notes


def _changes(what: str, before: dict[str, object], after: dict[str, object]) -> list[str]:
    names = [name for name in before | after if before.get(name) != after.get(name)]
    return [f"{what} {name} was {before.get(name)}, and is {after.get(name)}" for name in names]


def _compare_runs(name: str, old_out: Path, new_out: Path) -> tuple[list[str], str]:
    try:
        before, after = read_runs(old_out / name), read_runs(new_out / name)
    except ValueError as error:
        return [f"{name} cannot be read: {error}"], f"{name} differs"
    if list(before) != list(after) or not before[[*RUN]].equals(after[[*RUN]]):
        return [f"{name} holds other runs: problems, methods or settings differ"], f"{name} differs"
    failures, widest = [], 0.0
    for method, old in before.groupby("method"):
        new = after.loc[old.index]
        for column in ACCURACIES:
            was, now = old[column].count(), new[column].count()
            widest = max(widest, abs(now - was) / len(old))
            if abs(now - was) > max(FLIPS_PER_ROOT * math.sqrt(len(old)), 1):
                tau = column.removeprefix("evals_")
                failures.append(f"{name}: {method} solved {was} runs at τ = {tau}, and now {now}")
    rows = len(before.compare(after))
    return failures, (
        f"{name}: {rows:,} of {len(before):,} runs differ, and a method's share solved by up to "
        f"{100 * widest:.1f} points"
    )


def _first_difference(name: str, old: Path, new: Path) -> str:
    lines = ((root / name).read_text("utf-8", "replace").splitlines() for root in (old, new))
    for number, (was, now) in enumerate(zip(*lines, strict=False), start=1):
        if was != now:
            return f"{name}, line {number}: was {was!r}, and is {now!r}"
    return f"{name} differs in its length or its line endings"
