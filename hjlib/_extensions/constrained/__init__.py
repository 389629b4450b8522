"""Any method under general constraints. Begin at steps.py, and see docs/methods.md."""

from hjlib._extensions.constrained.components import ConstraintSet, first_points
from hjlib._extensions.constrained.constants import REVISION, TOLERANCE_REVISION
from hjlib._extensions.constrained.run import ConstrainedRun
from hjlib._extensions.constrained.steps import search
