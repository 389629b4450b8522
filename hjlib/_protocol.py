"""Where results that 0.1 pickled look for their status and iterations."""

from hjlib._methods.protocol import Iteration, Status

__all__ = ["Iteration", "Status"]
