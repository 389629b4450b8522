"""Other packages' solvers, in the shape that a user's own solver has.

Stopping tolerances are off, and randomness is seeded. docs/sweeps.md gives the other settings.
"""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from hjlib._inputs.checks import Vector
from hjlib._inputs.start import check_start, magnitudes
from hjlib._sweeps.peers.solvers import BARRIER, Objective, Solver

FIRST_STEP = 0.1  # of a variable's size, as in `adaptive`
NOMAD_NARROWEST = 1e-12
PYMOO_PATCH = threading.Lock()
Solve = Callable[..., Any]


def _on_free(
    solve: Solve, fun: Objective, x0: Vector, bounds: Any, maxfev: int, *given: Any
) -> None:
    """Hide the fixed variables from a solver that fails on them. `given` is any constraints."""
    _, lower, upper = check_start(x0, bounds)
    free = lower < upper

    def whole(values: Vector) -> Vector:
        x = x0.copy()
        x[free] = values
        return x

    if free.any():
        box = bounds and np.array(bounds)[free].tolist()
        constraints = [_through(whole, each) for each in given]
        solve(lambda values: fun(whole(values)), x0[free], box, maxfev, *constraints)
    else:
        fun(x0)


def _through(to_x: Callable[[Vector], Vector], constraints: Any) -> list[dict[str, Any]]:
    """The constraints, as functions of other variables."""
    return [c | {"fun": lambda u, c=c: c["fun"](to_x(u))} for c in constraints]


def _scaled(
    solve: Solve, fun: Objective, x0: Vector, bounds: Any, maxfev: int, *given: Any
) -> None:
    """For a solver with one radius for all variables: give it the units that `adaptive` takes."""
    size, box = _units(x0, bounds)
    constraints = [_through(lambda u: size * u, each) for each in given]
    solve(lambda u: fun(size * u), x0 / size, box, maxfev, *constraints)


def _units(x0: Vector, bounds: Any) -> tuple[Vector, Any]:
    _, lower, upper = check_start(x0, bounds)
    most = np.where(lower < upper, (upper - lower) / (4 * FIRST_STEP), np.inf)
    size = np.minimum(magnitudes(x0), most)
    return size, bounds and (bounds / size[:, None]).tolist()


def _scipy(
    method: str,
    fun: Objective,
    x0: Vector,
    bounds: Any,
    maxfev: int,
    given: Any = (),
    **options: Any,
) -> Vector:
    from scipy.optimize import minimize

    options |= dict.fromkeys(["maxiter", "maxfev", "maxfun"], 10 * maxfev)
    if method == "BFGS" and bounds:  # it takes no bounds, and on one its differences are zero
        method, options["ftol"] = "L-BFGS-B", 0
    return minimize(fun, x0, method=method, bounds=bounds, constraints=given, options=options).x


def _slsqp(fun: Objective, x0: Vector, bounds: Any, maxfev: int, constraints: Any = ()) -> None:
    """Run SLSQP on x and f of size 1, as it often stops at once in the user's units.

    Under constraints it restarts near where it ended, as `adaptive` does, until the budget is used.
    """
    relative, start, random = _relative(fun, x0), x0, np.random.RandomState(0)
    size, box = _units(x0, bounds)
    _, lower, upper = check_start(x0, bounds)
    given = _through(lambda u: size * u, constraints)
    for _ in range(maxfev if constraints else 1):
        end = size * _scipy(
            "SLSQP", lambda u: relative(size * u), start / size, box, maxfev, given, ftol=1e-30
        )
        end = end if np.isfinite(end).all() else x0
        shift = FIRST_STEP * np.maximum(size, np.abs(end)) * random.uniform(-1, 1, x0.size)
        start = np.clip(end + shift, lower, upper)


def _relative(fun: Objective, x0: Vector) -> Objective:
    """Give f / |f(x0)|, which pays for x0 once. A start with no usable value sets no unit."""
    f0 = fun(x0)
    unit = abs(f0) if 0 < abs(f0) < BARRIER else 1.0
    rounding = np.finfo(float).eps * np.abs(x0)  # of x0, once it is scaled and scaled back

    def relative(x: Vector) -> float:
        return (f0 if (np.abs(x - x0) <= rounding).all() else fun(x)) / unit

    return relative


def _bfgs(fun: Objective, x0: Vector, bounds: Any, maxfev: int) -> None:
    _scaled(partial(_scipy, "BFGS", gtol=0), _relative(fun, x0), x0, bounds, maxfev)


def _cobyqa(fun: Objective, x0: Vector, bounds: Any, maxfev: int, constraints: Any = ()) -> None:
    """Scaled from outside, as its own `scale` calls the constraints at the wrong points."""
    solve = partial(_scipy, "COBYQA", initial_tr_radius=FIRST_STEP, final_tr_radius=1e-15)
    _on_free(partial(_scaled, solve), fun, x0, bounds, maxfev, constraints)


def _wide_simplex(fun: Objective, x0: Vector, maxfev: int) -> None:
    """Without SciPy's bounds, whose clipping would flatten so large a simplex."""
    simplex = np.vstack([x0, x0 + np.diag(np.maximum(1, np.abs(x0)))])
    _scipy("Nelder-Mead", fun, x0, None, maxfev, initial_simplex=simplex, xatol=0, fatol=0)


@contextlib.contextmanager
def _across_c(fun: Any, stop: Callable[[], Any]) -> Iterator[Objective]:
    """An exception does not cross C code safely, so it is held, and raised afterwards."""
    raised: list[BaseException] = []

    def guarded(x: Vector) -> float:
        if not raised:
            try:
                return fun(x)
            except BaseException as error:
                raised.append(error)
        stop()
        return BARRIER

    yield guarded
    if raised:
        raise raised[0]


def _nlopt(algorithm: str, fun: Objective, x0: Vector, bounds: Any, maxfev: int) -> None:
    import nlopt

    nlopt.srand(0)
    solver = nlopt.opt(getattr(nlopt, algorithm), x0.size)
    solver.set_maxeval(maxfev + 1)
    if algorithm == "LN_NEWUOA":
        if x0.size < 2:
            raise ValueError("NEWUOA needs at least two variables")
        solver.set_initial_step(FIRST_STEP)
    ended = contextlib.suppress(nlopt.RoundoffLimited, nlopt.ForcedStop, nlopt.runtime_error)
    with _across_c(fun, solver.force_stop) as guarded, ended:
        solver.set_min_objective(lambda x, gradient: guarded(x))
        solver.optimize(x0)


def _pymoo(fun: Objective, x0: Vector, maxfev: int) -> None:
    from unittest import mock

    from pymoo.algorithms.soo.nonconvex import pattern
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    class Wrapped(Problem):  # type: ignore[misc]
        def _evaluate(self, points: Vector, out: dict[str, Any], *args: Any, **kw: Any) -> None:
            out["F"] = np.array([fun(x) for x in points])

    # PatternSearch draws its order of axes from an unseeded generator, whatever `seed` is.
    seeded = partial(pattern.exploration_move, random_state=np.random.default_rng(0))
    with PYMOO_PATCH, mock.patch.object(pattern, "exploration_move", seeded):
        algorithm = pattern.PatternSearch(x0=x0)
        minimize(Wrapped(n_var=x0.size), algorithm, ("n_eval", maxfev + 1), seed=0)


def _cma(fun: Objective, x0: Vector, bounds: Any, maxfev: int) -> None:
    import cma

    rng = np.random.RandomState(0)  # of its own: `seed` would reset the user's global generator
    options = {
        "seed": np.nan,
        "randn": rng.randn,
        "verbose": -9,
        "maxstd_boundrange": np.inf,
        "CMA_stds": magnitudes(x0),
        "bounds": bounds and np.transpose(bounds).tolist(),
    }
    strategy = cma.CMAEvolutionStrategy(x0, 0.3, options)
    while True:
        points = strategy.ask()
        strategy.tell(points, [fun(x) for x in points])


def _bobyqa(fun: Objective, x0: Vector, bounds: Any, maxfev: int, noisy: bool = False) -> None:
    import pybobyqa

    _, lower, upper = check_start(x0, bounds)
    box = np.maximum(lower, -1e20), np.minimum(upper, 1e20)
    result = pybobyqa.solve(
        fun,
        x0,
        bounds=box,
        maxfun=maxfev + 1,
        rhobeg=FIRST_STEP,
        rhoend=1e-15,
        objfun_has_noise=noisy,
        user_params={"slow.max_slow_iters": maxfev + 1},
        do_logging=False,
    )
    if result.flag == result.EXIT_INPUT_ERROR:
        raise ValueError(result.msg)


def _nomad(fun: Objective, x0: Vector, bounds: Any, maxfev: int, constraints: Any = ()) -> None:
    """NOMAD crashes on bounds within 1e-13 of each other, so it is shown those as 0 and 1."""
    _, lower, upper = check_start(x0, bounds)
    narrow = (lower < upper) & (upper < lower + NOMAD_NARROWEST)
    origin = np.where(narrow, lower, 0)
    unit = np.where(narrow, upper - origin, 1)

    def to_x(u: Vector) -> Vector:
        return origin + unit * u

    box = bounds and ((np.array([lower, upper]) - origin) / unit).T.tolist()
    given = _through(to_x, constraints)
    _on_free(_nomad_on_free, lambda u: fun(to_x(u)), (x0 - origin) / unit, box, maxfev, given)


def _nomad_on_free(fun: Objective, x0: Vector, bounds: Any, maxfev: int, constraints: Any) -> None:
    import PyNomad

    if x0.size == 1 and np.isfinite(bounds or []).any():  # its crash would end the process
        raise ValueError("NOMAD needs at least two free variables where there are bounds")

    def take_back_ctrl_c() -> None:
        """NOMAD sets its own handler as it goes. Python lets only the main thread undo that."""
        if handler is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, handler)

    handler = signal.getsignal(signal.SIGINT)
    kinds = ["EQPB" if c["type"] == "eq" else "PB" for c in constraints for _ in c["fun"](x0)]
    options = [f"DIMENSION {x0.size}", " ".join(["BB_OUTPUT_TYPE OBJ", *kinds]), "DISPLAY_DEGREE 0"]
    options += ["SEED 0", f"MAX_BB_EVAL {maxfev + 1}"]
    if "EQPB" in kinds:  # as its manual advises for equalities
        options.append("MADSPIP_OPTIMIZATION true")
    for name, side in zip(("LOWER", "UPPER"), np.transpose(bounds or []).tolist(), strict=False):
        # One line for each side, as PyNomad keeps only the last line with a given name.
        entries = " ".join(repr(b) if np.isfinite(b) else "-" for b in side)
        options.append(f"{name}_BOUND ( {entries} )")

    def outputs(x: Vector) -> list[float]:
        """It allows what is ≤ 0."""
        return [fun(x), *(-value for c in constraints for value in c["fun"](x).tolist())]

    with _across_c(outputs, lambda: None) as guarded:

        def black_box(point: Any) -> int:
            take_back_ctrl_c()
            x = np.array([point.get_coord(j) for j in range(x0.size)])
            values = np.broadcast_to(guarded(x), 1 + len(kinds)).tolist()
            point.setBBO(" ".join(map(repr, values)).encode())
            return int(max(values) < BARRIER)  # NOMAD's own way to mark a failed evaluation

        PyNomad.optimize(black_box, x0.tolist(), [], [], options)
        take_back_ctrl_c()


_simplex = partial(_scipy, "Nelder-Mead", adaptive=True, xatol=0, fatol=0)
_noisy_bobyqa = partial(_scaled, partial(_bobyqa, noisy=True))
_RECORDS = [  # each with its name, code, package and revision
    Solver("nelder-mead", _simplex, "scipy", 1),
    Solver("nelder-mead-wide", _wide_simplex, "scipy", 1),
    Solver("powell", partial(_scipy, "Powell", ftol=0), "scipy", 1),
    Solver("cobyqa", _cobyqa, "scipy", 2),
    Solver("bfgs", _bfgs, "scipy", 2),
    Solver("slsqp", _slsqp, "scipy", 2),
    Solver("newuoa", partial(_scaled, partial(_nlopt, "LN_NEWUOA")), "nlopt", 2),
    Solver("praxis", partial(_nlopt, "LN_PRAXIS"), "nlopt", 1),
    Solver("pymoo", _pymoo, "pymoo", 1),
    Solver("cma-es", partial(_on_free, _cma), "cma", 1),
    Solver("py-bobyqa", partial(_on_free, partial(_scaled, _bobyqa)), "py-bobyqa", 2),
    Solver("py-bobyqa-noisy", partial(_on_free, _noisy_bobyqa), "py-bobyqa", 2),
    Solver("nomad", _nomad, "pynomadbbo", 2),
]
PEERS = {peer.name: peer for peer in _RECORDS}
