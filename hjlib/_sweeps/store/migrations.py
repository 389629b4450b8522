"""The runs that earlier releases stored.

Those of hjlib 0.1 and 0.2 are tested, and then saved again in today's form.
"""

import contextlib
from collections import defaultdict
from typing import TYPE_CHECKING

import numpy as np

from hjlib._formats.files import for_json
from hjlib._inputs.checks import Evaluated, value_at
from hjlib._problems import Start
from hjlib._problems.starts import moved_starts
from hjlib._sweeps.batch import run_batch
from hjlib._sweeps.objective import NotVectorized, values_of
from hjlib._sweeps.outcome import Finished, Outcomes, Setting
from hjlib._sweeps.stacks import CHECKED_POINTS, compare, trial_stacks
from hjlib._sweeps.store import files
from hjlib._sweeps.store.files import Document
from hjlib._usercode.changes import Agreement, own_code

if TYPE_CHECKING:
    from hjlib._sweeps.store.store import Store

# Runs that stand or fall together: their edition, and a user's method with its revision of then.
Lot = tuple[str, str]


class EarlierRuns:
    def __init__(self, saved: "Store") -> None:
        self._store, self._methods = saved, saved.methods
        # Those folders are named by a digest that is gone, but their files name the problem.
        self._version_1: dict[str, list[Document]] = defaultdict(list)
        for folder in sorted(saved.root.glob(files.DIGEST)):
            for document in files.documents_in(folder):
                document |= {"edition": folder.name, "witnesses": []}
                self._version_1[document["problem"]].append(document)

    def trusted(
        self, start: Start, documents: list[Document], agreements: set[Agreement]
    ) -> list[Document]:
        """Leave out the batches that a wrongly vectorized f may have spoilt.

        No release up to 0.5 checked f on stacks, or noted whether it was called on them.
        """
        doubtful = [document for document in documents if _may_be_from_stacks(document)]
        if not doubtful or start.built_in or not _is_plain(start):
            return documents
        fewest = _fewest_runs_spoilt(start, doubtful)
        kept = [d for d in documents if not (_may_be_from_stacks(d) and len(d["runs"]) >= fewest)]
        if len(kept) < len(documents):
            agreements.add(Agreement.CHANGED)
        return kept

    def find(
        self,
        start: Start,
        documents: list[Document],
        wanted: set[Setting],
        agreements: set[Agreement],
    ) -> Outcomes:
        found = Outcomes()
        if not _is_plain(start):
            return found
        documents = documents + self.trusted(start, self._version_1[start.problem.name], agreements)
        for (edition, own_method), stored in sorted(self._old_lots(start, documents).items()):
            if runs := {s: stored[s] for s in stored if s in wanted and s not in found}:
                references = files.references_of(documents, edition, runs)
                agreement = files.ask(start, references)
                agreements.add(agreement)
                if agreement is not Agreement.CHANGED:
                    found |= self._take_over(start, runs, references, bool(own_method))
        return found

    def _old_lots(self, start: Start, documents: list[Document]) -> dict[Lot, Outcomes]:
        lots: dict[Lot, Outcomes] = defaultdict(dict)
        unedited = self._methods.keys() - self._edited(start, documents)
        for document in (document for document in documents if "code" not in document):
            for run in (run for run in document["runs"] if run["method"] in unedited):
                name, own_method = run["method"], ""
                revision = self._store.revisions(start)[name]
                if self._methods[name].users_code:
                    fits, own_method = True, f"{name} {run.get('revision')}"
                elif "revision" in run:
                    fits = run["revision"] == revision
                else:  # version 1 knew first revisions, and its peers met bounds in another way
                    fits = revision == "1" or (revision.startswith("1 ") and not start.bounds)
                if fits:
                    lot = lots[document["edition"], own_method]
                    lot[files.setting_in(run)] = files.outcome_in(run)
        return lots

    def _edited(self, start: Start, documents: list[Document]) -> set[str]:
        """After an edit old runs are passed over: the code before it may have taken them over."""
        newer = [document for document in documents if "code" in document]
        about = self._store.about[start.problem]
        if not all(files.same_code(d, about) and files.same_data(d, about) for d in newer):
            return set(self._methods)
        runs = (run for document in newer for run in document["runs"])
        revisions = self._store.revisions(start)
        return {run["method"] for run in runs if run["revision"] != revisions.get(run["method"])}

    def _take_over(
        self, start: Start, runs: Outcomes, references: list[Evaluated], own_method: bool
    ) -> Outcomes:
        """Earlier releases did not note all of a user's method, or where f's code branches to.
        In doubt, the run that sees most of f must come out the same again."""
        if own_method or not references or own_code(start.fun)[1]:
            widest = max(runs, key=lambda setting: (setting.delta or 0, runs[setting].nfev))
            again = run_batch(start, self._methods, [widest])
            if for_json(again.outcomes[widest]) != for_json(runs[widest]):
                return {}
            references = again.references + references
        self._store.save(start, Finished(runs, references))
        return runs


def _is_plain(start: Start) -> bool:
    """Those releases took no repeats or relative steps, and made no stacks under constraints."""
    return start.x0 is start.problem.x0 and not start.constraints


def _may_be_from_stacks(document: Document) -> bool:
    """A peer has no Δ. A run on its own had stacks of one, which its references suffice for."""
    runs = document["runs"]
    return "checked" not in document and len(runs) > 1 and any(run["delta"] for run in runs)


def _fewest_runs_spoilt(start: Start, documents: list[Document]) -> float:
    """Find the size from which a batch may have got wrong values from f, or else give inf."""
    # After the start, a batch's first references are its best and its worst point.
    extremes = sorted(
        (witness for document in documents for witness in document["witnesses"][1:4]),
        key=lambda witness: np.fmin(float(witness[1]), np.inf),
    )
    nearby = moved_starts(start, CHECKED_POINTS, seed=0)
    points = np.array([*(x for x, _ in extremes[-2:] + extremes[:1]), *nearby][:CHECKED_POINTS])
    largest = max(len(document["runs"]) for document in documents)
    for rows in trial_stacks(len(points), start.x0.size, largest):
        stack = points[rows]
        with contextlib.suppress(Exception):  # as then, when the points went one at a time
            values = values_of(start, stack)
            if np.ma.isMaskedArray(start.fun(stack.copy())):  # whose masks were ignored
                return 2
            singles = np.array([value_at(start.objective, x) for x in stack])
            try:
                compare(start, stack, values, singles)
            except NotVectorized:
                return start.x0.size if len(rows) == start.x0.size else 2
    return np.inf
