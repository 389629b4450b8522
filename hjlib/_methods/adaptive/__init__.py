"""hjlib's own method. Begin at steps.py, which follows the numbering of docs/methods.md."""

from hjlib._methods.adaptive.axes import moved_to, widen
from hjlib._methods.adaptive.fold import on_free_variables
from hjlib._methods.adaptive.frame import Parts, Point, dot, resolution
from hjlib._methods.adaptive.noise import ROUNDING
from hjlib._methods.adaptive.ranks import normal
from hjlib._methods.adaptive.sizes import TEST_STEP, first_sizes
from hjlib._methods.adaptive.steps import NUDGES, REVISION, search
