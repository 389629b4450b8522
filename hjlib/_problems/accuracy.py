"""What it means to solve a problem, after Moré and Wild (2009)."""

import math
from collections.abc import Sequence

ACCURACIES = {"evals_1e-1": 1e-1, "evals_1e-3": 1e-3, "evals_1e-5": 1e-5, "evals_1e-7": 1e-7}


def first_reaching(values: Sequence[float], f_best: float) -> list[int | None]:
    """For each τ, the index of the first record with f ≤ f_best + τ·(f(x0) − f_best).

    Where f(x0) is not finite, the first finite value stands in for it.
    """
    start = next((value for value in values if value < math.inf), math.nan)
    goals = [f_best + tau * max(start - f_best, 0.0) for tau in ACCURACIES.values()]
    return [next((i for i, value in enumerate(values) if value <= goal), None) for goal in goals]
