"""Other packages' solvers, run under an outside counter that stops them at the budget.

Stopping tolerances are off and other settings are the solver's defaults, but for two that suit
this benchmark better: adaptive Nelder-Mead, and NEWUOA's first step.
"""

import contextlib
import math
import threading
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy.optimize

from hjlib._common import Vector, check_start, objective_value
from hjlib._problems import Problem

Objective = Callable[[Vector], float]
# NaN and overflow derail the peers' models and line searches, so they are shown this instead.
BARRIER = 1e100
PYMOO_PATCH = threading.Lock()  # Dask workers run several threads


class _Stop(Exception):
    pass


def _scipy(
    method: str, options: dict[str, Any], fun: Objective, problem: Problem, maxfev: int
) -> None:
    limits = {"maxiter": 10 * maxfev} | ({} if method == "BFGS" else {"maxfev": 10 * maxfev})
    bounds = None if method == "BFGS" else problem.bounds
    scipy.optimize.minimize(fun, problem.x0, method=method, bounds=bounds, options=options | limits)


def _nlopt(algorithm: str, fun: Objective, problem: Problem, maxfev: int) -> None:
    import nlopt

    nlopt.srand(0)
    solver = nlopt.opt(getattr(nlopt, algorithm), problem.n)
    raised: list[BaseException] = []

    def guarded(x: Vector, gradient: Vector) -> float:
        # An exception does not cross NLopt's C code safely, so it is raised afterwards.
        if not raised:
            try:
                return fun(x)
            except BaseException as error:
                raised.append(error)
        solver.force_stop()
        return BARRIER

    solver.set_min_objective(guarded)
    solver.set_maxeval(maxfev + 1)
    if algorithm == "LN_NEWUOA":
        solver.set_initial_step(0.1 * max(1.0, np.abs(problem.x0).max()))
    with contextlib.suppress(nlopt.RoundoffLimited, nlopt.ForcedStop, nlopt.runtime_error):
        solver.optimize(problem.x0)
    if raised:
        raise raised[0]


def _pymoo(fun: Objective, problem: Problem, maxfev: int) -> None:
    from unittest import mock

    from pymoo.algorithms.soo.nonconvex import pattern
    from pymoo.core.problem import Problem as PymooProblem
    from pymoo.optimize import minimize

    class Wrapped(PymooProblem):  # type: ignore[misc]
        def _evaluate(self, points: Vector, out: dict[str, Any], *args: Any, **kw: Any) -> None:
            out["F"] = np.array([fun(x) for x in points])

    # PatternSearch draws its order of axes from an unseeded generator, whatever `seed` is.
    seeded = partial(pattern.exploration_move, random_state=np.random.default_rng(0))
    with PYMOO_PATCH, mock.patch.object(pattern, "exploration_move", seeded):
        algorithm = pattern.PatternSearch(x0=problem.x0.copy())
        minimize(Wrapped(n_var=problem.n), algorithm, ("n_eval", maxfev + 1), seed=0)


class Peer(NamedTuple):
    solve: Callable[[Objective, Problem, int], None]
    package: str


PEERS = {
    "nelder-mead": Peer(
        partial(_scipy, "Nelder-Mead", {"adaptive": True, "xatol": 0, "fatol": 0}), "scipy"
    ),
    "powell": Peer(partial(_scipy, "Powell", {"ftol": 0}), "scipy"),
    "cobyqa": Peer(partial(_scipy, "COBYQA", {"final_tr_radius": 1e-15}), "scipy"),
    "bfgs": Peer(partial(_scipy, "BFGS", {"gtol": 0}), "scipy"),
    "newuoa": Peer(partial(_nlopt, "LN_NEWUOA"), "nlopt"),
    "praxis": Peer(partial(_nlopt, "LN_PRAXIS"), "nlopt"),
    "pymoo": Peer(_pymoo, "pymoo"),
}


def run_peer(
    name: str, problem: Problem, maxfev: int, records: list[tuple[int, float]]
) -> tuple[int, str]:
    """Run a peer, adding each new best value to `records`. Gives its count and status.

    A point outside the bounds is moved onto them, for the peers that know nothing of bounds.
    """
    _, lower, upper = check_start(problem.x0, problem.bounds)
    nfev = 0

    def evaluate(x: Vector) -> float:
        value = objective_value(problem.fun(np.clip(x, lower, upper)), x)
        return math.inf if math.isnan(value) else value

    def counted(x: Vector) -> float:
        nonlocal nfev
        if nfev == maxfev:
            raise _Stop
        value = evaluate(x) if np.isfinite(x).all() else math.inf
        nfev += 1
        if not records:  # scoring needs f(x0), and with bounds COBYQA may start elsewhere
            records.append((1, value if np.array_equal(x, problem.x0) else evaluate(problem.x0)))
        if value < records[-1][1]:
            records.append((nfev, value))
        return min(value, BARRIER)

    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            PEERS[name].solve(counted, problem, maxfev)
    except _Stop:
        return nfev, "maxfev"
    except Exception as error:
        return nfev, error_status(error)
    return nfev, "stopped"


def error_status(error: Exception) -> str:
    return " ".join(f"error: {type(error).__name__}: {error}".split())
