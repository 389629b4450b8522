"""The runs of a batch that can be made as array code (`_methods/classic_arrays.py`)."""

from array import array
from collections.abc import Sequence

import numpy as np

from hjlib._inputs.checks import Vector
from hjlib._methods import LARGEST, VARIANTS, Rows, Runs, Searches, Status
from hjlib._problems import Start
from hjlib._scoring import Outcome, gap, goals
from hjlib._sweeps.objective import Watched
from hjlib._sweeps.outcome import Setting, error_status, outcome_of
from hjlib._sweeps.peers.solvers import Methods

FEWEST_RUNS = 24  # fewer are faster as generators in lock step, which call f less often


def for_arrays(start: Start, methods: Methods, settings: list[Setting]) -> list[Setting]:
    """Pick the runs that can be made as array code, if they are enough to gain by it."""
    if not start.stacks or np.array_equal(*start.box) or np.abs(start.x0).max() >= LARGEST:
        return []
    ours = (name for name, m in methods.items() if m.stepped and not m.move)
    names = VARIANTS.keys() & ours
    able = [s for s in settings if s.method in names and (s.delta or 0) < LARGEST]
    return able if len(able) >= FEWEST_RUNS else []


def run_as_arrays(
    start: Start, settings: list[Setting], watched: Watched
) -> dict[Setting, Outcome]:
    """Make these runs together, with one call of f for each step of the method."""
    # Once glibc has freed so large a block, it keeps f's temporary arrays, and maps none anew.
    np.empty(2**21)
    history = History(start.known_best)
    runs = Runs(watched.each, len(settings), settings[0].maxfev, history.add)
    searches = Searches(
        runs,
        (start.x0, *start.box),
        variants=[VARIANTS[setting.method] for setting in settings],
        m=[setting.m or 1 for setting in settings],
        alpha=[setting.alpha or 1 for setting in settings],
        delta=[setting.delta or 1 for setting in settings],
    )
    history.started(searches.fx)
    searches.search(settings[0].eps or 0)
    names = {status.value: status.name.lower() for status in Status}
    statuses = [names[status] for status in runs.status.tolist()]
    for row, error in runs.errors.items():
        statuses[row] = error_status(error)
    ends = runs.nfev.tolist(), runs.fun.tolist(), statuses
    outcomes = list(map(Outcome, *ends, *history.by_run(len(settings))))
    if start.known_best is not None and history.goals is None:
        outcomes = [
            outcome_of(start, end, list(zip(end.counts, end.values, strict=True)))
            for end in outcomes
        ]
    return dict(zip(settings, outcomes, strict=True))


class History:
    """The records of many runs. If f_best is known, only those that reach another accuracy."""

    def __init__(self, f_best: float | None) -> None:
        self._f_best = f_best
        self._records = [(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0))]
        self.goals: Vector | None = None

    def started(self, f_start: Vector) -> None:
        """The runs have the same goals, unless f is noisy or is not finite at the start."""
        if self._f_best is not None and np.isfinite(f_start[0]) and (f_start == f_start[0]).all():
            self.goals = np.sort(goals(self._f_best, gap(f_start.item(0), self._f_best)))

    def add(self, rows: Rows, counts: Rows, before: Vector, values: Vector) -> None:
        if self.goals is not None:
            crossed = self.goals.searchsorted(values) < self.goals.searchsorted(before)
            if not np.count_nonzero(crossed):
                return
            rows, counts, values = rows[crossed], counts[crossed], values[crossed]
        self._records.append((rows, counts, values))

    def by_run(self, size: int) -> tuple[list[Sequence[int]], list[Sequence[float]]]:
        rows, counts, values = map(np.concatenate, zip(*self._records, strict=True))
        order = rows.argsort(kind="stable")
        ends = np.bincount(rows, minlength=size).cumsum().tolist()
        spans = list(map(slice, [0, *ends], ends))
        all_counts = array("l", counts[order].astype("l").tobytes())
        all_values = array("d", values[order].tobytes())
        return [all_counts[span] for span in spans], [all_values[span] for span in spans]
