"""What pickled problems of earlier releases name."""

from hjlib._problems.problem import Problem


class Loaded(list[Problem]):
    """The list that `load_problems` gave up to 0.6. Pickles look for it in load.py."""
