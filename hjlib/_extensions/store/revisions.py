"""The revision that a method's stored runs go by."""

import importlib.metadata
from collections import namedtuple
from typing import TYPE_CHECKING, Any

from hjlib._extensions.changes.compare import digest, fingerprint
from hjlib._methods import Method
from hjlib._problems import load_problems
from hjlib._sweeps.batch import run_batch
from hjlib._sweeps.outcome import Setting

if TYPE_CHECKING:
    from hjlib._extensions.peers.solvers import Solver

TRIAL: dict[str, Any] = {"m": 4, "alpha": 1.0, "delta": 0.3, "eps": 1e-10, "maxfev": 400}
OUTCOME = (
    "nfev",
    "fun",
    "status",
    "counts",
    "values",
)  # the fields of a stored run, after its setting


def users_code(method: "Method | Solver") -> Any:
    """Give a user's move or solver, or None for one of ours or a peer."""
    if isinstance(method, Method):
        return method.move
    return None if method.package else method.solve


def revision_of(method: "Method | Solver") -> str:
    """Give a method's revision. For a user's, a trial shows a change in a file that it uses."""
    if code := users_code(method):
        return digest(fingerprint(code, values=True), _trial(method))
    if not isinstance(method, Method) and method.package:
        return f"{method.revision} {method.package} {importlib.metadata.version(method.package)}"
    return str(method.revision)


def _trial(method: "Method | Solver") -> Any:
    """Make a short run. Its printout is digested, so these names and fields must never change."""
    [problem], given = load_problems("genrose-4"), {"method": method.name} | TRIAL
    setting = Setting._make(map(given.get, Setting._fields))
    outcomes, references = run_batch(problem, {method.name: method}, [setting])
    outcome = {name: getattr(outcomes[setting], name) for name in OUTCOME}
    runs = {_record("Setting", given): _record("Outcome", outcome)}
    return _record("Finished", {"outcomes": runs, "witnesses": references})


def _record(name: str, fields: dict[str, Any]) -> Any:
    return namedtuple(name, fields)(**fields)
