"""Figures of searches and of sweeps. Each has the table behind it as `.data`."""

from hjlib._render.comparisons import intervals, lead, profiles, winners
from hjlib._render.effects import effects, heat
from hjlib._render.searches import animate, convergence, fit, paths

__all__ = ["animate", "convergence", "fit", "paths"]
__all__ += ["effects", "heat", "intervals", "lead", "profiles", "winners"]
