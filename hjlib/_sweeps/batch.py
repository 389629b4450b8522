"""A worker's job: a batch of runs on one problem, advanced in lock step."""

import math
from array import array
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from hjlib._common import Vector, objective_value
from hjlib._methods import DEFAULTS, OWN_METHODS, check_settings
from hjlib._problems import Problem, first_reaching
from hjlib._solver import Run
from hjlib._sweeps.peers import PEERS, error_status, run_peer


class Setting(NamedTuple):
    """One run's parameters. Those that its method ignores are None."""

    method: str
    m: int | None
    alpha: float | None
    delta: float | None
    eps: float | None
    maxfev: int


class Outcome(NamedTuple):
    """What scoring needs: the best value fell to `values[i]` at evaluation `counts[i]`."""

    nfev: int
    fun: float
    status: str
    counts: Sequence[int]
    values: Sequence[float]


def run_batch(problem: Problem, settings: list[Setting]) -> dict[Setting, Outcome]:
    outcomes = _lock_step(problem, [s for s in settings if s.method in OWN_METHODS])
    for setting in settings:
        if setting.method in PEERS:
            records: list[tuple[int, float]] = []
            nfev, status = run_peer(setting.method, problem, setting.maxfev, records)
            fun = records[-1][1] if records else math.nan
            outcomes[setting] = _outcome(problem, nfev, fun, status, records)
    return outcomes


def _lock_step(problem: Problem, settings: list[Setting]) -> dict[Setting, Outcome]:
    records: list[list[tuple[int, float]]] = [[] for _ in settings]
    runs = [_start(problem, setting, kept) for setting, kept in zip(settings, records, strict=True)]
    errors: dict[Run, str] = {}
    active = runs
    while active:
        values = _evaluate_stack(problem, [run.request[0] for run in active])
        if values is not None:
            for run, value in zip(active, values, strict=True):
                run.advance(value)
            active = [run for run in active if run.status is None]
            continue
        for run in active:
            try:
                value = objective_value(problem.fun(run.request[0].copy()), run.request[0])
            except Exception as error:
                errors[run] = error_status(error)
            else:
                run.advance(value)
        active = [run for run in active if run.status is None and run not in errors]
    return {
        setting: _outcome(
            problem,
            run.nfev,
            run.fun,
            errors[run] if run.status is None else run.status.name.lower(),
            kept,
        )
        for setting, run, kept in zip(settings, runs, records, strict=True)
    }


def _start(problem: Problem, setting: Setting, records: list[tuple[int, float]]) -> Run:
    options: dict[str, Any] = {name: getattr(setting, name) or DEFAULTS[name] for name in DEFAULTS}
    checked = check_settings(problem.x0, problem.bounds, eps=setting.eps, **options)
    return Run(OWN_METHODS[setting.method].steps(checked), setting.maxfev, on_record=records.append)


def _evaluate_stack(problem: Problem, points: list[Vector]) -> list[float] | None:
    """The values from one call, or None if the points must be tried one at a time."""
    if not problem.vectorized:
        return None
    stack = np.frombuffer(bytearray().join(points)).reshape(len(points), -1)  # type: ignore[arg-type]
    try:
        values = np.asarray(problem.fun(stack))
    except Exception:
        return None  # one at a time shows which runs it belongs to
    if values.shape != (len(points),) or values.dtype.kind not in "iuf":
        return None
    return values.astype(np.float64, copy=False).tolist()


def _outcome(
    problem: Problem, nfev: int, fun: float, status: str, records: list[tuple[int, float]]
) -> Outcome:
    records = [record for record in records if record[1] < math.inf]
    if records and problem.f_best is not None:  # then only the start and the crossings matter
        crossings = first_reaching([value for _, value in records], problem.f_best)
        records = [records[i] for i in sorted({0, *(i or 0 for i in crossings)})]
    counts, values = (count for count, _ in records), (value for _, value in records)
    return Outcome(nfev, fun, status, array("l", counts), array("d", values))
