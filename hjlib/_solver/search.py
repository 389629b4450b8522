"""The ask-and-tell search."""

import contextlib
import copy
import math
import warnings
from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from hjlib._inputs.checks import Vector, objective_value
from hjlib._inputs.constraints import completed, listed
from hjlib._methods import from_move
from hjlib._solver.driver import SearchDriver
from hjlib._solver.migrations import Replay, todays_search
from hjlib._solver.options import read_options, with_options
from hjlib._solver.snapshots import Snapshot, revived, snapshot, take_over

_Copyable = Replay  # searches that were pickled up to 0.6 look for it here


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

    __module__ = "hjlib"  # which is all that its pickle names of ours

    @with_options
    def __init__(
        self, x0: ArrayLike, method: str | Callable[..., Any] = "adaptive", **options: Any
    ) -> None:
        # Copies, so that a pickle has them as they are now.
        options["constraints"] = list(map(copy.copy, listed(options.get("constraints"))))
        self._driver = driver = SearchDriver(x0, method, read_options(options))
        self._asked, self._told = False, list[float]()
        self._earlier: Snapshot | None = None  # where it took over from another revision
        try:
            driver.begin()
            if driver.log and driver.log.logged:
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
        finally:
            self._told.append(value)

    def close(self) -> None:
        """End the search where it is, and let go of its log."""
        self._driver.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        self.close()

    def __copy__(self) -> Self:
        return copy.deepcopy(self)

    def __getstate__(self) -> dict[str, Any]:
        """Give its arguments and the values that it was told, as plain data."""
        driver, settings = self._driver, self._driver.settings
        if driver.log:
            raise TypeError(
                f"a search with a log cannot be copied or pickled, as one search holds "
                f"{driver.log.path} at a time; to go on later, start a Search with that log"
            )
        bounds = np.c_[settings.lower, settings.upper]
        checked = {"x0": settings.x0, "delta": settings.delta, "bounds": bounds}
        return {
            "method": (driver.method.name, driver.method.move),
            "options": vars(driver.options) | checked,
            "asked": self._asked,
            "seconds": driver.monitor.seconds_left(),
            "earlier": self._earlier,
            "now": snapshot(driver, self._told),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Replay the values. Under constraints that may lead elsewhere, as on another machine."""
        state = todays_search(state)
        (name, move), options, now = state["method"], dict(state["options"]), state["now"]
        method = from_move(move, name) if move else name
        self._driver = driver = SearchDriver(options.pop("x0"), method, read_options(options))
        self._asked, self._earlier = state["asked"], state["earlier"]
        self._told = revived(now["told"])
        if now["status"] is not None:
            take_over(driver, now)
        elif not self._replay_leads_to(now["request"][0]):
            if not driver.constraints:
                raise ValueError(
                    "this search cannot be copied or restored, as its method now visits other "
                    "points: it is random, or it has been revised"
                )
            warnings.warn(
                "this search is from another revision of the method; going on from its best point",
                stacklevel=2,
            )
            take_over(driver, now)
            self._earlier = snapshot(driver, self._told)
        driver.monitor.reported = max(driver.monitor.nit - 1, 0)
        driver.monitor.seconds = state["seconds"]
        driver.begin()

    def _replay_leads_to(self, due: Vector) -> bool:
        """Give the method its values again, and tell whether it then asks for the same point."""
        driver, told = self._driver, self._told
        if self._earlier:
            take_over(driver, self._earlier)
            told = told[len(self._earlier["told"]) :]
        driver.monitor.reported = math.inf  # the callback has seen these iterations
        with contextlib.suppress(Exception):  # an edited move may fail on values that are not its
            for value in told:
                driver.advance(value)
            return not self.done and np.array_equal(driver.run.request[0], due)
        return False
