"""The methods, each a generator of points that a `Run` steps.

The paper's are in classic.py. hjlib's own, `adaptive`, is an extension.
"""

from hjlib._methods.catalogue import (
    METHODS,
    OWN_METHODS,
    Method,
    as_method,
    check_method,
    check_settings,
    from_move,
)
from hjlib._methods.classic import expand_or_contract, explore
from hjlib._methods.classic_arrays import LARGEST, VARIANTS, Searches
from hjlib._methods.protocol import Finding, Iteration, Settings, Status
from hjlib._methods.run import CLEARLY, Run
from hjlib._methods.run_arrays import Rows, Runs
from hjlib._methods.swept import DEFAULTS, SWEPT
