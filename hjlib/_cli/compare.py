"""Comparing a rerun with earlier results (docs/formats.md gives the rules and their reasons)."""

import math
from pathlib import Path

from hjlib._formats.results import read_manifest
from hjlib._scoring import ACCURACIES
from hjlib._sweeps.table import RUN, read_runs

BY_ITS_ANSWER = "designs"  # its single searches round by the CPU, and it has no runs.csv to go by
# A last-bit tie on another CPU changes a path, so a method's solved runs may differ at each τ.
# Such flips go either way, so their net count grows like the square root of the number of runs.
FLIPS_PER_ROOT = 0.5


def compare(old: Path, new: Path, sections: list[str]) -> tuple[list[str], list[str]]:
    """The differences that fail the check, and those that are within the tolerance."""
    failures, notes = [], []
    for section in sections:
        data = f"data/{section}"
        before, after = read_manifest(old, section), read_manifest(new, section)
        if not before:
            failures.append(f"{data}: there are no earlier results to compare with")
            continue
        failures += _changes(f"{data}: parameter", before["parameters"], after["parameters"])
        notes += _changes(f"{data}: package", before["packages"], after["packages"])
        changed = []
        for name in sorted({*before["files"], *after["files"]}):
            if not ((old / name).is_file() and (new / name).is_file()):
                failures.append(f"{name} is missing from one side")
            elif (old / name).read_bytes() != (new / name).read_bytes():
                changed.append(name)
        if f"{data}/runs.csv" in changed:  # the other tables derive from it
            beyond, within = _compare_runs(f"{data}/runs.csv", old, new)
            failures += beyond
            notes += within
        elif section != BY_ITS_ANSWER or f"{data}/summary.md" in changed:
            tables = [name for name in changed if name.startswith(data)]  # fonts vary
            failures += [_first_difference(name, old, new) for name in tables]
        if changed:
            names = ", ".join(Path(name).name for name in changed)
            notes.append(f"{section}: these have other bytes: {names}")
    return failures, notes


def _changes(what: str, before: dict[str, object], after: dict[str, object]) -> list[str]:
    names = [name for name in before | after if before.get(name) != after.get(name)]
    return [f"{what} {name} was {before.get(name)}, and is {after.get(name)}" for name in names]


def _compare_runs(name: str, old_out: Path, new_out: Path) -> tuple[list[str], list[str]]:
    try:
        before, after = read_runs(old_out / name), read_runs(new_out / name)
    except ValueError as error:
        return [f"{name} cannot be read: {error}"], []
    if list(before) != list(after) or not before[[*RUN]].equals(after[[*RUN]]):
        return [f"{name} holds other runs: problems, methods or settings differ"], []
    failures = []
    for method, old in before.groupby("method"):
        for column in ACCURACIES:
            was, now = old[column].count(), after.loc[old.index, column].count()
            if abs(now - was) > max(FLIPS_PER_ROOT * math.sqrt(len(old)), 1):
                tau = column.removeprefix("evals_")
                failures.append(f"{name}: {method} solved {was} runs at τ = {tau}, and now {now}")
    return failures, [f"{name}: {len(before.compare(after)):,} of {len(before):,} runs differ"]


def _first_difference(name: str, old: Path, new: Path) -> str:
    lines = ((root / name).read_text("utf-8", "replace").splitlines() for root in (old, new))
    for number, (was, now) in enumerate(zip(*lines, strict=False), start=1):
        if was != now:
            return f"{name}, line {number}: was {was!r}, and is {now!r}"
    return f"{name} differs in its length or its line endings"
