"""The evaluation log: JSON lines, a header and then a line an evaluation (docs/formats.md)."""

import codecs
import gc
import json
import os
import weakref
from pathlib import Path
from typing import IO, Any

import numpy as np

from hjlib._files import check_format, parse_json, plain_number
from hjlib._inputs.checks import Vector
from hjlib._usercode.witness import Witness

FORMAT, VERSION = "hjlib-log", 2
CUT_SHORT = b" <cut short>"  # ends a line that a crash left unfinished


class Log:
    """Holds a log for one search, and only ever appends to it.

    `earlier` are the evaluations of other revisions of the method, and `entries` those of this one.
    """

    def __init__(
        self, path: str | os.PathLike[str], settings: dict[str, Any], revision: Any
    ) -> None:
        self.path = Path(path).expanduser().absolute()
        self.earlier: list[Witness] = []
        self.entries: list[Witness] = []
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self._file = self.path.open("a+b", buffering=0)
        self.close = weakref.finalize(self, self._file.close)  # which frees the lock
        self._header = {"format": FORMAT, "version": VERSION, "revision": revision}
        self._header |= {name: _plain(value) for name, value in settings.items()}
        self._size, self._unwritten, self._cut = 0, b"", b""
        try:
            _lock(self._file, self.path)
            self._file.seek(0)
            self._read(self._file.read())
            if not self._size:
                self._flush()
        except BaseException:
            self.close()
            raise

    def append(self, x: Vector, value: float) -> None:
        self._queue({"x": x.tolist(), "f": plain_number(value)})
        self._flush()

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
        *lines, last = content.removeprefix(codecs.BOM_UTF8).split(b"\n")
        if parse_json(last) is None:
            self._cut = last
        else:
            lines, self._unwritten = [*lines, last], b"\n"
        for number, line in enumerate(lines, start=1):
            record = parse_json(line)
            if check_format(record, FORMAT, VERSION, self.path):
                self._check_header(record)
                self.earlier, self.entries = self.earlier + self.entries, []
                revision = record.get("revision", 1)
            elif line.strip() and not line.rstrip().endswith(CUT_SHORT):
                self.entries.append(self._entry(record, number, headed=revision is not None))
        opening = json.dumps({"format": FORMAT}).encode()[:-1]
        if revision is None and not opening.startswith(self._cut.strip()[: len(opening)]):
            raise ValueError(f"{self.path} is not an hjlib log; it was left as it is")
        self.revised = revision not in (None, self._header["revision"])
        if revision != self._header["revision"]:
            self.earlier, self.entries = self.earlier + self.entries, []
            self._queue(self._header)  # written with the first evaluation

    def _check_header(self, stored: dict[str, Any]) -> None:
        for name, value in self._header.items():
            if name not in ("version", "revision") and stored.get(name) != value:
                raise ValueError(
                    f"{self.path} is the log of another search: it has {name} = "
                    f"{stored.get(name)!r}, not {value!r}. Use those settings or another file"
                )

    def _entry(self, record: Any, number: int, headed: bool) -> Witness:
        if not headed:
            raise ValueError(f"{self.path} is not an hjlib log; it was left as it is")
        try:
            x = [float(c) for c, _ in zip(record["x"], self._header["x0"], strict=True)]
            return x, float(record["f"])
        except (ValueError, TypeError, KeyError):
            raise ValueError(
                f"line {number} of {self.path} is damaged; "
                "delete it and the lines after it to go on from there"
            ) from None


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


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return [plain_number(item) for item in value.tolist()]
    return value
