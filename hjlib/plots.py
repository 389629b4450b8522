"""Figures of searches and of sweeps. Each has the table behind it as `.data`."""

from hjlib._figures.effects import effects, heat
from hjlib._figures.profiles import profiles
from hjlib._figures.searches import animate, convergence, fit, paths
from hjlib._figures.winners import winners

__all__ = ["animate", "convergence", "effects", "fit", "heat", "paths", "profiles", "winners"]
