"""A folder of finished runs, which any number of sweeps may share (docs/formats.md)."""

import contextlib
import json
import os
import uuid
import warnings
from collections import defaultdict
from pathlib import Path
from typing import Any, cast

from hjlib._formats.files import check_format, for_json, parse_json, write_atomically
from hjlib._inputs.checks import Evaluated, Value
from hjlib._methods.constrained import REVISION, TOLERANCE_REVISION
from hjlib._problems import Start
from hjlib._sweeps.batch import has_own_steps
from hjlib._sweeps.outcome import Finished, Outcomes, Setting
from hjlib._sweeps.peers.solvers import Methods
from hjlib._sweeps.store import files, migrations
from hjlib._sweeps.store.files import DIGEST, FORMAT, VERSION, Document, Lot, Lots
from hjlib._sweeps.store.revisions import code_of, revision_of
from hjlib._usercode.changes import Agreement, digest, own_code
from hjlib._usercode.data import data_digest

HEADER = {"format": FORMAT, "version": VERSION}
NOTICES = {
    Agreement.CHANGED: "f no longer gives the stored values, or data that it refers to has "
    "changed, so those runs are made again",
    Agreement.NOISY: "f is noisy, so its stored runs are reused, though a small change in "
    "a file that it reads cannot be seen",
}


class Store(contextlib.ExitStack):
    """Batches that were made with one and the same f share an *edition*. If any of its reference
    evaluations disagrees, all are ignored: the others may have passed through what has changed.

    It must be made before f is first called, and closed after the last call.
    """

    def __init__(self, root: str, methods: Methods, problems: list[Start]) -> None:
        super().__init__()
        self.root, self.methods = Path(root).expanduser(), methods
        marker = self.root / "store.json"
        if not os.path.lexists(marker):
            write_atomically({marker: json.dumps(HEADER).encode()})
        elif not check_format(parse_json(marker.read_bytes()), FORMAT, VERSION, marker):
            if not any(self.root.glob(f"*{DIGEST}/{DIGEST}.json")):
                raise FileExistsError(f"{marker} is not hjlib's; give the store another folder")
            warnings.warn(f"{marker} is damaged, and is passed over", stacklevel=4)
        self.about = {own.problem: self._about(own) for own in problems}
        self._revisions = {name: revision_of(method) for name, method in methods.items()}
        self._version_1 = migrations.version_1(self.root)
        self._steps = {own.problem: own_code(own.fun)[0] for own in problems}
        self._editions: dict[Start, str] = {}

    def _about(self, own: Start) -> Document:
        """Give what a problem's new files say of it."""
        about = {"problem": own.problem.name, **code_of(own), "data": None}
        if not about["formula"]:
            about["data"] = self.enter_context(data_digest([own.fun, own.constraints], repr(about)))
        return about

    def load(self, wanted: dict[Start, list[Setting]]) -> dict[Start, Outcomes]:
        """Give those of the wanted runs that are stored, and that f still agrees with."""
        found, doubts = {}, defaultdict(list)
        for start, settings in wanted.items():
            found[start], agreements = self._load(start, set(settings))
            for agreement in agreements:
                doubts[agreement].append(start.problem.name)
        for agreement, notice in NOTICES.items():
            names = list(dict.fromkeys(doubts[agreement]))
            if names:
                others = f" and {len(names) - 1} more" if len(names) > 1 else ""
                warnings.warn(f"problem {names[0]!r}{others}: {notice}", stacklevel=6)
        return found

    def save(self, start: Start, finished: Finished) -> None:
        revisions = self.revisions(start)
        runs = [
            {"revision": revisions[setting.method], **setting._asdict(), **outcome._asdict()}
            for setting, outcome in finished.outcomes.items()
            if not outcome.status.startswith("error")  # it may work next time
        ]
        if runs:
            self._write(start, runs, finished.references)

    def revisions(self, start: Start) -> dict[str, str]:
        """Give each method's revision. Under constraints ours have that of those steps too."""
        revisions = dict(self._revisions)
        for name, method in self.methods.items():
            if start.constraints and method.stepped:
                revisions[name] += f" constrained {REVISION}"
                if has_own_steps(start, method):
                    revisions[name] += " relative"
        return revisions

    def _write(self, start: Start, runs: list[Document], references: list[Evaluated]) -> None:
        batch = HEADER | self.about[start.problem] | {"edition": self._editions[start]}
        batch |= {"checked": True, "witnesses": references, "runs": runs}
        if start.constraints:
            batch["version"] = files.CONSTRAINED_VERSION
            batch["witnesses"] = [(x, f, cast(Value, f).parts) for x, f in references]
        content = json.dumps(for_json(batch)).encode()
        try:
            write_atomically({self._folder(start) / files.file_name(content): content})
        except OSError as error:
            message = f"cannot save to {self.root} ({error.strerror}); the sweep goes on"
            warnings.warn(message, stacklevel=3)

    def _folder(self, start: Start) -> Path:
        problem = start.problem
        known: tuple[Any, ...] = problem.name, start.x0.tolist(), start.bounds, start.known_best
        if start.constraints:
            known += (for_json(start.sides), TOLERANCE_REVISION)
        if start.units:
            known += (start.units, problem.bounds)
        return self.root / f"{files.PREFIX}{digest(known, self._steps[problem])}"

    def _load(self, start: Start, wanted: set[Setting]) -> tuple[Outcomes, set[Agreement]]:
        """Give one start's runs, and what f has said to their reference evaluations."""
        self._editions[start] = uuid.uuid4().hex
        about, found = self.about[start.problem], Outcomes()
        saved = files.documents_in(self._folder(start))
        documents, is_spoilt = migrations.trusted(start, saved, self._version_1)
        agreements = {Agreement.CHANGED} if is_spoilt else set()
        for lot, stored in sorted(self._lots(start, documents).items()):
            runs = {s: files.outcome_in(stored[s]) for s in stored if s in wanted}
            if not runs:
                continue
            batches = [document for document in documents if document["edition"] == lot.edition]
            references = files.references_of(batches, runs)
            is_same = all(files.same_data(batch, about) for batch in batches)
            agreement = files.ask(start, references) if is_same else Agreement.CHANGED
            agreements.add(agreement)
            if agreement is Agreement.CHANGED:
                continue
            if lot.is_old:
                tested = migrations.tested(start, self.methods, lot, Finished(runs, references))
                self.save(start, tested)
                runs = tested.outcomes
            else:
                self._editions[start] = lot.edition
                if about["data"] and not any(batch.get("data") for batch in batches):
                    self._write(start, [], [])  # from now on, an edit of the data shows
            found |= runs
            wanted = wanted - runs.keys()
        if not wanted:  # then what was made with another f is no loss
            agreements.discard(Agreement.CHANGED)
        return found, agreements

    def _lots(self, start: Start, documents: list[Document]) -> Lots:
        """Sort the runs that are of today's code and revisions, or may be, into lots."""
        about, revisions = self.about[start.problem], self.revisions(start)
        lots: Lots = defaultdict(dict)
        for document in documents:
            if files.same_code(document, about):
                lot = lots[Lot(is_old=False, edition=document["edition"])]
                for run in document["runs"]:
                    if run["revision"] == revisions.get(run["method"]):
                        lot[files.setting_in(run)] = run
        return lots | migrations.old_lots(start, self.methods, documents, about, revisions)
