"""Figures of searches and of sweeps. Each has the table behind it as `.data`."""

from hjlib._figures.comparisons import intervals, profiles, winners
from hjlib._figures.effects import effects, heat
from hjlib._figures.searches import animate, convergence, fit, paths

__all__ = ["animate", "convergence", "fit", "paths"]
__all__ += ["effects", "heat", "intervals", "profiles", "winners"]
