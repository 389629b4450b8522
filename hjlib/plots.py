"""Figures of searches and of sweeps. Each has the table behind it as `.data`."""

from hjlib._render import convergence, effects, fit, heat, intervals, paths, profiles, winners

__all__ = ["convergence", "effects", "fit", "heat", "intervals", "paths", "profiles", "winners"]
