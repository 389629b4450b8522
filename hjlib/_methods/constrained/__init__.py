"""Any method under general constraints. Begin at steps.py, and see docs/internals.md."""

from hjlib._methods.constrained.components import ConstraintSet, first_points
from hjlib._methods.constrained.constants import REVISION, TOLERANCE_REVISION
from hjlib._methods.constrained.run import ConstrainedRun
from hjlib._methods.constrained.steps import search
