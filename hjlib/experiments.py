"""The notebooks' experiments that are not sweeps, and stored data."""

from hjlib._compat.analysis import uphill_moves
from hjlib._experiments.paper import crawl, one_problem, start_map, traces
from hjlib._experiments.references import with_best
from hjlib._experiments.sizes import one_at_a_time
from hjlib._experiments.stored import STORED as STORED
from hjlib._experiments.stored import cutest_runs, installed, pelts, rough, slow_peer_runs, stored

__all__ = [
    "crawl",
    "cutest_runs",
    "installed",
    "one_at_a_time",
    "one_problem",
    "pelts",
    "rough",
    "slow_peer_runs",
    "start_map",
    "stored",
    "traces",
    "uphill_moves",
    "with_best",
]
