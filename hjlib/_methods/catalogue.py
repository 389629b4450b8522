"""The methods by name, and the checking of the options they are given."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from hjlib._inputs.checks import positive, unknown, vector
from hjlib._inputs.names import check_name
from hjlib._inputs.start import check_start
from hjlib._methods import adaptive, classic, constrained
from hjlib._methods.protocol import Settings, Status, Steps
from hjlib._methods.run import Run
from hjlib._methods.swept import DEFAULTS, SWEPT
from hjlib._methods.variant import run_move
from hjlib._usercode.loading import name_of

ADAPTIVE_REVISION = 3


class Method(NamedTuple):
    """Raise `revision` whenever the points change: logs and stores go by it."""

    name: str
    steps: Callable[..., Steps[Status]]
    uses: tuple[str, ...]
    revision: int = 1
    move: Callable[..., Any] | None = None  # a user's own, which has no revision number
    classic: bool = True  # it explores along the axes, one point after another
    stepped: Literal[True] = True  # we step it, where a sweep's other solvers call f themselves
    package: None = None  # which only those may need

    @property
    def users_code(self) -> Any:
        return self.move

    def takes(self, option: str) -> bool:
        return option in (*self.uses, "eps", "constraints")

    def run(self, settings: Settings, *args: Any, **options: Any) -> Run:
        """Start a `Run`, with that class's further arguments."""
        if not settings.constraints:
            return Run(self.steps(settings), *args, **options)
        steps = constrained.search(self.steps, self.classic, settings)
        return constrained.ConstrainedRun(settings.constraints, steps, *args, **options)


def _modified(name: str, accelerate: classic.Accelerate) -> Method:
    return Method(name, partial(classic.search, accelerate=accelerate), ("m", "alpha", "delta"))


def _adaptive_steps(parts: dict[str, bool], settings: Settings) -> Steps[Status]:
    search = partial(adaptive.search, parts=adaptive.Parts(**parts))
    return adaptive.on_free_variables(search, settings)


def _adaptive(name: str, **parts: bool) -> Method:
    steps = partial(_adaptive_steps, parts)
    return Method(name, steps, ("delta",), ADAPTIVE_REVISION, classic=False)


def _adaptive_without(part: str) -> Method:
    return _adaptive(f"adaptive-no-{part.replace('_', '-')}", **{part: False})


def _by_name(*methods: Method) -> dict[str, Method]:
    return {method.name: method for method in methods}


METHODS = _by_name(
    _adaptive("adaptive"),
    Method("hjmds", classic.search, ("alpha", "delta")),
    _modified("mhjmds", classic.expand_or_contract),
    _modified("mhjmds-literal", partial(classic.expand_or_contract, literal=True)),
)
OWN_METHODS = METHODS | _by_name(
    *map(_adaptive_without, adaptive.Parts._fields),
    _modified("mhjmds-no-contraction", partial(classic.one_branch, expand=True)),
    _modified("mhjmds-no-expansion", partial(classic.one_branch, expand=False)),
    _modified("mhjmds-no-base-move", classic.keep_base),
)


def from_move(move: Any, name: str | None = None) -> Method:
    name = check_name("method", str(name or name_of(move)))
    try:
        inspect.signature(move).bind(*range(5))
    except (TypeError, ValueError):
        raise TypeError(f"the move {name!r} must take (x, fx, y, fy, m)") from None
    return _modified(name, partial(run_move, move, name))._replace(move=move)


def as_method(method: Any) -> Method | None:
    """The method that a name, a move, or a function such as `hjlib.hjmds` stands for."""
    if inspect.isgeneratorfunction(method) or _has_a_moves_parameters(method):
        return from_move(method)
    found = getattr(method, "hjlib_method", method)
    return found if isinstance(found, Method) else OWN_METHODS.get(str(method).lower())


def _has_a_moves_parameters(function: Any) -> bool:
    if not inspect.isfunction(function):
        return False
    return list(inspect.signature(function).parameters)[:4] == ["x", "fx", "y", "fy"]


def check_method(given: Any, alpha: Any, m: Any) -> Method:
    """The method, if it exists and can honour alpha and m."""
    method = as_method(given)
    if method is None:
        raise ValueError(unknown("method", given, METHODS))
    for option, value in (("alpha", alpha), ("m", m)):
        if not method.classic and value != DEFAULTS[option]:
            raise ValueError(
                f"method 'adaptive' does not use {option} (got {value!r}); its nearest "
                f"option is 'delta', and method='mhjmds' uses {option}"
            )
    return method


def check_settings(
    x0: Any,
    bounds: Any,
    eps: Any,
    delta: Any = DEFAULTS["delta"],
    alpha: Any = DEFAULTS["alpha"],
    m: Any = DEFAULTS["m"],
) -> Settings:
    x0, lower, upper = check_start(x0, bounds)
    if isinstance(delta, str) or not np.iterable(delta):
        delta = positive("delta", delta[()] if isinstance(delta, np.ndarray) else delta)
    else:
        delta = vector("delta", delta)
        if delta.size != x0.size or (delta <= 0).any():
            raise ValueError(f"delta must be one positive step, or {x0.size} of them, got {delta}")
    m = SWEPT["m"].check("m", m)
    return Settings(x0, lower, upper, delta, positive("alpha", alpha), m, positive("eps", eps))
