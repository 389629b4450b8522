"""The revisions of a method and of a problem, which stored runs go by."""

import importlib.metadata
from types import FunctionType
from typing import Any, NamedTuple

from hjlib._inputs.checks import Evaluated
from hjlib._inputs.constraints import with_constraints
from hjlib._methods import Method
from hjlib._problems import Start, load_problems, own_start
from hjlib._sweeps.batch import run_batch
from hjlib._sweeps.outcome import Outcomes, Setting
from hjlib._sweeps.peers.solvers import Solver
from hjlib._usercode.changes import digest, fingerprint
from hjlib._usercode.modules import is_ours
from hjlib._usercode.reach import reach

FORMULA_REVISION = 1  # raise it if the values of any built-in problem change


class Finished(NamedTuple):
    """A trial. Its printout is digested, so these names, and those inside, must never change."""

    outcomes: Outcomes
    witnesses: list[Evaluated]


def code_of(own: Start) -> dict[str, Any]:
    """Give a digest of the `code` of f and any constraints, and if all of it is ours, the revision
    of the `formula`."""
    code = with_constraints(own.fun, own.constraints)
    ours = own.built_in and all(is_ours(f) for f in reach(code) if isinstance(f, FunctionType))
    return {"code": fingerprint(code), "formula": FORMULA_REVISION if ours else None}


def revision_of(method: Method | Solver) -> str:
    """Give a method's revision. For a user's, a trial shows a change in a file that it uses."""
    if method.users_code:
        return digest(fingerprint(method.users_code, values=True), _trial(method))
    if method.package:
        return f"{method.revision} {method.package} {importlib.metadata.version(method.package)}"
    return str(method.revision)


def _trial(method: Method | Solver) -> Finished:
    [problem] = load_problems("genrose-4")
    setting = Setting(method.name, m=4, alpha=1.0, delta=0.3, eps=1e-10, maxfev=400)
    outcomes, references, _ = run_batch(own_start(problem), {method.name: method}, [setting])
    return Finished(outcomes, references)
