"""Hooke-Jeeves direct search: the methods of Chen and Du (2013), and a stronger one.

`minimize(f, x0)` finds a minimum from values of f alone, and `Search` does so by ask and tell.
`sweep` runs many settings on a `Problem` of yours or on built-in ones, and `gather` reads batches.
`profiles`, `claim` and `prose` turn those runs into costs, tests and advice.
`plots`, `paper` and `export` give figures and tables for a paper.
"""

import importlib
from typing import TYPE_CHECKING, Any

from hjlib._version import __version__

if TYPE_CHECKING:
    from hjlib import claim, experiments, export, paper, parameters, plots, profiles, prose
    from hjlib._analysis.gather import gather
    from hjlib._problems import Problem, load_problems
    from hjlib._solver import Search, adaptive, hjmds, mhjmds, minimize, variant
    from hjlib._sweeps.sweep import sweep

__all__ = [
    "Problem",
    "Search",
    "adaptive",
    "gather",
    "hjmds",
    "load_problems",
    "mhjmds",
    "minimize",
    "sweep",
    "variant",
]

_MODULES = ("claim", "experiments", "export", "paper", "parameters", "plots", "profiles", "prose")
_HOMES = {"Problem": "_problems", "load_problems": "_problems", "sweep": "_sweeps.sweep"}
_HOMES["gather"] = "_analysis.gather"


def __getattr__(name: str) -> Any:
    """Everything loads on first use, so that the solver does not wait for Matplotlib."""
    if name in _MODULES:
        return importlib.import_module(f"hjlib.{name}")
    if name in __all__:
        return getattr(importlib.import_module(f"hjlib.{_HOMES.get(name, '_solver')}"), name)
    raise AttributeError(f"module 'hjlib' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_MODULES, "__version__"])
