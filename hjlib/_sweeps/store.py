"""A folder of finished runs, which any number of sweeps may share (docs/formats.md)."""

import contextlib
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
from typing import Any, NamedTuple

from hjlib._files import check_format, for_json, parse_json, write_atomically
from hjlib._methods import Method
from hjlib._problems import Problem, load_problems
from hjlib._sweeps.batch import Finished, Methods, Outcome, Setting, run_batch
from hjlib._sweeps.solvers import Solver
from hjlib._usercode.changes import Verdict, Witness, digest, examine, fingerprint, own_code

FORMAT, VERSION = "hjlib-store", 2
HEADER = {"format": FORMAT, "version": VERSION}
PREFIX = "v2-"  # of a problem's folder; those of version 1 have none
DIGEST = "[0-9a-f]" * 32
# The witnesses that are asked: a dozen, or one for each dozen evaluations saved, up to a limit.
DOZEN, MOST_WITNESSES = 12, 300
NOTICES = {
    Verdict.CHANGED: "f no longer gives the stored values, so those runs are made again",
    Verdict.NOISY: "f is noisy, so its stored runs are reused but a change cannot be seen",
}
Document = dict[str, Any]
Runs = dict[Setting, Outcome]


class Lot(NamedTuple):
    """Runs that stand or fall together."""

    old: bool  # from an earlier release
    edition: str
    own_method: str = ""  # a user's, with the revision that the earlier release gave it


class Store:
    """Batches that were made with one and the same f share an *edition*. If any of its witnesses
    disagrees, all are ignored: the others may have passed through what has changed."""

    def __init__(self, root: str | os.PathLike[str], methods: Methods) -> None:
        self.root, self._methods = Path(root).expanduser(), methods
        self._revisions = {name: _revision(method) for name, method in methods.items()}
        self._about: dict[str, Document] = {}  # what each problem's new files say of it
        self._doubts: dict[Verdict, list[str]] = defaultdict(list)
        if not os.path.lexists(marker := self.root / "store.json"):
            write_atomically({marker: json.dumps(HEADER).encode()})
        elif not check_format(parse_json(marker.read_bytes()), FORMAT, VERSION, marker):
            if not any(self.root.glob(f"*{DIGEST}/{DIGEST}.json")):
                raise FileExistsError(f"{marker} is not hjlib's; give the store another folder")
            warnings.warn(f"{marker} is damaged, and is passed over", stacklevel=3)
        # Those folders are named by a digest that is gone, but their files name the problem.
        self._version_1: dict[str, list[Document]] = defaultdict(list)
        for folder in sorted(self.root.glob(DIGEST)):
            for document in _documents(folder):
                document |= {"edition": folder.name, "witnesses": []}
                self._version_1[document["problem"]].append(document)

    def load(self, problem: Problem, wanted: set[Setting]) -> Runs:
        """Those of the wanted runs that are stored, and that f still vouches for."""
        code, edition = fingerprint(problem.fun), uuid.uuid4().hex
        self._about[problem.name] = {"problem": problem.name, "code": code, "edition": edition}
        documents = _documents(self._folder(problem)) + self._version_1[problem.name]
        found, verdicts = Runs(), set()
        for lot, stored in sorted(self._lots(problem, documents, code).items()):
            if not (runs := {s: stored[s] for s in stored if s in wanted and s not in found}):
                continue
            witnesses = _witnesses([d for d in documents if d["edition"] == lot.edition], runs)
            try:
                verdict = examine(problem.fun, witnesses)
            except Exception:
                verdict = Verdict.CHANGED  # it had a value there
            verdicts.add(verdict)
            if verdict is not Verdict.CHANGED and lot.old:
                found |= self._take_over(problem, lot, runs, witnesses)
            elif verdict is not Verdict.CHANGED:
                found |= runs
                self._about[problem.name]["edition"] = lot.edition
        for verdict in verdicts - ({Verdict.CHANGED} if wanted == found.keys() else set()):
            self._doubts[verdict].append(problem.name)
        return found

    def report(self) -> None:
        """A line for each kind of doubt that `load` has met."""
        for verdict, notice in NOTICES.items():
            if names := self._doubts.get(verdict):
                others = f" and {len(names) - 1} more" if len(names) > 1 else ""
                warnings.warn(f"problem {names[0]!r}{others}: {notice}", stacklevel=3)

    def save(self, problem: Problem, finished: Finished) -> None:
        runs = [
            {"revision": self._revisions[setting.method]} | setting._asdict() | outcome._asdict()
            for setting, outcome in finished.outcomes.items()
            if not outcome.status.startswith("error")  # it may work next time
        ]
        if not runs:
            return
        batch = {"witnesses": finished.witnesses, "runs": runs}
        content = json.dumps(for_json(HEADER | self._about[problem.name] | batch)).encode()
        try:
            write_atomically({self._folder(problem) / _file_name(content): content})
        except OSError as error:
            message = f"cannot save to {self.root} ({error.strerror}); the sweep goes on"
            warnings.warn(message, stacklevel=3)

    def _folder(self, problem: Problem) -> Path:
        known = problem.name, problem.x0.tolist(), problem.bounds, problem._known_best
        return self.root / f"{PREFIX}{digest(known, own_code(problem.fun)[0])}"

    def _lots(self, problem: Problem, documents: list[Document], code: str) -> dict[Lot, Runs]:
        """The runs that may be those of f's code and of the methods as they are now."""
        lots: dict[Lot, Runs] = defaultdict(dict)
        # After an edit old runs are passed over, as the code before it may have taken them over.
        edited = set(self._methods if any(d.get("code", code) != code for d in documents) else ())
        for document in sorted(documents, key=lambda document: "code" not in document):
            for run in (run for run in document["runs"] if run["method"] in self._methods):
                name, revision = run["method"], self._revisions[run["method"]]
                lot = Lot("code" not in document, document["edition"])
                if not lot.old:
                    if not (fits := (document["code"], run["revision"]) == (code, revision)):
                        edited.add(name)
                elif _users_code(self._methods[name]):
                    fits, lot = True, lot._replace(own_method=f"{name} {run.get('revision')}")
                elif "revision" in run:
                    fits = run["revision"] == revision
                else:  # version 1 knew first revisions, and its peers met bounds in another way
                    fits = revision == "1" or (revision.startswith("1 ") and not problem.bounds)
                if fits and not (lot.old and name in edited):
                    lots[lot][_setting(run)] = _outcome(run)
        return lots

    def _take_over(self, problem: Problem, lot: Lot, runs: Runs, witnesses: list[Witness]) -> Runs:
        """Earlier releases did not note all of a user's method, or where f's code branches to.
        In doubt, the run that sees most of f must come out the same again."""
        if lot.own_method or not witnesses or own_code(problem.fun)[1]:
            widest = max(runs, key=lambda setting: (setting.delta or 0, runs[setting].nfev))
            again = run_batch(problem, self._methods, [widest])
            if for_json(again.outcomes[widest]) != for_json(runs[widest]):
                return {}
            witnesses = again.witnesses + witnesses
        self.save(problem, Finished(runs, witnesses))
        return runs


def _users_code(method: Method | Solver) -> Any:
    return method.move if isinstance(method, Method) else not method.package and method.solve


def _revision(method: Method | Solver) -> str:
    """A user's method has no number. A trial shows a change in a file or package that it uses."""
    if code := _users_code(method):
        known, (trial,) = fingerprint(code, values=True), load_problems("genrose-4")
        setting = Setting(method.name, m=4, alpha=1.0, delta=0.3, eps=1e-10, maxfev=400)
        return digest(known, run_batch(trial, {method.name: method}, [setting]))
    if isinstance(method, Solver) and method.package:
        return f"{method.revision} {method.package} {importlib.metadata.version(method.package)}"
    return str(method.revision)


def _witnesses(documents: list[Document], runs: Runs) -> list[Witness]:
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


def _outcome(run: Document) -> Outcome:
    records = array("l", run["counts"]), array("d", map(float, run["values"]))
    return Outcome(run["nfev"], float(run["fun"]), run["status"], *records)


def _documents(folder: Path) -> list[Document]:
    """A file that cannot be read is an error. One that is damaged is named, and passed over."""
    documents = []
    for path in sorted(folder.iterdir()) if folder.is_dir() else ():
        if path.match(f"{DIGEST}.json"):  # any other is not hjlib's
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


def _file_name(content: bytes) -> str:
    return f"{hashlib.sha256(content).hexdigest()[:32]}.json"
