"""A folder of finished runs, which any number of sweeps may share (docs/formats.md)."""

import json
import os
import uuid
import warnings
from collections import defaultdict
from pathlib import Path
from typing import Any, cast

from hjlib._formats.files import check_format, for_json, parse_json, write_atomically
from hjlib._inputs.checks import Value
from hjlib._methods import Method
from hjlib._methods.constrained import REVISION, TOLERANCE_REVISION
from hjlib._problems import Problem
from hjlib._scoring import scoring_rule
from hjlib._sweeps.outcome import Finished, Outcomes, Setting
from hjlib._sweeps.peers.solvers import Methods
from hjlib._sweeps.store import files
from hjlib._sweeps.store.files import DIGEST, FORMAT, VERSION, Document
from hjlib._sweeps.store.migrations import EarlierRuns
from hjlib._sweeps.store.revisions import OUTCOME, code_of, revision_of
from hjlib._usercode.changes import (
    Agreement,
    digest,
    own_code,
)

HEADER = {"format": FORMAT, "version": VERSION}
NOTICES = {
    Agreement.CHANGED: "f no longer gives the stored values, so those runs are made again",
    Agreement.NOISY: "f is noisy, so its stored runs are reused but a change cannot be seen",
}
FIRST_SCORING_RULE = "76be788fe9baee7f66dd4cdd6d6f2848"  # its digest; a folder's name leaves it out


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
        edition = uuid.uuid4().hex
        self.about[problem] = {"problem": problem.name, **code_of(problem), "edition": edition}
        agreements: set[Agreement] = set()
        documents = files.documents_in(self._folder(problem))
        if not self._earlier and any("checked" not in document for document in documents):
            self._earlier = _earlier_releases(self)
        # Earlier releases took no repeats or relative steps.
        earlier = self._earlier if problem is problem._original else None
        if earlier:
            documents = earlier.trusted(problem, documents, agreements)
        found = self._find(problem, documents, wanted, agreements)
        if earlier:
            found |= earlier.find(problem, documents, wanted - found.keys(), agreements)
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
        batch: Document = {"checked": True, "witnesses": finished.references, "runs": runs}
        if problem.constraints:
            batch["version"] = files.CONSTRAINED_VERSION
            batch["witnesses"] = [(x, f, cast(Value, f).parts) for x, f in finished.references]
        content = json.dumps(for_json(HEADER | self.about[problem] | batch)).encode()
        try:
            write_atomically({self._folder(problem) / files.file_name(content): content})
        except OSError as error:
            message = f"cannot save to {self.root} ({error.strerror}); the sweep goes on"
            warnings.warn(message, stacklevel=3)

    def revisions(self, problem: Problem) -> dict[str, str]:
        """Give each method's revision. Under constraints ours have that of those steps too."""
        revisions = dict(self._method_revisions)
        if problem.constraints:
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
            known += (for_json(problem._sides), TOLERANCE_REVISION)
        if problem._units:
            known += (problem._units, problem._original.bounds)
        # With a known best value, only the records that the rule of the day needs are kept.
        if problem._known_best is not None and self._rule != FIRST_SCORING_RULE:
            known += (self._rule,)
        return self.root / f"{files.PREFIX}{digest(known, own_code(problem._original.fun)[0])}"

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
        for document in (d for d in documents if files.same_code(d, about)):
            for run in document["runs"]:
                if run["revision"] == revisions.get(run["method"]):
                    editions[document["edition"]][files.setting_in(run)] = files.outcome_in(run)
        for edition, stored in sorted(editions.items()):
            if runs := {s: stored[s] for s in stored if s in wanted and s not in found}:
                agreements.add(
                    agreement := files.ask(problem, files.references_of(documents, edition, runs))
                )
                if agreement is not Agreement.CHANGED:
                    found |= runs
                    about["edition"] = edition
        return found


def _earlier_releases(store: Store) -> Any:
    return EarlierRuns(store)
