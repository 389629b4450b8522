"""The ask-and-tell search."""

import contextlib
import copy
import warnings
from collections.abc import Callable, Iterable
from typing import Any, Self

from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from hjlib._inputs.checks import Vector, objective_value
from hjlib._inputs.constraints import completed
from hjlib._solver.driver import SearchDriver
from hjlib._solver.options import read_options, with_options


class Search:
    """A search whose objective is measured elsewhere. The options are those of `minimize`.

    It has no f to ask, so it cannot tell whether a `log` was made with another, though it does
    check the constraints. It holds its log until it is done or closed; a ``with`` block closes it.
    One without a log can be copied and pickled.

    Examples
    --------
    >>> search = Search([0.0], method="hjmds")
    >>> while not search.done:
    ...     search.tell((search.ask()[0] - 3) ** 2)
    >>> search.result.x
    array([3.])
    """

    @with_options
    def __init__(
        self, x0: ArrayLike, method: str | Callable[..., Any] = "adaptive", **options: Any
    ) -> None:
        self._driver = driver = SearchDriver(x0, method, read_options(options), _Copyable)
        self._asked = False
        try:
            if driver.log and driver.constraints:
                driver.log.check_constraints(driver.constraints)
        except BaseException:
            self.close()
            raise

    @property
    def done(self) -> bool:
        return self._driver.run.status is not None

    @property
    def result(self) -> OptimizeResult:
        """The best point so far, at any time."""
        return self._driver.result()

    def ask(self) -> Vector:
        """The point to measure next. It stays the same until `tell` is called."""
        if self.done:
            raise RuntimeError("the search is done, so there is nothing to ask for: see .result")
        self._asked = True
        return self._driver.run.request[0].copy()

    def tell(self, value: float) -> None:
        """Give f at the point last asked for. NaN marks a measurement that failed.

        Any constraints are called now, at that point.
        """
        if self.done or not self._asked:
            raise RuntimeError("tell() is out of turn: each value must follow its own ask()")
        request = self._driver.run.request
        value = objective_value(value, request[0])
        if self._driver.constraints:
            value = completed(value, self._driver.constraints, request[0])
        self._asked = False
        try:
            self._driver.tell(value)
        except BaseException:
            if self._driver.run.request is request:  # the method is mid-step and cannot go on
                self.close()
            raise

    def close(self) -> None:
        """End the search where it is, and let go of its log."""
        self._driver.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        self.close()

    def __copy__(self) -> Self:
        return copy.deepcopy(self)

    def __setstate__(self, state: Any) -> None:
        vars(self).update(state)
        run = self._driver.run
        steps: _Copyable = run._send.__self__  # type: ignore[attr-defined]
        if steps.diverged and not self.done:
            message = (
                "this search is from another revision of the method; going on from its best point"
            )
            warnings.warn(message, stacklevel=2)
            run.restart(steps.begun_at(run.x))


class _Copyable:
    """A method's generator. Its copy is a new one, which is sent the same values.

    Under constraints that may lead elsewhere, after a revision or on another machine.
    """

    def __init__(self, steps: Any, settings: Any, sent: Iterable[Any] = (), last: Any = None):
        self._generator, self._last = steps(settings), None
        self._history: tuple[Any, Any, list[Any]] = steps, settings, []
        with contextlib.suppress(Exception):  # it ended as the original did
            for value in sent:
                self.send(value)
        self.diverged = repr(self._last) != repr(last)
        if self.diverged and not settings.constraints:
            raise ValueError(
                "this search cannot be copied or restored, as its method now visits other points: "
                "it is random, or it has been revised"
            )

    def send(self, value: Any) -> Any:
        sent = self._history[2]
        sent.append(value)
        self._last = self._generator.send(value if len(sent) > 1 else None)
        return self._last

    def begun_at(self, x: Vector) -> Any:
        steps, settings, _ = self._history
        return _Copyable(steps, settings._replace(x0=x))

    def __reduce__(self) -> Any:
        return _Copyable, (*self._history, self._last)
