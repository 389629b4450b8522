"""A user's own pattern move, held to the rules that the paper's follows."""

import reprlib
from collections.abc import Callable, Generator
from typing import Any

import numpy as np

from hjlib._inputs.checks import Vector, is_real
from hjlib._methods.classic import BaseAndStart, Clip
from hjlib._methods.protocol import Steps


def run_move(
    move: Callable[..., Any],
    name: str,
    x: Vector,
    fx: float,
    y: Vector,
    fy: float,
    m: int,
    clip: Clip,
) -> Steps[BaseAndStart]:
    """Pass on the move's points inside the bounds, and check what it gives back."""
    seen = {tuple(x.tolist()): [fx]}
    seen.setdefault(tuple(y.tolist()), []).append(fy)

    def point(given: Any, verb: str) -> Vector:
        z = np.asarray(given) if isinstance(given, np.ndarray | list | tuple) else np.array(None)
        if z.shape != x.shape or z.dtype.kind not in "iuf" or np.isnan(z).any():
            raise ValueError(
                f"the move {name!r} must {verb} points of {x.size} real numbers, like x, "
                f"got {reprlib.repr(given)}"
            )
        return clip(z.astype(float)) if clip else z.astype(float)

    answer = steps = move(x.copy(), fx, y.copy(), fy, m)
    fz, free_answers = None, m
    while isinstance(steps, Generator):  # a plain function has given its answer at once
        try:
            asked = steps.send(fz)
        except StopIteration as stop:
            answer = stop.value
            break
        z = point(asked, "yield")
        values = seen.setdefault(tuple(z.tolist()), [])
        cut_short = clip is not None and not np.array_equal(z, asked)
        if cut_short and isinstance(asked, np.ndarray) and asked.dtype == z.dtype:
            asked[:] = z  # so that the move goes on from the point that its value belongs to
        if cut_short and values and free_answers:  # pressed against a bound, it got nowhere
            free_answers -= 1
        else:
            values.append((yield z, "move", None))
        fz = values[-1]

    def evaluated(given: Any, value: Any) -> tuple[Vector, float]:
        values = seen.get(tuple((z := point(given, "return")).tolist()))
        if not (values and is_real(value) and min(values) <= float(value) <= max(values)):
            found = f"f there is {values[-1]}" if values else "it never asked for f there"
            raise ValueError(
                f"the move {name!r} must return each point with its own value: it gave "
                f"{reprlib.repr(value)} for {z}, but {found}"
            )
        return z, float(value)

    if not (isinstance(answer, tuple | list) and len(answer) == 4):
        raise ValueError(
            f"the move {name!r} must return (x, fx, y, fy): the base and where to explore next, "
            f"each with its value; got {reprlib.repr(answer)}"
        )
    return *evaluated(*answer[:2]), *evaluated(*answer[2:])
