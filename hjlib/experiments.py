"""The notebooks' experiments that are more than one sweep, or none, and stored data."""

from typing import Any

from hjlib._experiments.grids import sweeps
from hjlib._experiments.paper import crawl, one_problem, start_map, traces
from hjlib._experiments.references import with_best
from hjlib._experiments.sizes import at_sizes
from hjlib._experiments.stored import STORED as STORED
from hjlib._experiments.stored import cutest_runs, installed, pelts, rough, slow_peer_runs, stored

__all__ = [
    "at_sizes",
    "crawl",
    "cutest_runs",
    "installed",
    "one_at_a_time",  # noqa: F822
    "one_problem",
    "pelts",
    "rough",
    "slow_peer_runs",
    "start_map",
    "stored",
    "sweeps",
    "traces",
    "uphill_moves",  # noqa: F822
    "with_best",
]


def __getattr__(name: str) -> Any:
    if name in ("one_at_a_time", "uphill_moves"):  # which only earlier notebooks use
        from hjlib._compat import analysis, sizes

        return getattr(sizes if name == "one_at_a_time" else analysis, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
