"""Drives one method: the count, the budget, the best point, the trace and the log."""

from hjlib._solver.minimize import adaptive, hjmds, mhjmds, minimize, variant
from hjlib._solver.run import Run
from hjlib._solver.search import Search
from hjlib._solver.trace import Trace
