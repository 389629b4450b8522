"""Whether f is still the f that gave some values. Only f itself can say, so it is asked."""

import enum
import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from hjlib._inputs.checks import objective_value

Witness = tuple[list[float], float]  # x, and f there
ROUNDING = 1e-12  # relative; a sum over more or fewer threads differs in its last bits


class Verdict(enum.Enum):
    SAME = enum.auto()
    CHANGED = enum.auto()
    NOISY = enum.auto()


class Examiner:
    """Asks f about witnesses, and about each point only once unless it disagrees."""

    def __init__(self, fun: Callable[..., Any], slack: float = 0.0) -> None:
        self._fun, self._slack = fun, slack
        self._answers: dict[tuple[float, ...], list[float]] = {}

    def verdict(self, witnesses: Iterable[Witness]) -> Verdict:
        for x, value in witnesses:
            if not self._same(now := self._ask(x, 0), value):
                return Verdict.CHANGED if self._same(self._ask(x, 1), now) else Verdict.NOISY
        return Verdict.SAME

    def _ask(self, x: list[float], repeat: int) -> float:
        answers = self._answers.setdefault(tuple(x), [])
        if len(answers) == repeat:
            answers.append(objective_value(self._fun(np.array(x)), np.array(x)))
        return answers[repeat]

    def _same(self, a: float, b: float) -> bool:
        both_nan = math.isnan(a) and math.isnan(b)
        return both_nan or math.isclose(a, b, rel_tol=ROUNDING, abs_tol=self._slack)
