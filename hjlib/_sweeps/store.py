"""A folder of finished runs, which any number of sweeps may share (docs/formats.md)."""

import contextlib
import functools
import hashlib
import importlib.metadata
import itertools
import json
import math
import os
import uuid
import warnings
from array import array
from collections import defaultdict
from pathlib import Path
from typing import Any

from hjlib._files import check_format, parse_json, plain_number, write_atomically
from hjlib._methods import DEFAULTS, Method
from hjlib._problems import Problem
from hjlib._solver import revision_of, revision_of_code
from hjlib._sweeps.batch import Finished, Methods, Outcome, Setting, run_batch
from hjlib._sweeps.solvers import Solver, run_solver
from hjlib._usercode.source import digest, own_code
from hjlib._usercode.witness import Examiner, Verdict, Witness

FORMAT, VERSION = "hjlib-store", 2
HEADER = {"format": FORMAT, "version": VERSION}
PREFIX = "v2-"  # of a problem's folder; those of version 1 have none
# The witnesses that are asked: a dozen, or one for each dozen evaluations saved, up to a limit.
DOZEN, MOST_WITNESSES = 12, 300
Document = dict[str, Any]


class Store:
    """Batches that were made with one and the same f share an *edition*. If any of its witnesses
    disagrees, all are ignored: the others may have passed through what has changed."""

    def __init__(self, root: str | os.PathLike[str], methods: Methods) -> None:
        self.root, self._methods = Path(root).expanduser(), methods
        self._revisions = {name: _revision(method) for name, method in methods.items()}
        self._editions: dict[str, str] = defaultdict(lambda: uuid.uuid4().hex)
        self._doubts: dict[Verdict, list[str]] = defaultdict(list)
        marker = self.root / "store.json"
        content = marker.read_bytes() if marker.exists() else None
        if not check_format(parse_json(content or b""), FORMAT, VERSION, marker):
            if content is not None:
                warnings.warn(f"{marker} is damaged, and is written afresh", stacklevel=3)
            write_atomically({marker: json.dumps(HEADER).encode()})

    def load(self, problem: Problem, wanted: set[Setting]) -> dict[Setting, Outcome]:
        """Those of the wanted runs that are stored, and that f still vouches for."""
        editions = defaultdict(list)
        for document in _documents(self._folder(problem)):
            editions[document["edition"]].append(document)
        found: dict[Setting, Outcome] = {}
        examiner, verdicts = Examiner(problem.fun), set()
        for edition, documents in sorted(editions.items()):
            if runs := self._runs(documents, wanted - found.keys()):
                try:
                    verdict = examiner.verdict(_witnesses(documents, runs))
                except Exception:
                    verdict = Verdict.CHANGED  # it had a value there
                verdicts.add(verdict)
                if verdict is not Verdict.CHANGED:
                    found |= runs
                    self._editions[problem.name] = edition
        # The peers of version 1 met bounds in another way.
        same = {
            s for s in wanted if not problem.bounds or isinstance(self._methods[s.method], Method)
        }
        for folder in self._version_1.get(problem.name, ()):
            if runs := self._runs(_documents(folder), same - found.keys()):
                found |= (kept := self._adopt(problem, runs))
                verdicts.add(Verdict.SAME if kept else Verdict.CHANGED)
        for verdict in verdicts - ({Verdict.CHANGED} if wanted == found.keys() else set()):
            self._doubts[verdict].append(problem.name)
        return found

    def report(self) -> None:
        """A line for each kind of doubt that `load` has met."""
        notices = {
            Verdict.CHANGED: "f no longer gives the stored values, so those runs are made again",
            Verdict.NOISY: "f is noisy, so its stored runs are reused but a change cannot be seen",
        }
        for verdict, notice in notices.items():
            if names := self._doubts.get(verdict):
                others = f" and {len(names) - 1} more" if len(names) > 1 else ""
                warnings.warn(f"problem {names[0]!r}{others}: {notice}", stacklevel=3)

    def save(self, problem: Problem, finished: Finished) -> None:
        runs = [
            {"revision": self._revisions[setting.method], **setting._asdict(), **_plain(outcome)}
            for setting, outcome in finished.outcomes.items()
            if not outcome.status.startswith("error")  # it may work next time
        ]
        if not runs:
            return
        witnesses = [(x, plain_number(value)) for x, value in finished.witnesses]
        about = {"problem": problem.name, "edition": self._editions[problem.name]}
        content = json.dumps(HEADER | about | {"witnesses": witnesses, "runs": runs}).encode()
        try:
            write_atomically({self._folder(problem) / _file_name(content): content})
        except OSError as error:
            message = f"cannot save to {self.root} ({error.strerror}); the sweep goes on"
            warnings.warn(message, stacklevel=3)

    def _folder(self, problem: Problem) -> Path:
        known = problem.name, problem.x0.tolist(), problem.bounds, problem.f_best
        return self.root / f"{PREFIX}{digest(known, own_code(problem.fun))}"

    def _runs(self, documents: list[Document], wanted: set[Setting]) -> dict[Setting, Outcome]:
        runs = {}
        for run in (run for document in documents for run in document["runs"]):
            if (setting := _setting(run)) in wanted:
                revision = self._revisions[setting.method]
                # Version 1 knew only first revisions, and did not note a package's version.
                if run["revision"] == revision if "revision" in run else revision.split()[0] == "1":
                    records = array("l", run["counts"]), array("d", map(float, run["values"]))
                    runs[setting] = Outcome(run["nfev"], float(run["fun"]), run["status"], *records)
        return runs

    @functools.cached_property
    def _version_1(self) -> dict[str, list[Path]]:
        """Those folders are named by a digest that is gone, but their files name the problem."""
        folders = defaultdict(list)
        for folder in sorted(self.root.glob("[0-9a-f]" * 32)):
            for name in {document["problem"] for document in _documents(folder)}:
                folders[name].append(folder)
        return folders

    def _adopt(self, problem: Problem, runs: dict[Setting, Outcome]) -> dict[Setting, Outcome]:
        """Runs without witnesses, if the one that sees most of f comes out the same again."""
        widest = max(runs, key=lambda setting: (setting.delta or 0, runs[setting].nfev))
        again = run_batch(problem, self._methods, [widest])
        if _plain(again.outcomes[widest]) != _plain(runs[widest]):
            return {}
        self.save(problem, Finished(runs, again.witnesses))
        return runs


def _revision(method: Method | Solver) -> str:
    if isinstance(method, Method):
        return str(revision_of(method))
    if method.package:
        return f"{method.revision} {method.package} {importlib.metadata.version(method.package)}"

    def trial(fun: Any, x0: Any) -> Any:
        options = DEFAULTS | {"eps": 1e-10, "maxfev": 50 * len(x0)}
        return run_solver(method, Problem("trial", fun, x0), fun, options)

    return revision_of_code(method.solve, trial)


def _witnesses(documents: list[Document], runs: dict[Setting, Outcome]) -> list[Witness]:
    """The start, the best and the worst of all, and then some of every kind from every batch."""

    def unwanted(document: Document) -> bool:
        return not any(_setting(run) in runs for run in document["runs"])

    batches = [[(x, float(f)) for x, f in d["witnesses"]] for d in sorted(documents, key=unwanted)]
    finite = sorted(
        (w for batch in batches for w in batch if math.isfinite(w[1])), key=lambda w: w[1]
    )
    turned = (batch[i % 4 :] + batch[: i % 4] for i, batch in enumerate(batches))
    in_turn = filter(None, itertools.chain(*itertools.zip_longest(*turned)))
    distinct = {repr(w): w for w in (*batches[0][:1], *finite[:1], *finite[-1:], *in_turn)}
    saved = sum(outcome.nfev for outcome in runs.values())
    return list(distinct.values())[: min(max(DOZEN, saved // DOZEN), MOST_WITNESSES)]


def _setting(run: Document) -> Setting:
    return Setting(*(run[field] for field in Setting._fields))


def _documents(folder: Path) -> list[Document]:
    """A file that cannot be read is an error. One that is damaged is named, and passed over."""
    documents = []
    for path in sorted(folder.iterdir()) if folder.exists() else ():
        if path.suffix == ".json":
            try:
                content = path.read_bytes()
            except FileNotFoundError:  # another sweep has set it aside
                continue
            document = parse_json(content)
            if check_format(document, FORMAT, VERSION, path) and path.name == _file_name(content):
                documents.append(document)
                continue
            warnings.warn(f"{path} is damaged; its runs are computed again", stacklevel=4)
            if folder.name.startswith(PREFIX):
                with contextlib.suppress(OSError):
                    path.replace(path.with_suffix(".damaged"))
    return documents


def _plain(outcome: Outcome) -> Document:
    values = [plain_number(value) for value in outcome.values]
    plain = {"fun": plain_number(outcome.fun), "counts": list(outcome.counts), "values": values}
    return outcome._asdict() | plain


def _file_name(content: bytes) -> str:
    return f"{hashlib.sha256(content).hexdigest()[:32]}.json"
