"""The methods, each a generator of points. The paper's are in classic.py."""

from hjlib._methods.catalogue import DEFAULTS, METHODS, OWN_METHODS, check_method, check_settings
from hjlib._methods.protocol import Iteration, Request, Status, Steps
