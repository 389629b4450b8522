"""The evaluation log: JSON lines, a header and then a line an evaluation (docs/formats.md)."""

import codecs
import contextlib
import gc
import json
import math
import os
import statistics
import warnings
import weakref
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import IO, Any, cast

import numpy as np

from hjlib._formats.files import check_format, for_json, parse_json
from hjlib._inputs.checks import Evaluated, Value, value_at
from hjlib._inputs.constraints import Constraint, completed
from hjlib._methods import DEFAULTS, Method, Settings
from hjlib._methods.constrained import REVISION, ConstraintSet
from hjlib._solver.migrations import OWN, todays_header
from hjlib._usercode.changes import ROUNDING, Agreement, agree, examine

FORMAT, VERSION = "hjlib-log", 2
CONSTRAINED_VERSION = 3
FAR = 10  # times the scatter of f: a change that is no luck
CUT_SHORT = b" <cut short>"  # ends a line that a crash left unfinished
SETTINGS = "x0", "lower", "upper", "delta", "alpha", "m", "eps"
REVISIONS = "revision", "constrained_revision"


class Log:
    """Holds a log for one search, and only ever appends to it.

    `logged` is what it held at first. Of those, the first `earlier` are of other revisions.
    """

    def __init__(
        self, path: str | os.PathLike[str], method: Method, settings: Settings, cache: bool
    ) -> None:
        self.path, self.revised = Path(path).expanduser().absolute(), False
        self.logged: list[Evaluated] = []
        self.earlier = 0
        self._header: dict[str, Any] = {
            "format": FORMAT,
            "version": VERSION,
            "revision": OWN if method.move else method.revision,
            "method": method.name,
            **{name: for_json(getattr(settings, name)) for name in SETTINGS},
            "m": settings.m if "m" in method.uses else DEFAULTS["m"],
        }
        if settings.constraints:
            self._header |= {
                "version": CONSTRAINED_VERSION,
                "constraints": for_json(settings.constraints),
                "cache": cache,
                "constrained_revision": REVISION,
            }
        else:
            self._header["cache"] = cache
        self._settings = settings
        self._size, self._unwritten, self._cut = 0, b"", b""
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self._file = self.path.open("a+b", buffering=0)
        self.close = weakref.finalize(self, _let_go, self._file, os.getpid())
        try:
            _lock(self._file, self.path)
            self._file.seek(0)
            self._read(self._file.read())
            if not self._size:
                self._flush()
        except BaseException:
            self.close()
            raise

    def append(self, x: list[float], value: float) -> None:
        parts = {"c": for_json(value.parts)} if isinstance(value, Value) else {}
        self._queue({"x": x, "f": for_json(value)} | parts)
        self._flush()

    def check(self, fun: Callable[..., Any]) -> None:
        """Check that this is the f that gave the logged values, of which there must be some."""
        logged = self.logged
        # f rounds at the size of its terms, which the first values show, but for any penalties.
        sizes = sorted([abs(value) for _, value in logged if math.isfinite(value)][:10]) or [0]
        slack = ROUNDING * sizes[len(sizes) // 4]
        start = self.best_of([pair for pair in logged if pair[0] == logged[0][0]])  # one may fail
        agreement = examine(fun, [self.best_of(logged), start], slack)
        if agreement is Agreement.CHANGED:
            # Under noise the best value may be an outlier. The last was not chosen for its luck.
            x, _ = last = logged[-1]
            today = [(x, value_at(fun, np.array(x))) for _ in range(2)]
            if scatter := _scatter(logged, slack) or _scatter(today, slack):
                is_far = examine(fun, [last, start], FAR * scatter) is Agreement.CHANGED
                agreement = Agreement.CHANGED if is_far else Agreement.NOISY
        what = "f or a constraint" if self._settings.constraints else "f"
        if agreement is Agreement.CHANGED:
            raise ValueError(
                f"{what} has changed: it no longer gives the values in {self.path}, which was left "
                "as it is. Give this f another file"
            )
        if agreement is not Agreement.SAME:
            message = (
                f"{what} is noisy: {self.path} is resumed, though noise can hide a small change"
            )
            warnings.warn(message, stacklevel=3)

    def check_constraints(self, constraints: Sequence[Constraint]) -> None:
        """Check the constraints alone, for a search that has no f to ask.

        One that reads the results of f's simulation cannot be checked without it. It then fails, or
        gives the same values at every point.
        """
        logged = self.logged
        references = [self.best_of(logged), logged[0], logged[-1]]
        for i, constraint in enumerate(constraints):

            def alone(x: Any, constraint: Constraint = constraint) -> Value:
                return completed(0.0, [constraint], np.array(x))

            then = [(x, Value(0.0, [cast(Value, f).parts[i]])) for x, f in references]
            try:
                agreement, now = examine(alone, then), [alone(x) for x, _ in references]
            except Exception:
                agreement, now = Agreement.NOISY, []
            if agreement is Agreement.CHANGED and not all(agree(now[0], v, 0) for v in now):
                raise ValueError(
                    f"constraints[{i}] has changed: it no longer gives the values in {self.path}, "
                    "which was left as it is. Give these constraints another file"
                )
            if agreement is not Agreement.SAME:
                warnings.warn(
                    f"constraints[{i}] does not give the values in {self.path}. It is resumed, as "
                    "the constraint is noisy or needs f; if you changed it, use another file",
                    stacklevel=3,
                )

    def best_of(self, logged: list[Evaluated]) -> Evaluated:
        if not self._settings.constraints:
            return min(logged, key=lambda pair: math.inf if math.isnan(pair[1]) else pair[1])
        components = ConstraintSet(self._settings.constraints)
        return min(logged, key=lambda pair: components.rank(pair[1]))

    def diverges(self, count: int) -> None:
        """The search does not visit this evaluation's point. A user's move may have been edited,
        and a constrained search rounds otherwise on another machine."""
        if self._header["revision"] != OWN and not self._settings.constraints:
            raise ValueError(
                f"evaluation {count} of {self.path} is not the point that this search "
                "visits there, so the log is another search's; it was left as it is"
            )
        self._begin_revision()

    def _begin_revision(self) -> None:
        self.earlier, self.revised = len(self.logged), bool(self.logged)
        self._queue(self._header)  # written with the first evaluation

    def _queue(self, record: dict[str, Any]) -> None:
        line, cut, self._cut = json.dumps(record).encode() + b"\n", self._cut, b""
        # A line that was cut short is usually the start of this one, and can be finished.
        self._unwritten += line[len(cut) :] if line.startswith(cut) else CUT_SHORT + b"\n" + line

    def _flush(self) -> None:
        ours = os.fstat(self._file.fileno())
        there = self.path.exists() and os.path.samestat(ours, self.path.stat())
        if not there or ours.st_size != self._size:
            raise OSError(
                f"{self.path} was replaced or changed while this search held it, so nothing more "
                "is written to it"
            )
        while self._unwritten:  # what a full disk refused goes with the next line
            written = self._file.write(self._unwritten)
            self._size, self._unwritten = self._size + written, self._unwritten[written:]

    def _read(self, content: bytes) -> None:
        self._size, revision = len(content), None
        foreign = ValueError(f"{self.path} is not an hjlib log; it was left as it is")
        *lines, last = content.removeprefix(codecs.BOM_UTF8).split(b"\n")
        if parse_json(last) is None:
            self._cut = last
        else:
            lines, self._unwritten = [*lines, last], b"\n"
        for number, line in enumerate(lines, start=1):
            record = parse_json(line)
            if check_format(record, FORMAT, CONSTRAINED_VERSION, self.path):
                record = todays_header(record)
                self._check_header(record)
                self.earlier, revision = len(self.logged), list(map(record.get, REVISIONS))
            elif line.strip() and not line.rstrip().endswith(CUT_SHORT):
                if revision is None:
                    raise foreign
                self.logged.append(self._entry(record, number))
        opening = json.dumps({"format": FORMAT}).encode()[:-1]
        if revision is None and not opening.startswith(self._cut.strip()[: len(opening)]):
            raise foreign
        if revision != list(map(self._header.get, REVISIONS)):
            self._begin_revision()

    def _check_header(self, stored: dict[str, Any]) -> None:
        for name in ("method", *SETTINGS, "constraints", "cache"):
            theirs, ours = stored.get(name), self._header.get(name)
            if theirs != ours:
                raise ValueError(
                    f"{self.path} is the log of another search: it has {name} = "
                    f"{theirs!r}, not {ours!r}. Use those settings or another file"
                )

    def _entry(self, record: Any, number: int) -> Evaluated:
        try:
            x = [float(c) for c, _ in zip(record["x"], self._header["x0"], strict=True)]
            f = float(record["f"])
            return x, Value(f, record["c"]) if self._settings.constraints else f
        except (ValueError, TypeError, KeyError):
            raise ValueError(
                f"line {number} of {self.path} is damaged; "
                "delete it and the lines after it to go on from there"
            ) from None


def _scatter(evaluations: list[Evaluated], slack: float) -> float:
    """Give the typical difference between values at one point, where it is more than rounding."""
    firsts: dict[tuple[float, ...], float] = {}
    gaps = [abs(firsts.setdefault(tuple(x), f) - f) for x, f in evaluations]
    return statistics.median([gap for gap in gaps if slack < gap < math.inf] or [0])


def _lock(file: IO[bytes], path: Path) -> None:
    """The system's lock on the open file, which ends with the process, however that ends."""
    import portalocker

    for last_try in (False, True):
        try:
            return portalocker.lock(file, portalocker.LOCK_EX | portalocker.LOCK_NB)
        except portalocker.AlreadyLocked:
            if last_try:
                raise OSError(
                    f"{path} is in use by another search; let that one end, or call its close()"
                ) from None
            gc.collect()  # a search that was dropped may not have let go yet
        except portalocker.LockException:
            return  # some network disks have no locks; `_flush` still notices another writer


def _let_go(file: IO[bytes], holder: int) -> None:
    """Closing alone would leave the lock with any process that was forked meanwhile."""
    import portalocker

    with file, contextlib.suppress(OSError, portalocker.LockException):
        if os.getpid() == holder:
            portalocker.unlock(file)
