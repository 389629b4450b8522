"""hjlib's own method. Begin at steps.py, which follows the numbering of docs/methods.md."""

from hjlib._methods.adaptive.fold import on_free_variables
from hjlib._methods.adaptive.frame import Parts
from hjlib._methods.adaptive.steps import REVISION, search
