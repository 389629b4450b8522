"""Several grids of settings as one sweep."""

import inspect
from collections.abc import Mapping
from typing import Any

import pandas as pd

from hjlib._sweeps.sweep import sweep, sweep_grids


def sweeps(problems: Any, grids: Mapping[str, Mapping[str, Any]], **arguments: Any) -> pd.DataFrame:
    """Run several grids as one sweep: each run once, and all against one best value.

    Each grid has a name, and overrides any of `methods`, `m`, `alpha` and `delta` among `sweep`'s
    other `arguments`. A last column, ``grid``, names the first grid that has the run.

    Examples
    --------
    >>> runs = sweeps("paper", {"asked": {"m": [2, 4]}, "wide": {"m": [4, 8]}}, methods="mhjmds")
    >>> runs[["m", "grid"]]
       m   grid
    0  2  asked
    1  4  asked
    2  8   wide
    """
    changes = grids.values() if isinstance(grids, Mapping) else ()
    if not changes or not all(isinstance(change, Mapping) for change in changes):
        raise ValueError(f'grids must be a dict such as {{"wide": {{"m": [2, 8]}}}}, got {grids!r}')
    given = inspect.signature(sweep).bind(problems, **arguments)
    given.apply_defaults()
    return sweep_grids(grids, **given.arguments)
