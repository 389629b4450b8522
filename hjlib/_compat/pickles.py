"""A `Search` that an earlier release pickled names modules that have since moved."""

import sys

from hjlib._extensions import adaptive
from hjlib._extensions.adaptive import fold, frame

sys.modules.update(
    {
        "hjlib._methods.adaptive": adaptive,
        "hjlib._methods.fold": fold,
        "hjlib._methods.frame": frame,
    }
)
