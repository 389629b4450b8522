"""A study made again at other numbers of variables."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from hjlib._problems import load_problems
from hjlib._problems.suites import origin, resized
from hjlib.experiments._grids import sweeps

STANDARD, STANDARD_SIZES = ["scalable:12", "more-wild"], [4, 32]  # notebook 02's defaults


def at_sizes(
    runs: pd.DataFrame, sizes: Iterable[int] | None, grids: Mapping[str, Any], **arguments: Any
) -> pd.DataFrame:
    """Give the scalable problems' runs, and those of the same `grids` on them at other `sizes`.

    `grids` and `arguments` go to `sweeps`. A column `size` has the n that was asked for, which
    powellsg rounds to a multiple of 4. None stands for 4 and 32 after notebook 02's default
    problems, and else for no sizes. If there is nothing to compare, the table is empty.
    """
    names = runs["problem"].unique().tolist()
    if sizes is None:
        standard = set(names) == {problem.name for problem in load_problems(STANDARD)}
        sizes = STANDARD_SIZES if standard else []
    own = [name for name in names if origin(name)[0] == "scalable"]
    groups = {size: resized(own, size) for size in sizes}
    if not (own and groups):
        return runs[:0].assign(size=0)
    new = [name for group in groups.values() for name in group if name not in own]
    if new:
        repeats = runs["start"].nunique() if "start" in runs else 1  # whatever was chosen for those
        further = sweeps(new, grids, **arguments | {"repeats": repeats})
        runs = pd.concat([runs, further], ignore_index=True)
    for n in runs["n"][runs["problem"].isin(own)].unique():
        if set(resized(own, n)) <= set(own):
            groups[n] = resized(own, n)
    parts = [runs[runs["problem"].isin(groups[size])].assign(size=size) for size in sorted(groups)]
    return pd.concat(parts, ignore_index=True)
