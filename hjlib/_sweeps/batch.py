"""A worker's job: a batch of runs on one problem, advanced in lock step."""

import math

import numpy as np

from hjlib._inputs.checks import Vector
from hjlib._methods import Method, Run, check_settings
from hjlib._problems import Problem
from hjlib._sweeps.arrays import for_arrays, run_as_arrays
from hjlib._sweeps.objective import NotVectorized, Watched
from hjlib._sweeps.outcome import (
    Finished,
    Outcome,
    Outcomes,
    Records,
    Setting,
    error_status,
    outcome_of,
)
from hjlib._sweeps.peers.solvers import Methods, run_solver
from hjlib._sweeps.stacks import check_stacks
from hjlib._usercode.loading import no_exit


def run_batch(
    problem: Problem, methods: Methods, settings: list[Setting], cache: bool = False
) -> Finished:
    """Make these runs, each in the fastest way that its method and the problem allow.

    If f proves not to be vectorized as it claims, they are made again, a point at a time.
    """
    cache, fault = uses_cache(problem, cache), ""
    with no_exit(f"a run on problem {problem.name!r}"):
        try:
            watched = Watched(problem, cache)
            outcomes = _outcomes(problem, methods, settings, watched, problem._stacks)
            if watched.has_stacked and not problem._built_in:
                check_stacks(problem, watched.references(), len(settings))
        except NotVectorized as error:
            watched, fault = Watched(problem, cache), str(error)
            outcomes = _outcomes(problem, methods, settings, watched, stacks=False)
    return Finished(outcomes, watched.references(), fault)


def uses_cache(problem: Problem, cache: bool) -> bool:
    """A formula of ours gives a stack's values sooner than they could be looked up."""
    return cache and not (problem._built_in and problem._stacks)


def _outcomes(
    problem: Problem, methods: Methods, settings: list[Setting], watched: Watched, stacks: bool
) -> Outcomes:
    outcomes, sides = Outcomes(), problem._sides
    runs: dict[Setting, tuple[Run, Records]] = {}
    if stacks and (together := for_arrays(problem, methods, settings)):
        outcomes = run_as_arrays(problem, together, watched)
    for setting in [setting for setting in settings if setting not in outcomes]:
        method = methods[setting.method]
        options = {name: getattr(setting, name) for name in (*method.uses, "eps")}
        if not isinstance(method, Method):
            options["maxfev"] = setting.maxfev
            nfev, status, records = run_solver(method, problem, watched.one, options)
            fun = records[-1][1] if records else math.nan
            outcomes[setting] = outcome_of(problem, Outcome(nfev, fun, status), records)
        else:
            given = check_settings(problem.x0, problem.bounds, **options)
            given, records = given._replace(constraints=sides), []
            runs[setting] = method.run(given, setting.maxfev, on_record=records.append), records
    errors = _lock_step([run for run, _ in runs.values()], watched, stacks)
    for setting, (run, records) in runs.items():
        status = errors[run] if run.status is None else run.status.name.lower()
        outcomes[setting] = outcome_of(problem, Outcome(run.nfev, float(run.fun), status), records)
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
