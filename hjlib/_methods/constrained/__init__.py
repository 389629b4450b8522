"""Any method under general constraints. Begin at steps.py, and see docs/methods.md."""

from hjlib._methods.constrained.limits import Limits, first_points
from hjlib._methods.constrained.run import ConstrainedRun
from hjlib._methods.constrained.steps import REVISION, search
