"""What a manifest notes of users' problems and methods, so that `gather` can tell them apart."""

import contextlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from hjlib._formats.files import for_json
from hjlib._inputs.checks import Vector, value_at
from hjlib._inputs.start import magnitudes
from hjlib._problems import Problem, load_problems, own_start
from hjlib._sweeps.grid import load_methods
from hjlib._sweeps.store.revisions import code_of
from hjlib._usercode.changes import REPEATS, digest, fingerprint
from hjlib._usercode.data import data_digest
from hjlib._usercode.loading import names_a_file

Note = dict[str, Any]
BUILT_IN = "built in"
SCATTERS = 10  # a change is a difference of this many times the range of f's answers at one point
ROUNDING = 1e-9  # relative; machines differ in the last digits
UNKNOWN_NOISE = 0.1  # relative; what is taken for noise, if neither folder shows how much there is


class Fingerprints:
    """Notes code, data and some values of f when it is given them, which is best before a sweep."""

    def __init__(self) -> None:
        self._problems: dict[Problem, Note] = {}
        self._methods: dict[str, Note] = {}

    def add(self, problems: Iterable[Any], methods: Iterable[Any]) -> None:
        """Take in those that are no built-in names, unless they are known."""
        own, known = list(filter(_is_own, problems)), {q.name for q in self._problems}
        for problem in load_problems(own) if own else ():
            if problem.name not in known:
                self._problems[problem] = _note_of(problem)
        for name, method in load_methods(filter(_is_own, methods)).items():
            if method.users_code and name not in self._methods:
                with data_digest(method.users_code, f"method {name}") as data:
                    self._methods[name] = {"code": digest(fingerprint(method.users_code), data)}

    def notes(self) -> dict[str, dict[str, Note]]:
        """Give the notes by name. Only now is f's noise measured, so that no sweep waits for it."""
        for problem, note in self._problems.items():
            if "scatter" not in note:
                answers = [_answer(problem, _near_start(problem)) for _ in range(REPEATS)]
                scatter = np.fmax.reduce(answers) - np.fmin.reduce(answers)  # which pass over NaN
                note["scatter"] = np.nan_to_num(scatter).tolist() * 2
        problems = {problem.name: note for problem, note in self._problems.items()}
        return {"problem": problems, "method": self._methods}


def _is_own(given: Any) -> bool:
    return not isinstance(given, str) or names_a_file(given)


def _note_of(problem: Problem) -> Note:
    """Note a problem. Its values show a change in what f reads from elsewhere, such as a file."""
    own = own_start(problem)
    code = code_of(own)
    with data_digest([own.fun, own.constraints], f"problem {problem.name}") as data:
        values = _answer(problem, problem.x0) + _answer(problem, _near_start(problem))
    return {
        "start": digest(problem.x0.tolist(), problem.bounds, for_json(own.sides)),
        "code": BUILT_IN if code["formula"] else digest(code["code"], data),
        "values": for_json(values),
    }


def _near_start(problem: Problem) -> Vector:
    """Give a point of no special kind, as a start of zeros may hide most of f."""
    steps = 0.01 * np.sin(np.arange(1, problem.n + 1)) * magnitudes(problem.x0)
    return np.clip(problem.x0 + steps, *own_start(problem).box)


def _answer(problem: Problem, x: Vector) -> list[float]:
    """Give f and the sum of any constraints. Both are NaN unless they are finite."""
    # The sweep reports such faults, and f may work only on a cluster.
    with contextlib.suppress(Exception, SystemExit), np.errstate(all="ignore"):
        f = value_at(own_start(problem).objective, x)
        answer = [float(f), float(sum(part.sum() for part in getattr(f, "parts", ())))]
        if np.isfinite(answer).all():
            return answer
    return [np.nan, np.nan]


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
