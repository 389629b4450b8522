"""Scores, costs and the values to take, from what `sweep` or `gather` gives."""

from hjlib._analysis.effects import effects, sensitivity
from hjlib._analysis.pooling import scored
from hjlib._analysis.summaries import by_problem, costs, goals
from hjlib._analysis.tuning import tuning

__all__ = ["by_problem", "costs", "effects", "goals", "scored", "sensitivity", "tuning"]
