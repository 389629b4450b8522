"""The runs that earlier releases stored.

Those of hjlib 0.1 and 0.2 are tested, and then saved again in today's form.
"""

import contextlib
from collections import defaultdict
from pathlib import Path

import numpy as np

from hjlib._formats.files import for_json
from hjlib._inputs.checks import value_at
from hjlib._problems import Start
from hjlib._problems.starts import moved_starts
from hjlib._sweeps.batch import run_batch
from hjlib._sweeps.objective import NotVectorized, values_of
from hjlib._sweeps.outcome import Finished
from hjlib._sweeps.peers.solvers import Methods
from hjlib._sweeps.stacks import CHECKED_POINTS, compare, trial_stacks
from hjlib._sweeps.store import files
from hjlib._sweeps.store.files import Document, Lot, Lots
from hjlib._usercode.changes import own_code


def version_1(root: Path) -> dict[str, list[Document]]:
    """Read 0.1's files, by problem. Their folders are named by a digest that is gone."""
    documents = defaultdict(list)
    for folder in sorted(root.glob(files.DIGEST)):
        for document in files.documents_in(folder):
            document |= {"edition": folder.name, "witnesses": []}
            documents[document["problem"]].append(document)
    return documents


def trusted(
    start: Start, documents: list[Document], oldest: dict[str, list[Document]]
) -> tuple[list[Document], bool]:
    """Add 0.1's batches, and leave out any that a wrongly vectorized f may have spoilt.

    Also tell whether there are such. No release up to 0.5 checked f on stacks, or noted them.
    """
    if not _is_plain(start):
        return documents, False
    documents = documents + oldest[start.problem.name]
    doubtful = [document for document in documents if _may_be_from_stacks(document)]
    if not doubtful or start.built_in:
        return documents, False
    fewest = _fewest_runs_spoilt(start, doubtful)
    kept = [d for d in documents if not (_may_be_from_stacks(d) and len(d["runs"]) >= fewest)]
    return kept, len(kept) < len(documents)


def old_lots(
    start: Start,
    methods: Methods,
    documents: list[Document],
    about: Document,
    revisions: dict[str, str],
) -> Lots:
    """Sort the runs of 0.1 and 0.2, which noted no code, into lots.

    After an edit they are passed over, as the code before it may have taken them over.
    """
    unedited = set(methods) if _is_plain(start) else set()
    for document in (document for document in documents if "code" in document):
        if not (files.same_code(document, about) and files.same_data(document, about)):
            return {}
        runs = document["runs"]
        unedited -= {r["method"] for r in runs if r["revision"] != revisions.get(r["method"])}
    lots: Lots = defaultdict(dict)
    for document in (document for document in documents if "code" not in document):
        for run in (run for run in document["runs"] if run["method"] in unedited):
            name, own_method = run["method"], ""
            revision = revisions[name]
            if methods[name].users_code:
                fits, own_method = True, f"{name} {run.get('revision')}"
            elif "revision" in run:
                fits = run["revision"] == revision
            else:  # version 1 knew first revisions, and its peers met bounds in another way
                fits = revision == "1" or (revision.startswith("1 ") and not start.bounds)
            if fits:
                lots[Lot(True, document["edition"], own_method)][files.setting_in(run)] = run
    return lots


def tested(start: Start, methods: Methods, lot: Lot, old: Finished) -> Finished:
    """Give an old lot's runs, or none. It did not note all of a user's method, or where f's code
    branches to. In doubt, the run that sees most of f must come out the same again."""
    runs, references, _ = old
    if references and not (lot.own_method or own_code(start.fun)[1]):
        return old
    widest = max(runs, key=lambda setting: (setting.delta or 0, runs[setting].nfev))
    again = run_batch(start, methods, [widest])
    is_same = for_json(again.outcomes[widest]) == for_json(runs[widest])
    return Finished(runs if is_same else {}, again.references + references)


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
