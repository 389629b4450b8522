"""What tells one revision of a method from another, for logs and stores."""

import contextlib
from collections.abc import Callable
from typing import Any

from hjlib._inputs.checks import Vector
from hjlib._methods import Method, check_settings
from hjlib._solver.run import Run
from hjlib._usercode.source import code_in_reach, digest

TRIAL_STARTS = ([-1.2, 1.0], [0.3, -2.1, 4.0, 0.7, -0.4])


def revision_of(method: Method) -> int | str:
    def trial(fun: Callable[[Vector], float], x0: list[float]) -> None:
        for m, delta in ((2, 1.0), (8, 0.1)):
            run = Run(method.steps(check_settings(x0, None, delta, 1, m, 1e-10)), 100 * len(x0))
            with contextlib.suppress(Exception):  # the real runs will report it
                while run.status is None:
                    run.advance(fun(run.request[0]))

    return revision_of_code(method.move, trial) if method.move else method.revision


def revision_of_code(function: Any, trial: Callable[[Any, list[float]], Any]) -> str:
    """A user's move or solver has no number. It is known by its code, and by the points that it
    visits on trial, which also show an edit to the data or the other modules that it uses."""
    code, visited = code_in_reach(function), []

    def valley(x: Vector) -> float:
        visited.append(point := x.tolist())
        pairs = zip(point, point[1:], strict=False)
        return float(sum(100 * abs(b - a * a) * abs(b - a * a) + abs(1 - a) for a, b in pairs))

    for x0 in TRIAL_STARTS:
        trial(valley, x0)
    return digest(code, visited)
