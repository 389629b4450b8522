"""What is minimized."""

from hjlib._problems.load import load_problems, paper_function
from hjlib._problems.problem import Estimated, Problem, Start, identity, own_start
