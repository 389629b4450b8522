"""hjlib's own method. Begin at steps.py, which follows the numbering of docs/methods.md."""

from hjlib._extensions.adaptive.bounds import on_free_variables
from hjlib._extensions.adaptive.constants import CHECK_STEP, PERTURBATIONS, ROUNDING, SMOOTH_GROWTH
from hjlib._extensions.adaptive.plateaus import cross_plateaus, moved_to
from hjlib._extensions.adaptive.quasi_newton import Parts, Point, dot, resolution
from hjlib._extensions.adaptive.ranks import normal
from hjlib._extensions.adaptive.scales import Scales, given_scales
from hjlib._extensions.adaptive.steps import Confirmation, search
