"""Paired comparisons of two methods, by default MHJMDS against HJMDS."""

from hjlib._analysis.claim import map_summary, paired
from hjlib._analysis.tuning import tuned_runs as held_out

__all__ = ["held_out", "map_summary", "paired"]
