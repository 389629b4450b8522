"""A worker's job: a batch of runs on one problem, advanced in lock step."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from hjlib._inputs.checks import Vector
from hjlib._methods import DEFAULTS, Method, Run, Settings
from hjlib._problems import Start
from hjlib._scoring import Outcome
from hjlib._sweeps.arrays import for_arrays, run_as_arrays
from hjlib._sweeps.cache import Noisy
from hjlib._sweeps.objective import NotVectorized, Watched
from hjlib._sweeps.outcome import Finished, Outcomes, Records, Setting, error_status, outcome_of
from hjlib._sweeps.peers.solvers import Methods, run_solver
from hjlib._sweeps.stacks import check_stacks
from hjlib._usercode.loading import no_exit


def run_batch(
    start: Start,
    methods: Methods,
    settings: list[Setting],
    report: Callable[[float], None] = lambda runs: None,
) -> Finished:
    """Make these runs, each in the fastest way that its method and the problem allow.

    They are made again a point at a time if f proves not to be vectorized, and without the cache
    if it proves noisy. `report` hears how many runs' worth of evaluations have been made.
    """
    budget = settings[0].maxfev
    watched = Watched(start, lambda asked: report(min(asked / budget, len(settings))))
    try:
        with no_exit(f"a run on problem {start.problem.name!r}"):
            outcomes = _outcomes(start, methods, settings, watched)
            if watched.has_stacked and not start.built_in:
                check_stacks(start, watched.references(), len(settings))
    except Noisy:
        return run_batch(replace(start, cache=False), methods, settings, report)
    except NotVectorized as error:
        finished = run_batch(replace(start, stacks=False), methods, settings, report)
        return finished._replace(stack_fault=str(error))
    return Finished(outcomes, watched.references())


def has_own_steps(start: Start, method: Method) -> bool:
    """Tell whether Δ must go as one step for each variable, to be a share of their sizes.

    Under constraints, the paper's methods would take a single Δ for a tenth of that.
    """
    return start.relative and bool(start.constraints) and method.classic


def start_run(start: Start, method: Method, setting: Setting, records: Records) -> Run:
    values: dict[str, Any] = dict(DEFAULTS)
    values |= {name: getattr(setting, name) for name in (*method.uses, "eps")}
    if has_own_steps(start, method):
        values["delta"] = np.full(start.x0.size, setting.delta)
    settings = Settings(start.x0.copy(), *start.box, **values, constraints=start.sides)
    return method.run(settings, setting.maxfev, on_record=records.append)


def _outcomes(
    start: Start, methods: Methods, settings: list[Setting], watched: Watched
) -> Outcomes:
    together = for_arrays(start, methods, settings)
    outcomes = run_as_arrays(start, together, watched) if together else {}
    runs: dict[Setting, tuple[Run, Records]] = {}
    for setting in [setting for setting in settings if setting not in outcomes]:
        method, records = methods[setting.method], Records()
        if method.stepped:
            runs[setting] = start_run(start, method, setting, records), records
        else:
            outcomes[setting] = run_solver(method, start, watched.one, setting)
    errors = _lock_step([run for run, _ in runs.values()], watched, start.stacks)
    for setting, (run, records) in runs.items():
        status = errors[run] if run.status is None else run.status.name.lower()
        outcomes[setting] = outcome_of(start, Outcome(run.nfev, float(run.fun), status), records)
    return outcomes


def _stack(points: list[Vector]) -> Vector:
    """Stack points, several times as fast as `np.array` does."""
    return np.frombuffer(b"".join(points)).reshape(len(points), -1)  # type: ignore[arg-type]


def _lock_step(active: list[Run], watched: Watched, stacks: bool) -> dict[Run, str]:
    """Advance the runs to their ends, and give the errors of those whose f or move failed."""
    errors: dict[Run, str] = {}
    while active:
        values = [None] * len(active)  # without a stack, each run's is found in its turn
        if stacks:
            stacked, failed = watched.each(_stack([run.request[0] for run in active]))
            values = stacked.tolist()
            for i in sorted(failed, reverse=True):
                errors[active.pop(i)] = error_status(failed[i])
                del values[i]
        going = []
        for run, value in zip(active, values, strict=True):
            try:
                run.advance(watched.one(run.request[0]) if value is None else value)
            except Exception as error:
                errors[run] = error_status(error)
            else:
                if run.status is None:
                    going.append(run)
        active = going
    return errors
