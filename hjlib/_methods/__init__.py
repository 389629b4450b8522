"""The methods, each a generator of points. The paper's are in classic.py."""

from hjlib._methods.catalogue import (
    DEFAULTS,
    METHODS,
    OWN_METHODS,
    Method,
    as_method,
    check_method,
    check_settings,
    from_move,
)
from hjlib._methods.classic import explore
from hjlib._methods.protocol import Finding, Iteration, Request, Settings, Status, Steps
