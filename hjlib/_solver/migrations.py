"""Searches that earlier releases pickled. Each names `Search` first, which loads this file."""

import sys
from typing import Any

from hjlib._methods import adaptive, constrained
from hjlib._solver import driver
from hjlib._solver.driver import SearchDriver
from hjlib._solver.monitor import Monitor

# The modules that pickles name, and the package that offers their contents now.
MOVED = {
    "hjlib._methods.adaptive.fold": adaptive,
    "hjlib._methods.adaptive.frame": adaptive,
    "hjlib._methods.fold": adaptive,
    "hjlib._methods.frame": adaptive,
    "hjlib._methods.constrained.limits": constrained,
    "hjlib._extensions.constrained.components": constrained,
    "hjlib._extensions.constrained.run": constrained,
    "hjlib._extensions.constrained.steps": constrained,
}
sys.modules.update(MOVED)
vars(constrained)["Limits"] = constrained.ConstraintSet

OF_THE_MONITOR = ("_maxiter", "_callback", "_wants_result", "_progress", "_reported")


class Driver(SearchDriver):
    """The driver of then, which was its own monitor. The two hooks of its run are replaced."""

    _begin = _note_record = None

    def __setstate__(self, state: Any) -> None:
        monitor, run = Monitor.__new__(Monitor), vars(state["run"])
        vars(monitor).update(
            {name: state.pop(name) for name in OF_THE_MONITOR},
            maxfev=state.pop("_maxfev"),
            nit=state.pop("_nit"),
            milestones=state.pop("_milestones"),
            _seconds=state.pop("_deadline"),
            _deadline=float("inf"),
            _bar=None,
            _result=self.result,
        )
        if "limits" in run:
            run["constraints"] = run.pop("limits")
        run |= {"_on_iteration": self._begin_iteration, "_on_record": monitor.note_record}
        self.__class__ = SearchDriver  # type: ignore[assignment]
        self.__setstate__({"constraints": (), "monitor": monitor} | state)


vars(driver)["Driver"] = Driver
