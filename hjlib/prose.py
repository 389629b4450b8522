"""Short findings made from results, so that other parameters cannot leave a false one.

The wording is no part of the interface.
"""

from hjlib._formats.text import Text
from hjlib._prose.advice import advice
from hjlib._prose.sentences import caption, fill
from hjlib._prose.verdicts import tally, verdict

__all__ = ["Text", "advice", "caption", "fill", "tally", "verdict"]
