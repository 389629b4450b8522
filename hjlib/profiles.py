"""Scores, profiles and advice from what `sweep` or `gather` gives."""

from hjlib._analysis.effects import effects, sensitivity
from hjlib._analysis.pooling import scored
from hjlib._analysis.profiles import (
    at_best,
    at_stop,
    by_problem,
    by_setting,
    goals,
    losses,
    solved_counts,
)
from hjlib._analysis.tuning import tuning

__all__ = [
    "at_best",
    "at_stop",
    "by_problem",
    "by_setting",
    "effects",
    "goals",
    "losses",
    "scored",
    "sensitivity",
    "solved_counts",
    "tuning",
]
