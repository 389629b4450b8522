"""The one private module that copies of hjlib 0.3's notebooks import."""

from hjlib._compat.notebook import begin, chosen_problem, sweeps, unsolved
from hjlib._compat.verdicts import judged
from hjlib._methods import OWN_METHODS, expand_or_contract
from hjlib._names import label, named
from hjlib._problems.suites import RELATIVES
from hjlib._text import number
from hjlib.experiments import stored

__all__ = ["begin", "chosen_problem", "stored", "sweeps", "unsolved"]
__all__ += ["OWN_METHODS", "RELATIVES", "expand_or_contract", "judged", "label", "named", "number"]
