"""Paired comparisons of two methods, by default MHJMDS against HJMDS."""

from hjlib._analysis.claim import map_summary, paired

__all__ = ["map_summary", "paired"]
