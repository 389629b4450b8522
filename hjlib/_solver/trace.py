"""The record of a search, evaluation by evaluation."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hjlib._inputs.checks import Vector
from hjlib._inputs.constraints import Constraint
from hjlib._methods import Iteration, Method, Settings
from hjlib._methods.constrained import ConstraintSet

if TYPE_CHECKING:
    import pandas as pd


class Evaluation(NamedTuple):
    nfev: int
    iteration: int
    role: str
    axis: int | None
    x: Vector
    f: float


class Trace(list[Evaluation]):
    """Every evaluation in order. `iterations` holds the state that each iteration began in."""

    constraints: Sequence[Constraint] = ()  # for plots. A copy goes without, as they may not pickle

    def __init__(
        self, method: Method, settings: Settings, cached: bool, constraints: Sequence[Constraint]
    ) -> None:
        super().__init__()
        self.constraints = constraints
        self.method, self.settings, self.cached = method.name, settings, cached
        self.along_axes = method.classic
        self.iterations: list[Iteration] = []

    def __getstate__(self) -> Any:
        return vars(self) | {"constraints": ()}

    def __repr__(self) -> str:
        return f"<Trace of {len(self)} evaluations>"

    def to_frame(self) -> "pd.DataFrame":
        """A row an evaluation: nfev, iteration, role, axis, f, the best f so far, and x1..xn.

        With constraints it has `maxcv` and `feasible` too, and the best f is of feasible points.
        """
        import pandas as pd

        frame = pd.DataFrame(self, columns=Evaluation._fields).astype({"axis": "Int64", "f": float})
        points = pd.DataFrame(list(frame.pop("x"))).rename(columns=lambda j: f"x{j + 1}")
        counted = frame["f"]
        if self.settings.constraints:
            allowed = ConstraintSet(self.settings.constraints)
            frame["feasible"] = np.array([not allowed.rank(each.f)[0] for each in self], bool)
            frame["maxcv"] = [allowed.maxcv(each.f) for each in self]
            counted = counted.where(frame["feasible"])
        return frame.assign(best=counted.cummin().ffill()).join(points)

    def to_table(self, method: str) -> "pd.DataFrame":
        """`to_frame` for plots. `uphill` marks pattern points that are no lower than the base."""
        frame = self.to_frame()
        uphill = (frame["role"] == "pattern") & ~(frame["f"] < frame["best"].shift())
        # A success is lower than all that its iteration has seen; an expansion may also tie.
        starts = frame["iteration"].map(dict(enumerate((i.f_start for i in self.iterations), 1)))
        seen = frame["f"].fillna(math.inf).groupby(frame["iteration"]).cummin()
        bar = seen.groupby(frame["iteration"]).shift(fill_value=math.inf).clip(upper=starts)
        tie = (frame["role"] == "expand") & (frame["f"] == bar) & self.along_axes
        frame = frame.assign(uphill=uphill, success=(frame["f"] < bar) | tie, method=method)
        if self.settings.constraints:  # the method compares more than f, so only records tell
            improved = frame["best"] < frame["best"].shift().fillna(math.inf)
            frame = frame.assign(uphill=False, success=improved)
        frame.attrs["box"] = self.settings.lower.tolist(), self.settings.upper.tolist()
        return frame
