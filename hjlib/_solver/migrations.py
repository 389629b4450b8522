"""Logs and pickled searches of earlier releases, turned into today's form as they are read.

Up to 0.6 a `Search` pickled its objects. They are loaded only to have their fields read. Each such
pickle names `Search` first, which imports this file before any name that has gone is looked up.
"""

import sys
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hjlib._methods import OWN_METHODS
from hjlib._methods.adaptive import Parts  # noqa: F401

OWN = "own"  # the revision of a user's move. Replaying the log shows whether it has been edited


def todays_header(header: dict[str, Any]) -> dict[str, Any]:
    """Give a log's header its revision. 0.1 wrote none, and 0.2 a digest for a user's move."""
    revision = header.get("revision", 1)
    return header | {"revision": OWN if isinstance(revision, str) else revision}


class Gone:
    """Stands in for a class or a function that a pickle names, and takes whatever fields it has."""

    _begin = _note_record = None  # methods that are looked up while it loads


class Replay(NamedTuple):
    """Stands in for a method's generator. A run held its `send`."""

    steps: Any
    settings: Any
    sent: list[Any]
    last: Any

    @property
    def send(self) -> "Replay":
        return self


# This file answers for the modules that have gone, with these names and `Parts`.
ConstrainedRun = ConstraintSet = Limits = on_free_variables = search = Gone
GONE_MODULES = (
    "hjlib._methods.fold",
    "hjlib._methods.frame",
    "hjlib._methods.adaptive.fold",
    "hjlib._methods.adaptive.frame",
    "hjlib._methods.constrained.limits",
    "hjlib._extensions.adaptive.bounds",
    "hjlib._extensions.adaptive.quasi_newton",
    "hjlib._extensions.adaptive.steps",
    "hjlib._extensions.constrained.components",
    "hjlib._extensions.constrained.run",
    "hjlib._extensions.constrained.steps",
)
sys.modules.update(dict.fromkeys(GONE_MODULES, sys.modules[__name__]))


def todays_search(state: dict[str, Any]) -> dict[str, Any]:
    """Give the state of a pickled search as `Search.__getstate__` does now."""
    if "_driver" not in state:
        return state
    driver = state["_driver"]
    monitor = getattr(driver, "monitor", driver)  # up to 0.4 they were one
    old = {name.lstrip("_"): value for name, value in (vars(driver) | vars(monitor)).items()}
    run, trace, cache = driver.run, driver.trace, old["cache"]
    steps, settings, sent, _ = run._send
    settings = trace.settings if trace else settings

    if trace is not None:
        told = [evaluation.f for evaluation in trace]
    elif cache is not None:
        told = list(cache.values())
    else:
        told = [value for value in sent if value is not None]
    if settings.constraints:
        steps = steps.args[0]
        # A search that had started again from its best point kept only these of the earlier values.
        first = (vars(run).get("limits") or run.constraints)._first
        told[: len(first)] = first

    options = {name: old[name] for name in ("maxfev", "maxiter", "callback", "progress")}
    options |= {name: getattr(settings, name) for name in ("x0", "delta", "alpha", "m", "eps")}
    options |= {
        "bounds": np.c_[settings.lower, settings.upper],
        "constraints": old.get("constraints"),
        "trace": trace is not None,
        "cache": cache is not None,
    }
    return {
        "method": _name_and_move(steps),
        "options": options,
        "asked": state["_asked"],
        "seconds": old.get("seconds", old["deadline"]),
        "earlier": None,
        "now": old | vars(run) | {"told": told, "iterations": getattr(trace, "iterations", None)},
    }


def _name_and_move(steps: Any) -> tuple[str, Any]:
    """Tell a method from the `partial` that made its generator."""
    accelerate: Any = getattr(steps, "keywords", {}).get("accelerate")
    if getattr(accelerate, "args", None):  # a user's move and its name
        return accelerate.args[::-1]
    if not getattr(steps, "args", None):  # one of the paper's
        return next(m.name for m in OWN_METHODS.values() if repr(m.steps) == repr(steps)), None
    parts = steps.args[0]
    if isinstance(parts, partial):  # up to 0.4
        parts = parts.keywords["parts"]._asdict()
    lacking = [f"-no-{part}" for part, is_in in parts.items() if not is_in]
    return "".join(["adaptive", *lacking]).replace("_", "-"), None
