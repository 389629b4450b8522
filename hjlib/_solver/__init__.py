"""One search with all its options: limits, callback, workers, trace and log."""

from hjlib._solver.minimize import adaptive, hjmds, mhjmds, minimize, variant
from hjlib._solver.search import Search
from hjlib._solver.trace import Trace
