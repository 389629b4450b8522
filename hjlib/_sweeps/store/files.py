"""Reading a store's files (docs/formats.md), and asking whether f still agrees with them."""

import contextlib
import hashlib
import itertools
import math
import warnings
from array import array
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hjlib._formats.files import check_format, parse_json
from hjlib._inputs.checks import Evaluated, Value, Vector, value_at
from hjlib._problems import Start
from hjlib._scoring import Outcome
from hjlib._sweeps.outcome import Outcomes, Setting
from hjlib._sweeps.stacks import DOUBLE_PRECISION, is_rounded
from hjlib._usercode.changes import Agreement, examine

FORMAT, VERSION = "hjlib-store", 2
CONSTRAINED_VERSION = 3  # of a file whose reference evaluations hold the constraints' values too
PREFIX = "v2-"  # of a problem's folder
DIGEST = "[0-9a-f]" * 32
# The reference evaluations to repeat: a dozen, or one for each dozen saved, up to a limit.
DOZEN, MOST_REFERENCES = 12, 300
Document = dict[str, Any]


class Lot(NamedTuple):
    """Runs that stand or fall together. Those of hjlib 0.1 and 0.2 are old, and come last."""

    is_old: bool
    edition: str
    own_method: str = ""  # in an old lot, a user's method with its revision of then


Lots = dict[Lot, dict[Setting, Document]]


def same_code(document: Document, about: Document) -> bool:
    """Whether a file is of f's code as it is now. A formula of ours goes by its revision."""
    if about["formula"] and "code" in document:
        return document.get("formula", 1) == about["formula"]
    return document.get("code") == about["code"]


def same_data(document: Document, about: Document) -> bool:
    """Whether a file may be of the data that f refers to now. Up to 0.6, none was noted."""
    return document.get("data") in (None, about["data"])


def ask(start: Start, references: list[Evaluated]) -> Agreement:
    """Repeat reference evaluations. Those that came from stacks may be rounded in another way."""

    def rounded(x: Vector, value: float) -> bool:
        return is_rounded(start, x, value, value_at(start.objective, x), DOUBLE_PRECISION)

    try:
        agreement = examine(start.objective, references)
        doubtful = agreement is Agreement.CHANGED and start.stacks
        if doubtful and all(rounded(np.array(x), value) for x, value in references):
            return Agreement.SAME
        return agreement
    except Exception:
        return Agreement.CHANGED  # it had a value there


def references_of(documents: list[Document], runs: Outcomes) -> list[Evaluated]:
    """Choose the start, the best and the worst, and then some of every kind from every batch."""

    def unwanted(document: Document) -> bool:
        return not any(setting_in(run) in runs for run in document["runs"])

    documents = sorted(documents, key=unwanted)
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
            if ours and path.name == file_name(content):
                documents.append(document)
                continue
            warnings.warn(f"{path} is damaged; its runs are computed again", stacklevel=4)
            if folder.name.startswith(PREFIX):
                with contextlib.suppress(OSError):
                    path.replace(path.with_suffix(".damaged"))
    return documents


def file_name(content: bytes) -> str:
    return f"{hashlib.sha256(content).hexdigest()[:32]}.json"
