"""The study at other numbers of variables, as notebook 02 of hjlib 0.4 and earlier made it."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from hjlib import profiles, sweep
from hjlib._problems.suites import resized
from hjlib._sweeps import load_methods


def one_at_a_time(
    runs: pd.DataFrame, sizes: Iterable[int], methods: Any, **options: Any
) -> pd.DataFrame:
    """The scalable problems among a grid's `runs`, at other sizes. Each of m, α and Δ takes its
    values in turn, with the others at the method's best. `options` go to `sweep`."""
    parts, best = [], profiles.by_setting(runs, top=1).set_index("method")
    size_of = {name: size for size in sizes for name in resized(runs["problem"].unique(), size)}
    for name, method in load_methods(methods).items() if size_of else ():
        centre = {key: best.loc[name, key] for key in method.uses}
        for varied in method.uses:
            values = {varied: runs[varied].dropna().unique().tolist()}
            found = sweep(list(size_of), [method], **centre | values, **options)
            parts.append(found.assign(size=found["problem"].map(size_of), varied=varied))
    if not parts:
        return runs[:0]
    return profiles.scored(pd.concat(parts, ignore_index=True), runs["tau"].iloc[0])
