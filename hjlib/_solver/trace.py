"""The record of a search, evaluation by evaluation."""

from typing import TYPE_CHECKING, NamedTuple

from hjlib._common import Vector
from hjlib._methods import Iteration, Settings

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

    def __init__(self, method: str, settings: Settings) -> None:
        super().__init__()
        self.method, self.settings = method, settings
        self.iterations: list[Iteration] = []

    def __repr__(self) -> str:
        return f"<Trace of {len(self)} evaluations>"

    def to_frame(self) -> "pd.DataFrame":
        """A row an evaluation: nfev, iteration, role, axis, f, the best f so far, and x1..xn."""
        import pandas as pd

        frame = pd.DataFrame(self, columns=Evaluation._fields).astype({"axis": "Int64", "f": float})
        points = pd.DataFrame(list(frame.pop("x"))).rename(columns=lambda j: f"x{j + 1}")
        return frame.assign(best=frame["f"].cummin().ffill()).join(points)
