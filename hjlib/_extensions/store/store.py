"""A folder of finished runs, which any number of sweeps may share (docs/formats.md)."""

import contextlib
import hashlib
import itertools
import json
import math
import os
import uuid
import warnings
from array import array
from collections import defaultdict
from pathlib import Path
from typing import Any, cast

from hjlib._extensions.changes.compare import (
    Agreement,
    digest,
    examine,
    fingerprint,
    own_code,
)
from hjlib._extensions.store.revisions import OUTCOME, revision_of
from hjlib._files import check_format, for_json, parse_json, write_atomically
from hjlib._inputs.checks import Evaluated, Value
from hjlib._methods import Method
from hjlib._problems import Problem
from hjlib._scoring import scoring_rule
from hjlib._sweeps.outcome import Finished, Methods, Outcome, Outcomes, Setting

FORMAT, VERSION = "hjlib-store", 2
CONSTRAINED_VERSION = 3  # of a file whose reference evaluations hold the constraints' values too
HEADER = {"format": FORMAT, "version": VERSION}
PREFIX = "v2-"  # of a problem's folder
DIGEST = "[0-9a-f]" * 32
# The reference evaluations to repeat: a dozen, or one for each dozen saved, up to a limit.
DOZEN, MOST_REFERENCES = 12, 300
NOTICES = {
    Agreement.CHANGED: "f no longer gives the stored values, so those runs are made again",
    Agreement.NOISY: "f is noisy, so its stored runs are reused but a change cannot be seen",
}
FIRST_SCORING_RULE = "76be788fe9baee7f66dd4cdd6d6f2848"  # its digest; a folder's name leaves it out
Document = dict[str, Any]


class Store:
    """Batches that were made with one and the same f share an *edition*. If any of its reference
    evaluations disagrees, all are ignored: the others may have passed through what has changed."""

    def __init__(self, root: str | os.PathLike[str], methods: Methods) -> None:
        self.root, self.methods = Path(root).expanduser(), methods
        self._method_revisions = {name: revision_of(method) for name, method in methods.items()}
        self.about: dict[Problem, Document] = {}  # what each problem's new files say of it
        self._doubts: dict[Agreement, list[str]] = defaultdict(list)
        if not os.path.lexists(marker := self.root / "store.json"):
            write_atomically({marker: json.dumps(HEADER).encode()})
        elif not check_format(parse_json(marker.read_bytes()), FORMAT, VERSION, marker):
            if not any(self.root.glob(f"*{DIGEST}/{DIGEST}.json")):
                raise FileExistsError(f"{marker} is not hjlib's; give the store another folder")
            warnings.warn(f"{marker} is damaged, and is passed over", stacklevel=3)
        self._rule, self._earlier = digest(scoring_rule()), None
        if any(self.root.glob(DIGEST)):
            self._earlier = _earlier_releases(self)

    def load(self, problem: Problem, wanted: set[Setting]) -> Outcomes:
        """Give those of the wanted runs that are stored, and that f still agrees with."""
        code, edition = fingerprint(problem._original._objective), uuid.uuid4().hex
        self.about[problem] = {"problem": problem.name, "code": code, "edition": edition}
        agreements: set[Agreement] = set()
        documents = documents_in(self._folder(problem))
        found = self._find(problem, documents, wanted, agreements)
        if not self._earlier and any("code" not in document for document in documents):
            self._earlier = _earlier_releases(self)
        # Those releases took no constraints, repeats or relative steps.
        if self._earlier and not problem.constraints and problem is problem._original:
            found |= self._earlier.find(problem, documents, wanted - found.keys(), agreements)
        if wanted == found.keys():  # then what was made with another f is no loss
            agreements.discard(Agreement.CHANGED)
        for agreement in agreements:
            self._doubts[agreement].append(problem.name)
        return found

    def report(self) -> None:
        """Warn once for each kind of doubt that `load` has met."""
        for agreement, notice in NOTICES.items():
            if names := list(dict.fromkeys(self._doubts[agreement])):
                others = f" and {len(names) - 1} more" if len(names) > 1 else ""
                warnings.warn(f"problem {names[0]!r}{others}: {notice}", stacklevel=3)

    def save(self, problem: Problem, finished: Finished) -> None:
        revisions = self.revisions(problem)
        runs = [
            {"revision": revisions[setting.method]}
            | setting._asdict()
            | {name: getattr(outcome, name) for name in OUTCOME}
            for setting, outcome in finished.outcomes.items()
            if not outcome.status.startswith("error")  # it may work next time
        ]
        if not runs:
            return
        batch: Document = {"witnesses": finished.references, "runs": runs}
        if problem.constraints:
            batch["version"] = CONSTRAINED_VERSION
            batch["witnesses"] = [(x, f, cast(Value, f).parts) for x, f in finished.references]
        content = json.dumps(for_json(HEADER | self.about[problem] | batch)).encode()
        try:
            write_atomically({self._folder(problem) / _file_name(content): content})
        except OSError as error:
            message = f"cannot save to {self.root} ({error.strerror}); the sweep goes on"
            warnings.warn(message, stacklevel=3)

    def revisions(self, problem: Problem) -> dict[str, str]:
        """Give each method's revision. Under constraints ours have that of those steps too."""
        revisions = dict(self._method_revisions)
        if problem.constraints:
            from hjlib._extensions.constrained import REVISION

            for name in (name for name in revisions if isinstance(self.methods[name], Method)):
                revisions[name] += f" constrained {REVISION}"
        return revisions

    def _folder(self, problem: Problem) -> Path:
        known: tuple[Any, ...] = (
            problem.name,
            problem.x0.tolist(),
            problem.bounds,
            problem._known_best,
        )
        if problem.constraints:
            from hjlib._extensions.constrained import TOLERANCE_REVISION

            known += (for_json(problem._sides), TOLERANCE_REVISION)
        if problem._units:
            known += (problem._units, problem._original.bounds)
        # With a known best value, only the records that the rule of the day needs are kept.
        if problem._known_best is not None and self._rule != FIRST_SCORING_RULE:
            known += (self._rule,)
        return self.root / f"{PREFIX}{digest(known, own_code(problem._original.fun)[0])}"

    def _find(
        self,
        problem: Problem,
        documents: list[Document],
        wanted: set[Setting],
        agreements: set[Agreement],
    ) -> Outcomes:
        """Find the runs of f's code and the methods as they are now, that f still agrees with."""
        about, found, revisions = self.about[problem], Outcomes(), self.revisions(problem)
        editions: dict[str, Outcomes] = defaultdict(dict)
        for document in (d for d in documents if d.get("code") == about["code"]):
            for run in document["runs"]:
                if run["revision"] == revisions.get(run["method"]):
                    editions[document["edition"]][setting_in(run)] = outcome_in(run)
        for edition, stored in sorted(editions.items()):
            if runs := {s: stored[s] for s in stored if s in wanted and s not in found}:
                agreements.add(agreement := ask(problem, references_of(documents, edition, runs)))
                if agreement is not Agreement.CHANGED:
                    found |= runs
                    about["edition"] = edition
        return found


def _earlier_releases(store: Store) -> Any:
    from hjlib._compat.store import EarlierRuns

    return EarlierRuns(store)


def ask(problem: Problem, references: list[Evaluated]) -> Agreement:
    try:
        return examine(problem._objective, references)
    except Exception:
        return Agreement.CHANGED  # it had a value there


def references_of(documents: list[Document], edition: str, runs: Outcomes) -> list[Evaluated]:
    """Choose the start, the best and the worst, and then some of every kind from every batch."""

    def unwanted(document: Document) -> bool:
        return not any(setting_in(run) in runs for run in document["runs"])

    documents = sorted((d for d in documents if d["edition"] == edition), key=unwanted)
    batches = [[_reference(*entry) for entry in d["witnesses"]] for d in documents]
    finite = sorted(
        (w for batch in batches for w in batch if math.isfinite(w[1])), key=lambda w: w[1]
    )
    turned = (batch[i % 4 :] + batch[: i % 4] for i, batch in enumerate(batches))
    in_turn = filter(None, itertools.chain(*itertools.zip_longest(*turned)))
    distinct = {repr(w): w for w in (*batches[0][:1], *finite[:1], *finite[-1:], *in_turn)}
    saved = sum(outcome.nfev for outcome in runs.values())
    return list(distinct.values())[: min(max(DOZEN, saved // DOZEN), MOST_REFERENCES)]


def _reference(x: list[float], f: Any, parts: Any = None) -> Evaluated:
    return x, float(f) if parts is None else Value(f, parts)


def setting_in(run: Document) -> Setting:
    return Setting._make(map(run.get, Setting._fields))  # a field that it lacks is None


def outcome_in(run: Document) -> Outcome:
    records = array("l", run["counts"]), array("d", map(float, run["values"]))
    return Outcome(run["nfev"], float(run["fun"]), run["status"], *records)


def documents_in(folder: Path) -> list[Document]:
    """A file that cannot be read is an error. One that is damaged is named, and passed over."""
    documents = []
    for path in sorted(folder.iterdir()) if folder.is_dir() else ():
        if path.match(f"{DIGEST}.json"):  # any other is not hjlib's
            try:
                content = path.read_bytes()
            except FileNotFoundError:  # another sweep has set it aside
                continue
            document = parse_json(content)
            ours = check_format(document, FORMAT, CONSTRAINED_VERSION, path)
            if ours and path.name == _file_name(content):
                documents.append(document)
                continue
            warnings.warn(f"{path} is damaged; its runs are computed again", stacklevel=4)
            if folder.name.startswith(PREFIX):
                with contextlib.suppress(OSError):
                    path.replace(path.with_suffix(".damaged"))
    return documents


def _file_name(content: bytes) -> str:
    return f"{hashlib.sha256(content).hexdigest()[:32]}.json"
