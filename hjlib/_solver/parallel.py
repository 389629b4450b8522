"""Evaluating several points at once, for `minimize(workers=...)`."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from concurrent.futures import as_completed
from typing import Any

from hjlib._inputs.checks import Vector
from hjlib._usercode.processes import count_workers, pack, start_processes, unpack

# Gives each point's place in the list, and f there or the error that it raised, as they finish.
Evaluator = Callable[[list[Vector]], Iterator[tuple[int, Any]]]


@contextlib.contextmanager
def evaluator(fun: Callable[..., Any], args: tuple[Any, ...], workers: Any) -> Iterator[Evaluator]:
    """`workers` is a number of processes, or a function like `map`."""
    if callable(workers):
        call = functools.partial(_value_or_error, fun, args)
        yield lambda points: zip(range(len(points)), workers(call, points), strict=True)
        return
    count = count_workers(workers)
    processes = start_processes(count, count, pack((fun, args), "fun"))

    def evaluate(points: list[Vector]) -> Iterator[tuple[int, Any]]:
        places = {processes.submit(_call, x): i for i, x in enumerate(points)}
        for future in as_completed(places):
            yield places[future], future.exception() or future.result()

    try:
        yield evaluate
    finally:
        processes.shutdown(kill_workers=True)


def _value_or_error(fun: Callable[..., Any], args: tuple[Any, ...], x: Vector) -> Any:
    try:
        return fun(x, *args)
    except Exception as error:  # raised in a map, it would take the finished values with it
        return error


def _call(x: Vector) -> Any:
    fun, args = unpack()
    return fun(x, *args)
