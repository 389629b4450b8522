"""Evaluating an iteration's independent points at once, for `minimize(workers=...)`."""

import contextlib
import functools
from collections.abc import Callable, Iterable
from concurrent.futures import as_completed
from typing import Any

import numpy as np

from hjlib._inputs.checks import Evaluated, Vector, value_at
from hjlib._solver.driver import SearchDriver
from hjlib._usercode.changes import REPEATS
from hjlib._usercode.modules import own_modules
from hjlib._workers.payload import pack
from hjlib._workers.processes import Processes, check_same_f, gives, value_or_error

Objective = Callable[[Vector], float]


def through_map(driver: SearchDriver, fun: Objective, map_: Callable[..., Any]) -> None:
    call = functools.partial(value_or_error, fun)
    while points := driver.ready():
        _tell_all(driver, points, enumerate(map_(call, [np.array(x) for x in points])))


def in_processes(driver: SearchDriver, fun: Objective, count: int) -> None:
    """The workers' first value is held against `fun` before any is logged, and so is the best."""
    payload, unchecked = pack(fun, "fun", own_modules()), True

    def check(*theirs: Evaluated) -> None:
        check_same_f(
            "f", fun, theirs, lambda: pool.submit(payload, gives, REPEATS * theirs).result()
        )

    with contextlib.closing(Processes(count)) as pool:
        while points := driver.ready():
            jobs = [pool.submit(payload, value_at, np.array(x)) for x in points]
            if unchecked and not jobs[0].exception():
                check((points[0], jobs[0].result()))
            answers = ((jobs.index(j), j.exception() or j.result()) for j in as_completed(jobs))
            _tell_all(driver, points, answers)
            unchecked = False
        check((driver.run.x.tolist(), driver.run.fun))


def _tell_all(driver: SearchDriver, points: list[list[float]], answers: Iterable[Any]) -> None:
    """`answers` are each point's place, and f there or its error, as they finish."""
    errors = {}
    for left, (i, answer) in zip(reversed(range(len(points))), answers, strict=True):
        if isinstance(answer, BaseException):
            errors[i] = answer  # the others are paid for, so they are awaited
        elif driver.run.status is None:
            driver.receive(points[i], answer, more=left > 0)
    if errors:
        raise errors[min(errors)]
