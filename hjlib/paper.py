"""The paper's function `f` and its `SETTINGS`, tables like its own, and its errata."""

from hjlib._analysis.paper import SETTINGS, errata
from hjlib._analysis.steps import steps
from hjlib._problems import paper_function as f
from hjlib._prose.paper import compare
from hjlib._tables.steps import layout

__all__ = ["SETTINGS", "compare", "errata", "f", "layout", "steps"]
