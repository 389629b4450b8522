"""Runs of many methods on many problems."""

from hjlib._sweeps.grid import ARGUMENTS, count_runs, load_methods
from hjlib._sweeps.sweep import sweep, sweep_grids
from hjlib._sweeps.table import COLUMNS, RUN, read_runs
