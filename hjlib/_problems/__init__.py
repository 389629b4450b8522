"""What is minimized."""

from hjlib._problems.cutest import RELATIVES
from hjlib._problems.load import Loaded, as_given, load_problems, origin, paper_function
from hjlib._problems.problem import Estimated, Problem
from hjlib._problems.scalable import resized
