"""hjlib's own method. Begin at steps.py, which follows the numbering of docs/internals.md."""

from hjlib._methods.adaptive.bounds import on_free_variables
from hjlib._methods.adaptive.constants import CHECK_STEP, PERTURBATIONS, ROUNDING, SMOOTH_GROWTH
from hjlib._methods.adaptive.plateaus import cross_plateaus, moved_to
from hjlib._methods.adaptive.quasi_newton import Parts, Point, dot, finite, resolution
from hjlib._methods.adaptive.ranks import normal
from hjlib._methods.adaptive.scales import Scales, given_scales
from hjlib._methods.adaptive.steps import search
