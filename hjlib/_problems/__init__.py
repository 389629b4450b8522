"""What is minimized, and what counts as solving it."""

from hjlib._problems.accuracy import ACCURACIES, first_reaching
from hjlib._problems.cutest import RELATIVES
from hjlib._problems.load import load_problems, origin, paper_function
from hjlib._problems.problem import Problem
from hjlib._problems.scalable import resized
