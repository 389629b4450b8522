"""A `Search` that hjlib 0.3 pickled names two modules that have since moved."""

import sys

from hjlib._methods.adaptive import fold, frame

sys.modules.update({"hjlib._methods.fold": fold, "hjlib._methods.frame": frame})
