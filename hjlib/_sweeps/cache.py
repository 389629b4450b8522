"""The values of f that the runs of a batch share, with `cache=True`."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from hjlib._inputs.checks import Value, Vector
from hjlib._sweeps.outcome import Setting

MOST_BYTES = 100_000_000
ENTRY_BYTES, ARRAY_BYTES = 160, 400  # at most, besides the numbers: for a point, and a constraint


class Cache:
    """Calls f once for each distinct point. When it is full, it starts afresh.

    The runs go in lock step, so the points that they still share are mostly recent ones.
    """

    def __init__(self) -> None:
        self._values: dict[bytes, float] = {}
        self._bytes = 0

    def one(self, f: Callable[[Vector], float], x: Vector) -> float:
        if (value := self._values.get(key := x.tobytes())) is None:
            self._keep(key, value := f(x))
        elif isinstance(value, Value):  # a constrained search tells evaluations apart by identity
            return Value(value, value.parts)
        return value

    def stack(self, f: Callable[[Vector], Vector], points: Vector) -> Vector:
        keys = [x.tobytes() for x in points]
        values = {key: self._values.get(key) for key in keys}
        if new := {key: i for i, key in enumerate(keys) if values[key] is None}:
            for key, value in zip(new, f(points[list(new.values())]).tolist(), strict=True):
                values[key] = value
                self._keep(key, value)
        return np.array([values[key] for key in keys])

    def _keep(self, key: bytes, value: float) -> None:
        size = ENTRY_BYTES + len(key)
        if isinstance(value, Value):
            size += ARRAY_BYTES + sum(ARRAY_BYTES + part.nbytes for part in value.parts)
        if self._bytes + size > MOST_BYTES:
            self._values, self._bytes = {}, 0
        self._values[key] = value
        self._bytes += size


def sharing_points(settings: list[Setting]) -> list[list[Setting]]:
    """Group the runs by their Δ, as they walk one lattice. A solver that has none goes alone."""
    groups = defaultdict(list)
    for setting in settings:
        groups[setting.delta or setting.method].append(setting)
    return list(groups.values())
