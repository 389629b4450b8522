"""Telling whether code has changed: by its instructions, and by repeating reference evaluations."""

import bisect
import dis
import enum
import functools
import hashlib
import inspect
import math
from collections.abc import Callable, Iterable
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from hjlib._inputs.checks import Evaluated, Value, Vector, value_at
from hjlib._usercode.loading import name_of
from hjlib._usercode.reach import PLAIN, reach

ROUNDING = 1e-12  # relative; a sum over more or fewer threads differs in its last bits
REPEATS = 6  # equal answers that show f to be steady. Noise of few values often gives two
# A value is far from a noisy f's answers if it is SCATTER times their range beyond them. For
# normal noise that is about 17 deviations, and the luckiest of a million draws is 5.
NOISY_REPEATS, SCATTER = 24, 4
NOISY_REFERENCES = 3  # the first and most telling, as each costs a noisy f several calls
# Python compiles `np.sum(x)` in two ways, as np was imported in the same file or cell or not.
LAYOUT = ("PUSH_NULL", "EXTENDED_ARG", "NOP")


class Agreement(enum.Enum):
    SAME = enum.auto()
    CHANGED = enum.auto()
    NOISY = enum.auto()


def examine(
    fun: Callable[..., Any], references: Iterable[Evaluated], slack: float = 0.0
) -> Agreement:
    """Ask f about each reference, and only once unless it disagrees.

    A noisy f has changed if a reference lies far beyond the scatter of its answers there.
    """
    references, agreement = list(references), Agreement.SAME
    # A constraint that binds is 0 but for rounding, which its size elsewhere is the measure of.
    sizes = np.abs([np.nan_to_num(_parts(value), posinf=0, neginf=0) for _, value in references])
    spare = ROUNDING * sizes.max(axis=0, initial=0)
    for count, (x, value) in enumerate(references):
        if agreement is Agreement.NOISY and count >= NOISY_REFERENCES:
            break
        answers = [value_at(fun, np.array(x))]
        if agree(answers[0], value, slack, spare):
            continue
        while True:
            answers.append(value_at(fun, np.array(x)))
            steady = all(agree(again, answers[0], slack) for again in answers)
            if not steady and not _beyond(answers, value, np.append(spare, slack)):
                break
            if len(answers) == (REPEATS if steady else NOISY_REPEATS):
                return Agreement.CHANGED
        agreement = Agreement.NOISY
    return agreement


def _beyond(answers: list[float], value: float, spare: Vector) -> bool:
    """Tell whether a value is far from all the answers, in f or in any constraint."""
    then, *now = (np.append(_parts(each), each) for each in (value, *answers))
    if any(each.size != then.size for each in now):
        return True
    now = list(np.where(np.isfinite(now), now, math.nan))  # calls that failed say nothing
    low, high = np.fmin.reduce(now), np.fmax.reduce(now)
    with np.errstate(invalid="ignore"):  # a value that is not finite is never far
        margin = SCATTER * (high - low) + ROUNDING * np.abs(then) + spare
        return bool(np.any((then < low - margin) | (then > high + margin)))


def agree(a: float, b: float, slack: float, spare: Any = 0.0) -> bool:
    """In f, to within `slack`, and in any constraints, to within `spare`."""
    ours, theirs = _parts(a), _parts(b)
    if ours.size != theirs.size or (
        ours.size and not np.allclose(ours, theirs, ROUNDING, spare, equal_nan=True)
    ):
        return False
    return (a != a and b != b) or math.isclose(a, b, rel_tol=ROUNDING, abs_tol=slack)


def _parts(value: float) -> Vector:
    return np.concatenate(value.parts) if isinstance(value, Value) else np.zeros(0)


def digest(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def fingerprint(thing: Any, values: bool = False) -> str:
    """A digest of all the code in its reach, and with `values` of all the data too.

    It is of the code that runs, and not of a file, which may have been edited since it was read.
    """

    def described(part: Any) -> Any:
        if isinstance(part, FunctionType):
            return _read(part.__code__)
        if isinstance(part, np.ndarray):
            return part.dtype, part.tolist()
        size = len(part) if isinstance(part, list | tuple | dict | set) else None
        return part if isinstance(part, PLAIN) else (name_of(part), size)

    parts = [digest(described(p)) for p in reach(thing) if values or isinstance(p, FunctionType)]
    return digest(parts if values else sorted(set(parts)))


def own_code(function: Any) -> tuple[list[Any], list[Any]]:
    """The steps and the branches of this function alone."""
    while isinstance(function, functools.partial):
        function = function.func
    function = inspect.unwrap(function)
    code = getattr(function, "__code__", None) or getattr(function.__call__, "__code__", None)
    return _read(code) if code else ([name_of(function)], [])


def _read(code: CodeType) -> tuple[list[Any], list[Any]]:
    """Its steps with their constants, and where they branch to: no name, place or docstring."""
    kept = [step for step in dis.get_instructions(code) if step.opname not in LAYOUT]
    place = functools.partial(bisect.bisect_left, [step.offset for step in kept])
    handlers = dis.Bytecode(code).exception_entries  # type: ignore[attr-defined]
    branches = [place(offset) for handler in handlers for offset in handler[:3]]
    steps: list[Any] = []
    for step in kept:
        value = code.co_consts[step.arg or 0] if step.opcode in dis.hasconst else step.argval
        if isinstance(value, CodeType):
            inner_steps, inner_branches = _read(value)
            steps, branches = steps + inner_steps, branches + inner_branches
        elif step.opcode in dis.hasjrel:
            steps.append((step.opname, None))
            branches.append(place(value))
        else:
            value = sorted(map(repr, value)) if isinstance(value, frozenset) else value
            steps.append((step.opname.replace("METHOD", "ATTR"), value))
    return steps, branches
