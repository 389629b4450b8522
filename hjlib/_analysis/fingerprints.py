"""What a manifest notes of users' problems and methods, so that `gather` can tell them apart."""

import contextlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from hjlib._formats.files import for_json
from hjlib._inputs.checks import value_at
from hjlib._inputs.start import magnitudes
from hjlib._problems import Problem, load_problems
from hjlib._sweeps.grid import load_methods
from hjlib._sweeps.store.revisions import code_of, users_code
from hjlib._usercode.changes import digest, fingerprint
from hjlib._usercode.loading import names_a_file

Note = dict[str, Any]
BUILT_IN = "built in"
CALLS = 3  # at each of two points
SCATTERS = 30  # a change is a difference of this many times the range of those calls
ROUNDING = 1e-9  # relative; machines differ in the last digits
UNKNOWN_NOISE = 0.1  # relative; what noise is allowed, if neither folder shows how much there is


class Fingerprints:
    """Takes digests of code and data when it is given them, which is best before f is called."""

    def __init__(self) -> None:
        self._problems: dict[str, tuple[Problem, Note]] = {}
        self._methods: dict[str, Note] = {}

    def add(self, problems: Iterable[Any], methods: Iterable[Any]) -> None:
        """Take in those that are not built in, unless their names are known."""
        own = list(filter(_is_own, problems))
        for problem in load_problems(own) if own else ():
            sides = for_json(problem._sides)
            note = {"start": digest(problem.x0.tolist(), problem.bounds, sides), "code": BUILT_IN}
            if code_of(problem)["formula"] is None:
                note["code"] = fingerprint((problem.fun, problem.constraints), values=True)
            self._problems.setdefault(problem.name, (problem, note))
        for name, method in load_methods(filter(_is_own, methods)).items():
            if users_code(method):
                code = fingerprint(users_code(method), values=True)
                self._methods.setdefault(name, {"code": code})

    def notes(self) -> dict[str, dict[str, Note]]:
        """Give the notes by name. This calls each f, to see what it reads from elsewhere."""
        problems = {name: note | _values(q) for name, (q, note) in self._problems.items()}
        return {"problem": problems, "method": self._methods}


def _is_own(given: Any) -> bool:
    return not isinstance(given, str) or names_a_file(given)


def _values(problem: Problem) -> Note:
    """Give f and the sum of any constraints, at the start and near it, and how they scatter."""
    lower, upper = problem._box
    steps = 0.01 * np.sin(np.arange(1, problem.n + 1)) * magnitudes(problem.x0)
    found = np.full((2, CALLS, 2), np.nan)
    for calls, x in zip(
        found, (problem.x0, np.clip(problem.x0 + steps, lower, upper)), strict=True
    ):
        for call in calls:
            with contextlib.suppress(Exception):  # the sweep has reported it, or f needs a cluster
                f = value_at(problem._objective, x)
                call[:] = f, sum(part.sum() for part in getattr(f, "parts", ()))
    found[np.isinf(found)] = np.nan
    scatter = np.nan_to_num(np.ptp(found, axis=1)).max(axis=0)
    return for_json({"values": found[:, 0].ravel(), "scatter": np.tile(scatter, 2)})


def differ(a: Note, b: Note) -> bool:
    """Tell whether two notes are of different things, by what both of them say."""
    keys = {"n", "start"}
    if a["python"] == b["python"]:  # each version compiles code otherwise
        keys.add("code")
    if any(a[key] != b[key] for key in keys & a.keys() & b.keys()):
        return True
    pairs = zip(a.get("values", ()), b.get("values", ()), strict=False)
    for i, pair in enumerate(pairs):
        first, second = map(float, pair)
        scatters = [note["scatter"][i] for note in (a, b) if "scatter" in note]
        noise = SCATTERS * max(scatters) if scatters else UNKNOWN_NOISE * abs(first)
        if abs(first - second) > noise + ROUNDING * abs(first):
            return True
    return False
