"""`minimize`, and the same methods in the shape that SciPy calls."""

import contextlib
import difflib
import functools
import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, OptimizeResult, OptimizeWarning

from hjlib._inputs.checks import refuse_maximizing, with_args, worker_count
from hjlib._inputs.constraints import with_constraints
from hjlib._inputs.start import pairs_of
from hjlib._methods import METHODS, Method, Status, as_method, from_move
from hjlib._solver import parallel
from hjlib._solver.driver import SearchDriver
from hjlib._solver.options import OPTIONS, read_options, unknown_option, with_options

# lmfit's own max_nfev does not reach a method.
RAISE_MAXFEV = ' To raise it through SciPy or lmfit, pass options={"maxfev": ...}.'
MISSPELT = 0.76  # a name as like one of ours as this was not meant for another method


@with_options
def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    method: str | Callable[..., Any] = "adaptive",
    *,
    args: Any = (),
    workers: int | Callable[..., Any] | None = 1,
    **options: Any,
) -> OptimizeResult:
    """Minimise ``fun(x, *args)`` from `x0` without derivatives.

    Parameters
    ----------
    method : {"adaptive", "hjmds", "mhjmds", "mhjmds-literal"}
        "adaptive" is the one for real problems; the others are the paper's. `variant` makes
        a method from your own pattern move.
    bounds : scipy.optimize.Bounds or (low, high) pairs, optional
        `fun` is never called outside them.
    constraints : dict, LinearConstraint, NonlinearConstraint or a list of them, optional
        As in SciPy. They are called once a point, right after `fun`, which is also called where
        they are violated. The result is the lowest feasible point, and ``maxcv`` its largest
        violation. `delta` is then relative for every method. At a confirmed smooth minimum,
        ``multipliers`` has an array for each constraint: the rate at which the minimum changes as
        each value's bound is raised. Otherwise, or if they fail their checks, it is None.
    delta : float or one step a variable
        The first step Δ. For "adaptive" a single number is relative: the first
        step of each variable is ``0.1 * delta`` times its magnitude in `x0`.
    alpha, m
        The paper's pattern factor α, and MHJMDS's limit on trials in a pattern move.
    eps : float
        Stop when steps of this length find nothing lower. For "adaptive" it is
        relative for a variable whose scale is below 1.
    maxfev, maxiter : int, optional
        Limits on evaluations (by default ``1000 * (n + 1)``) and on iterations.
    maxtime : float, optional
        A limit in seconds, which is tested after each evaluation.
    workers : int or a function like ``map``
        Evaluate an iteration's independent points at once, in this many processes (-1: one a
        core) or through ``workers(fun, points)``. The result is the same. Only for "adaptive".
    progress : bool
        Show the evaluations and the best f as the search goes.
    callback : callable, optional
        ``callback(x)`` or ``callback(intermediate_result)``, after each iteration.
        It may raise StopIteration to end the search.
    trace : bool
        Add ``result.trace``: every evaluation with its role.
    cache : bool
        Never evaluate the same point twice. That is for an f without noise, which it would hide.
    log : path, optional
        Append each evaluation to this file, after replaying those it already holds. Its best
        point and its start are evaluated again, outside ``nfev``. It is an error if f has changed.

    Returns
    -------
    scipy.optimize.OptimizeResult
        ``x`` and ``fun`` of the best point evaluated, ``nfev``, ``nit``, ``success``,
        ``status`` and ``message``. "adaptive" adds ``noise``, the standard deviation of f at one
        point; if that is not 0, ``x`` is the best point on average and ``fun`` its mean.
        An exception that ends the search, Ctrl-C included,
        passes through with the result so far as its attribute ``hjlib_result``.

    Examples
    --------
    >>> result = minimize(lambda x: (x[0] - 1) ** 2 + (x[1] - 2) ** 2, [0, 0])
    >>> result.x.round(4), result.success
    (array([1., 2.]), True)
    """
    if not callable(fun):
        raise TypeError(f"fun must be callable, got {fun!r}")
    args = args if isinstance(args, tuple) else (args,)
    objective = functools.partial(with_args, fun, args) if args else fun
    if not callable(workers):
        workers = worker_count("workers", 1 if workers is None else workers)
    if workers != 1 and (chosen := as_method(method)) and chosen.classic:
        raise ValueError(
            f"method {chosen.name!r} is sequential, as each of its points depends on the value "
            "before, so it cannot use workers; 'adaptive' can"
        )
    driver = SearchDriver(x0, method, read_options(options))
    objective = with_constraints(objective, driver.constraints)
    try:
        driver.begin()
        run, tell = driver.run, driver.tell
        if driver.log and driver.log.logged:
            driver.log.check(objective)
        if callable(workers):
            parallel.through_map(driver, objective, workers)
        elif workers != 1 and run.status is None:
            parallel.in_processes(driver, objective, workers)
        while run.status is None:
            tell(objective(run.request[0].copy()))
    except BaseException as error:
        result = driver.result()
        with contextlib.suppress(AttributeError):  # a frozen exception must still pass through
            error.hjlib_result = result  # type: ignore[attr-defined]
            error.add_note(
                f"hjlib: the best of {result.nfev} evaluations is f = {result.fun} at "
                f"x = {result.x}; it is kept in this exception's `hjlib_result`."
            )
        raise
    finally:
        driver.close()
    return driver.result()


def _for_scipy(method: Method) -> Callable[..., OptimizeResult]:
    served = None  # the bounds of the last call

    def solve(
        fun: Callable[..., Any],
        x0: ArrayLike,
        args: Any = (),
        *,
        jac: Any = None,
        hess: Any = None,
        hessp: Any = None,
        constraints: Any = (),
        tol: float | None = None,
        disp: bool = False,
        **options: Any,
    ) -> OptimizeResult:
        nonlocal served
        if jac or hess is not None or hessp is not None:
            warnings.warn(f"{method.name} does not use jac, hess or hessp", RuntimeWarning, 3)
        refuse_maximizing(options)
        for name in sorted(options.keys() - {"workers", *OPTIONS}):
            if options.pop(name) is None:
                continue
            if difflib.get_close_matches(name.lower(), ["workers", *OPTIONS], cutoff=MISSPELT):
                raise TypeError(unknown_option(name))
            # SciPy asks a method to accept what it lacks.
            warnings.warn(f"{unknown_option(name)}; it is ignored", OptimizeWarning, 3)
        bounds = options.get("bounds")
        # basinhopping hops out of its bounds. Once they have served, that is no sign of a mistake.
        if bounds is not None and bounds is served:
            options["bounds"] = Bounds(*np.transpose(pairs_of(bounds, np.size(x0))))
        if tol is not None:
            options.setdefault("eps", tol or sys.float_info.epsilon)  # 0: as fine as floats are
        result = minimize(fun, x0, solve, args=args, constraints=constraints, **options)
        served = bounds
        if result.status is Status.MAXFEV and "maxfev" not in options:
            result.message += RAISE_MAXFEV
        if disp:
            print(f"{result.message}\nf = {result.fun}, nit = {result.nit}, nfev = {result.nfev}")
        return result

    solve.__name__ = solve.__qualname__ = method.name
    solve.__doc__ = (
        f"{method.name!r} as `method=` for `scipy.optimize.minimize`. "
        "Its `options` are those of `hjlib.minimize`, and `disp`; `tol` sets `eps`."
    )

    def lower() -> str:
        """shgo and lmfit take any method for a name. This is SciPy's name for a callable one.

        lmfit looks it up in a table, and would run Nelder-Mead in silence if it were not there.
        """
        if lmfit := sys.modules.get("lmfit.minimizer"):
            lmfit.SCALAR_METHODS["_custom"] = solve
        return "_custom"

    vars(solve).update(hjlib_method=method, lower=lower)
    return solve


def variant(move: Callable[..., Any], name: str | None = None) -> Callable[..., OptimizeResult]:
    """A method made from your own pattern move, for `minimize`, `Search`, `sweep` and SciPy.

    Parameters
    ----------
    move : function of (x, fx, y, fy, m)
        It takes the place of the paper's Steps 3 to 6: x is the new base and y the pattern
        point, both evaluated. ``fz = yield z`` gives f at z, with inf for NaN; a z outside the
        bounds is first moved onto them, in place. It returns ``(x, fx, y, fy)``: the base, and the
        point to explore from, each one that it was given or has asked for. A move that needs no
        evaluation is a plain function.
    name : str, optional
        For tables and figures. By default, the function's own.

    Examples
    --------
    >>> def halfway(x, fx, y, fy, m):
    ...     z = (x + y) / 2
    ...     fz = yield z
    ...     return (x, fx, z, fz) if fz < fy else (x, fx, y, fy)
    >>> minimize(lambda x: (x[0] - 3) ** 2, [0], variant(halfway)).x
    array([3.])
    """
    return _for_scipy(from_move(move, name))


adaptive = _for_scipy(METHODS["adaptive"])
hjmds = _for_scipy(METHODS["hjmds"])
mhjmds = _for_scipy(METHODS["mhjmds"])
