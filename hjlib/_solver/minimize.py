"""`minimize`, and the same methods in the shape that SciPy calls."""

import contextlib
import inspect
import warnings
from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from hjlib._solver.search import Search


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    method: str = "adaptive",
    *,
    args: Any = (),
    **options: Any,
) -> OptimizeResult:
    """Minimise ``fun(x, *args)`` from `x0` without derivatives.

    Parameters
    ----------
    method : {"adaptive", "hjmds", "mhjmds", "mhjmds-literal"}
        "adaptive" is the one for real problems; the others are the paper's.
    bounds : scipy.optimize.Bounds or (low, high) pairs, optional
        `fun` is never called outside them.
    delta : float or one step a variable
        The first step Δ. For "adaptive" a single number is relative: the first
        step of each variable is ``0.1 * delta`` times its size in `x0`.
    alpha, m
        The paper's pattern factor α, and MHJMDS's limit on trials in a pattern move.
    eps : float
        Stop when steps of this length find nothing lower. For "adaptive" it is
        relative for a variable whose size is below 1.
    maxfev, maxiter : int, optional
        Limits on evaluations (by default ``1000 * (n + 1)``) and on iterations.
    callback : callable, optional
        ``callback(x)`` or ``callback(intermediate_result)``, after each iteration.
        It may raise StopIteration to end the search.
    trace : bool
        Add ``result.trace``: every evaluation with its role.
    cache : bool
        Never evaluate the same point twice.
    log : path, optional
        Append each evaluation to this file, after replaying those it already holds.

    Returns
    -------
    scipy.optimize.OptimizeResult
        ``x`` and ``fun`` of the best point evaluated, ``nfev``, ``nit``, ``success``,
        ``status`` and ``message``. An exception that ends the search, Ctrl-C included,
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
    search = Search(x0, method, **options)
    try:
        while not search.done:
            search.tell(fun(search.ask(), *args))
    except BaseException as error:
        result = search.result
        with contextlib.suppress(AttributeError):  # a frozen exception must still pass through
            error.hjlib_result = result  # type: ignore[attr-defined]
            error.add_note(
                f"hjlib: the best of {result.nfev} evaluations is f = {result.fun} at "
                f"x = {result.x}; it is kept in this exception's `hjlib_result`."
            )
        raise
    return search.result


def _show_options_of_search(function: Any) -> None:
    """`Search` declares the options; this puts them into the signature that `help` shows."""
    signature = inspect.signature(function)
    *own, _ = signature.parameters.values()
    _, _, *shared = inspect.signature(Search).parameters.values()
    function.__signature__ = signature.replace(parameters=own + shared)


_show_options_of_search(minimize)


def _for_scipy(method: str) -> Callable[..., OptimizeResult]:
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
        if constraints:
            raise ValueError(f"{method} cannot handle constraints, only bounds")
        if jac or hess is not None or hessp is not None:
            warnings.warn(f"{method} does not use jac, hess or hessp", RuntimeWarning, 3)
        if tol is not None:
            options.setdefault("eps", tol)
        result = minimize(fun, x0, method, args=args, **options)
        if disp:
            print(f"{result.message}\nf = {result.fun}, nit = {result.nit}, nfev = {result.nfev}")
        return result

    solve.__name__ = solve.__qualname__ = method
    solve.__doc__ = (
        f"{method!r} as `method=` for `scipy.optimize.minimize`. "
        "Its `options` are those of `hjlib.minimize`, and `disp`; `tol` sets `eps`."
    )
    return solve


adaptive = _for_scipy("adaptive")
hjmds = _for_scipy("hjmds")
mhjmds = _for_scipy("mhjmds")
