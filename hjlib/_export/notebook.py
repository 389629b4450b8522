"""The export of a notebook, which checks its parameters and records those that ran."""

import gc
import inspect
from collections.abc import Iterable
from types import SimpleNamespace
from typing import Any

import pandas as pd

from hjlib._export import kernel
from hjlib._export.section import Export
from hjlib._formats.publish import prepare
from hjlib._formats.text import Text, listing
from hjlib._inputs.checks import unknown
from hjlib._parameters import READERS, own_name, read
from hjlib._problems import Problem, own_start

PAPERMILLS_OWN = ("PAPERMILL_INPUT_PATH", "PAPERMILL_OUTPUT_PATH")


def begin(section: str, variables: dict[str, Any], single: Iterable[str] = ()) -> Export:
    """Check the parameters among a notebook's `globals()`, and start the export of its results.

    Each is left, cleaned, in its own variable: a grid as a list, unless it is named in `single`.
    After an edit of one, call this again: the manifest must record what ran, so `finish` refuses
    if one has been changed since.
    """
    if "out" in variables:  # first, so that `gather` sees a run that fails on another parameter
        variables["out"] = read(out=variables["out"]).out
        prepare(variables["out"])
    if kernel.is_unattended():
        _refuse_undeclared(kernel.history())
        gc.freeze()  # or the collector goes through every package, and for a second at the exit
    return _OfNotebook(section, variables, list(single))


def _refuse_undeclared(cells: list[str]) -> None:
    """Refuse what papermill has injected and no earlier cell sets, as nothing would read it."""
    declared: list[str] = []
    for cell in cells:
        names = kernel.assigned_in(cell)
        if cell.startswith("# Parameters\n") and READERS.keys() & declared:
            for name in names:
                if own_name(name) != name and own_name(name) in declared:
                    raise ValueError(f"under papermill, write {own_name(name)!r} for {name!r}")
                if name not in (*declared, *PAPERMILLS_OWN):
                    raise ValueError(unknown("parameter", name, declared))
        declared += names


def _parameters_among(variables: dict[str, Any]) -> list[str]:
    """Name the parameters. Since an earlier `begin`, the work may have taken a name like theirs."""
    names = [name for name in READERS if name in variables]
    for earlier in variables.values():
        if isinstance(earlier, _OfNotebook):
            cells = map(kernel.assigned_in, kernel.history())
            declared = {name for cell in cells if "out" in cell for name in cell}
            return [name for name in names if name in earlier._at_first or name in declared]
    return names


class _OfNotebook(Export):
    def __init__(self, section: str, variables: dict[str, Any], single: list[str]) -> None:
        self._variables, self._single = variables, single
        self._cell = kernel.outcome()
        names = _parameters_among(variables)
        variables.update(self._values(names))
        self._at_first = self._values(names)  # with lists of its own, which an edit in place misses
        super().__init__(section, SimpleNamespace(**self._at_first))

    def _values(self, names: Iterable[str]) -> dict[str, Any]:
        given = {name: self._variables.get(name) for name in names}
        return vars(read(self._single, **given))

    def _note_runs(self, runs: pd.DataFrame) -> None:
        """Note also the problems and methods that the notebook itself defines."""
        problems, methods = set(runs.get("problem", ())), set(runs.get("method", ()))
        for value in list(self._variables.values()):
            for each in value if isinstance(value, list) else [value]:
                if isinstance(each, Problem):
                    if each.name in problems and not own_start(each).built_in:
                        self._fingerprints.add([each], [])
                elif inspect.isfunction(each) and each.__name__ in methods:
                    self._fingerprints.add([], [each])
        super()._note_runs(runs)

    def finish(self, summary: str) -> Text:
        if self._cell and not self._cell.success:
            raise RuntimeError(
                "the cell with `begin` did not end, so the results may be those of an earlier run, "
                "and nothing was written. Run the cells again, from that one down"
            )
        now = self._values(self._at_first)
        changed = [name for name in now if now[name] != self._at_first[name]]
        if changed:
            raise RuntimeError(
                f"{listing(changed)} changed after `begin`, so the results may be of other values "
                "than the manifest would record, and nothing was written. Run the cells again, "
                "from the one with `begin` down"
            )
        return super().finish(summary)
