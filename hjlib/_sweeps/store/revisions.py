"""The revisions of a method and of a problem, which stored runs go by."""

import importlib.metadata
from collections import namedtuple
from types import FunctionType
from typing import Any

from hjlib._inputs.constraints import with_constraints
from hjlib._methods import Method
from hjlib._problems import Start, load_problems, own_start
from hjlib._sweeps.batch import run_batch
from hjlib._sweeps.outcome import Setting
from hjlib._sweeps.peers.solvers import Solver
from hjlib._usercode.changes import digest, fingerprint
from hjlib._usercode.modules import is_ours
from hjlib._usercode.reach import reach

# The built-in formulas whose values have changed, by their functions' names, such as "watson".
# Any other is at revision 1.
FORMULA_REVISIONS: dict[str, int] = {}
TRIAL: dict[str, Any] = {"m": 4, "alpha": 1.0, "delta": 0.3, "eps": 1e-10, "maxfev": 400}
# The fields of a stored run, after its setting
OUTCOME = ("nfev", "fun", "status", "counts", "values")


def code_of(own: Start) -> dict[str, Any]:
    """Give a digest of the `code` of f and any constraints, and if all of it is ours, the revision
    of the `formula`."""
    code, revision = with_constraints(own.fun, own.constraints), None
    if own.built_in:
        functions = [part for part in reach(code) if isinstance(part, FunctionType)]
        if all(map(is_ours, functions)):
            revision = 1 + sum(FORMULA_REVISIONS.get(each.__name__, 1) - 1 for each in functions)
    return {"code": fingerprint(code), "formula": revision}


def revision_of(method: Method | Solver) -> str:
    """Give a method's revision. For a user's, a trial shows a change in a file that it uses."""
    if method.users_code:
        return digest(fingerprint(method.users_code, values=True), _trial(method))
    if method.package:
        return f"{method.revision} {method.package} {importlib.metadata.version(method.package)}"
    return str(method.revision)


def _trial(method: Method | Solver) -> Any:
    """Make a short run. Its printout is digested, so these names and fields must never change."""
    [problem], given = load_problems("genrose-4"), {"method": method.name} | TRIAL
    setting = Setting._make(map(given.get, Setting._fields))
    outcomes, references, _ = run_batch(own_start(problem), {method.name: method}, [setting])
    outcome = {name: getattr(outcomes[setting], name) for name in OUTCOME}
    runs = {_record("Setting", given): _record("Outcome", outcome)}
    return _record("Finished", {"outcomes": runs, "witnesses": references})


def _record(name: str, fields: dict[str, Any]) -> Any:
    return namedtuple(name, fields)(**fields)
