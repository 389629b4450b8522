from pathlib import Path

import numpy as np

ROOT = Path(__file__).parent.parent
FIXTURES = ROOT / "tests" / "fixtures"


def bowl(x):
    return float(((x - np.arange(1, len(x) + 1)) ** 2).sum())


class Watched:
    """An objective that keeps its own account of the calls it gets."""

    def __init__(self, fun=bowl):
        self.fun, self.points, self.values = fun, [], []

    def __call__(self, x, *args):
        self.points.append(tuple(x.tolist()))
        self.values.append(self.fun(x, *args))
        return self.values[-1]


def contents(folder):
    files = filter(Path.is_file, folder.rglob("*"))
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def step_4(x, fx, y, fy, m):
    """The paper's pattern move, as a user would write it."""
    if fy < fx:
        for _ in range(m - 1):
            z = 2 * y - x
            fz = yield z
            if fz > fy:
                break
            y, fy = z, fz
        return y, fy, y, fy
    for _ in range(m - 1):
        z = (y + x) / 2
        fz = yield z
        if fz < fx:
            return x, fx, z, fz
        if fz > fy:
            break
        y, fy = z, fz
    return x, fx, x, fx
