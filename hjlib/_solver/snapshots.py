"""Where a search stands, as lists, numbers and arrays, which outlast any change to our classes."""

from typing import Any

from hjlib._inputs.checks import Value
from hjlib._methods import Finding, Iteration, Status
from hjlib._methods.constrained.constants import FIRST_POINTS
from hjlib._solver.driver import SearchDriver
from hjlib._solver.trace import Evaluation

Snapshot = dict[str, Any]
OF_THE_RUN = "x", "fun", "nfev", "request", "status", "finding"


def snapshot(driver: SearchDriver, told: list[float]) -> Snapshot:
    """Take a snapshot of a search that was told these values."""
    fields = {name: getattr(driver.run, name) for name in OF_THE_RUN}
    fields |= {
        "told": told,
        "nit": driver.monitor.nit,
        "milestones": driver.monitor.milestones,
        "trace": driver.trace,
        "iterations": getattr(driver.trace, "iterations", None),
    }
    return {name: _plain(value) for name, value in fields.items()}


def take_over(driver: SearchDriver, taken: Snapshot) -> None:
    """Give a search this result and these counts, without a replay.

    Unless it had ended, it asks for the point that was due, and then starts from the best.
    """
    driver.start_at(taken["x"])
    run, best = driver.run, revived(taken["fun"])
    for value in revived(taken["told"][:FIRST_POINTS]):
        run.rank(value)  # which sets the constraints' tolerances
    if taken["status"] is None:
        run.inherit(best, taken["nfev"])
        run.ask_first(taken["request"])
    else:
        run.fun, run.nfev, run.status = best, taken["nfev"], Status(taken["status"])
        run.finding = taken["finding"] and Finding(*revived(taken["finding"]))
    driver.monitor.nit, driver.monitor.milestones = taken["nit"], list(taken["milestones"])
    if driver.trace is not None:
        driver.trace += map(Evaluation._make, revived(taken["trace"]))
        driver.trace.iterations += map(Iteration._make, revived(taken["iterations"]))


def revived(plain: Any) -> Any:
    """Turn each value of f that has the constraints' values with it into a `Value` again."""
    if isinstance(plain, list):
        return list(map(revived, plain))
    return Value(**plain) if isinstance(plain, dict) else plain


def _plain(thing: Any) -> Any:
    if isinstance(thing, list | tuple):
        return list(map(_plain, thing))
    if isinstance(thing, Value):
        return {"f": float(thing), "parts": thing.parts}
    return int(thing) if isinstance(thing, Status) else thing
