"""hjlib's own method. Begin at steps.py, which follows the numbering of docs/methods.md."""

from hjlib._extensions.adaptive.axes import moved_to, widen
from hjlib._extensions.adaptive.fold import on_free_variables
from hjlib._extensions.adaptive.frame import Parts, Point, dot, resolution
from hjlib._extensions.adaptive.noise import ROUNDING
from hjlib._extensions.adaptive.ranks import normal
from hjlib._extensions.adaptive.sizes import TEST_STEP, first_sizes
from hjlib._extensions.adaptive.steps import NUDGES, REVISION, search
