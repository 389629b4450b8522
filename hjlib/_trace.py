"""Where results that 0.1 pickled look for their trace."""

from types import SimpleNamespace
from typing import Any

from hjlib._solver import trace
from hjlib._solver.trace import Evaluation

__all__ = ["Evaluation", "Trace"]


class Trace(trace.Trace):
    """A trace of 0.1, which noted no settings and had no constraints."""

    settings: Any = SimpleNamespace(constraints=())
