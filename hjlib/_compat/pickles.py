"""A `Search` that hjlib 0.3 or 0.4 pickled. It names `Driver` first, which loads this file."""

import sys
from typing import Any

from hjlib._extensions import adaptive, constrained
from hjlib._solver.driver import SearchDriver
from hjlib._solver.monitor import Monitor


class _Moved:
    """Stands in for every module of the two solvers, under its name of then."""

    def __init__(self, package: Any) -> None:
        vars(self).update(vars(package), Limits=constrained.ConstraintSet)


for _package, _names in {
    adaptive: "adaptive adaptive.steps adaptive.fold adaptive.frame fold frame",
    constrained: "constrained constrained.steps constrained.run constrained.limits",
}.items():
    sys.modules.update({f"hjlib._methods.{n}": _Moved(_package) for n in _names.split()})  # type: ignore[misc]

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
