"""The notebooks' experiments that are more than one sweep, or none, and stored data."""

from hjlib.experiments._grids import sweeps
from hjlib.experiments._paper import one_problem, start_map, traces
from hjlib.experiments._references import with_best
from hjlib.experiments._sizes import at_sizes
from hjlib.experiments._stored import cutest_runs, installed, pelts, rough, slow_peer_runs, stored

__all__ = [
    "at_sizes",
    "cutest_runs",
    "installed",
    "one_problem",
    "pelts",
    "rough",
    "slow_peer_runs",
    "start_map",
    "stored",
    "sweeps",
    "traces",
    "with_best",
]
