"""A folder of finished runs, which any number of sweeps may share (docs/formats.md)."""

import contextlib
import hashlib
import json
import os
import warnings
from array import array
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from hjlib._common import check_format, plain_number, write_atomically
from hjlib._methods import OWN_METHODS
from hjlib._problems import ACCURACIES, Problem
from hjlib._solver import Run
from hjlib._sweeps.batch import Outcome, Setting
from hjlib._sweeps.fingerprint import fingerprint
from hjlib._sweeps.peers import PEERS, run_peer

FORMAT, VERSION = "hjlib-store", 1
HEADER = {"format": FORMAT, "version": VERSION}


class Store:
    def __init__(self, root: str | os.PathLike[str], methods: Iterable[str]) -> None:
        self.root = Path(root).expanduser()
        self._codes = {method: _method_code(method) for method in methods}
        self._folders: dict[str, Path] = {}
        marker = self.root / "store.json"
        if not check_format(_parse(marker), FORMAT, VERSION, marker):
            if marker.exists():
                warnings.warn(f"{marker} is damaged, and is written afresh", stacklevel=3)
            write_atomically({marker: json.dumps(HEADER).encode()})

    def load(self, problem: Problem) -> dict[Setting, Outcome]:
        """The runs that today's code for these methods made on this very problem."""
        identity = problem.fun, problem.x0, problem.bounds, problem.f_best, ACCURACIES
        try:
            folder = self._folders[problem.name] = self.root / fingerprint(identity)[:32]
        except Exception as error:
            warnings.warn(
                f"problem {problem.name!r} is not stored, as an edit to its objective could go "
                f"unnoticed ({error})",
                stacklevel=3,
            )
            return {}
        return {
            setting: outcome
            for path in sorted(folder.glob("*.json"))
            for code, setting, outcome in read(path)
            if self._codes.get(setting.method) == code
        }

    def save(self, name: str, outcomes: dict[Setting, Outcome]) -> None:
        runs = [
            {
                "code": self._codes[setting.method],
                **setting._asdict(),
                "nfev": outcome.nfev,
                "fun": plain_number(outcome.fun),
                "status": outcome.status,
                "counts": list(outcome.counts),
                "values": [plain_number(value) for value in outcome.values],
            }
            for setting, outcome in outcomes.items()
            if not outcome.status.startswith("error")  # it may work next time
        ]
        if runs and name in self._folders:
            content = json.dumps(HEADER | {"problem": name, "runs": runs}).encode()
            try:
                write_atomically({self._folders[name] / _file_name(content): content})
            except OSError as error:
                message = f"cannot save to {self.root} ({error.strerror}); the sweep goes on"
                warnings.warn(message, stacklevel=3)


def read(path: Path) -> list[tuple[str, Setting, Outcome]]:
    """The runs in one file. A damaged file is named and set aside."""
    document = _parse(path)
    with contextlib.suppress(OSError):  # another sweep may be setting it aside too
        if check_format(document, FORMAT, VERSION, path) and path.name == _file_name(
            path.read_bytes()
        ):
            return [_from_json(run) for run in document["runs"]]
        warnings.warn(f"{path} is damaged; its runs are computed again", stacklevel=4)
        path.replace(path.with_suffix(".damaged"))
    return []


def _from_json(run: dict[str, Any]) -> tuple[str, Setting, Outcome]:
    records = array("l", run["counts"]), array("d", map(float, run["values"]))
    outcome = Outcome(run["nfev"], float(run["fun"]), run["status"], *records)
    return run["code"], Setting(*(run[field] for field in Setting._fields)), outcome


def _parse(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None


def _file_name(content: bytes) -> str:
    return f"{hashlib.sha256(content).hexdigest()[:32]}.json"


def _method_code(method: str) -> str:
    code = run_peer if method in PEERS else (OWN_METHODS[method], Run)
    return fingerprint(code)[:16]
