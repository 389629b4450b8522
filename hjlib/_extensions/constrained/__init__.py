"""Any method under general constraints. Begin at steps.py, and see docs/methods.md."""

from hjlib._extensions.constrained.limits import Limits, first_points
from hjlib._extensions.constrained.limits import Limits as ConstraintSet
from hjlib._extensions.constrained.run import ConstrainedRun
from hjlib._extensions.constrained.steps import REVISION, search
