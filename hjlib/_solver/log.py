"""The evaluation log: JSON lines, a header and then a line an evaluation (docs/formats.md)."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from hjlib._common import Vector, check_format, plain_number

FORMAT, VERSION = "hjlib-log", 1


class Log:
    """Reads what an earlier search logged into `entries`, and appends what follows."""

    def __init__(self, path: str | os.PathLike[str], settings: dict[str, Any]) -> None:
        self.path = Path(path).expanduser().absolute()
        self.entries: list[tuple[list[float], float]] = []
        header = {"format": FORMAT, "version": VERSION}
        header |= {name: _plain(value) for name, value in settings.items()}
        content = self.path.read_bytes() if self.path.exists() else b""
        self._size, self._unwritten = 0, b""
        if _line(header).startswith(content):  # new, or cut inside the header
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._write(_line(header))
        else:
            self._read(content, header)
            self.path.open("r+b").close()  # fail now, not after a paid evaluation

    def append(self, x: Vector, value: float) -> None:
        self._write(_line({"x": x.tolist(), "f": plain_number(value)}))

    def _write(self, line: bytes) -> None:
        # Writing from the end of the last whole line mends a cut one, or a write that failed.
        self._unwritten += line
        with self.path.open("ab") as file:
            file.truncate(self._size)
            file.write(self._unwritten)
        self._size, self._unwritten = self._size + len(self._unwritten), b""

    def _read(self, content: bytes, header: dict[str, Any]) -> None:
        first, *lines = content.splitlines(keepends=True)
        try:
            stored = json.loads(first)
        except ValueError:
            stored = None
        if not check_format(stored, FORMAT, VERSION, self.path):
            raise ValueError(f"{self.path} is not an hjlib log; it was left as it is")
        for name, value in header.items():
            if name != "version" and stored.get(name) != value:
                raise ValueError(
                    f"{self.path} is the log of another search: it has {name} = "
                    f"{stored.get(name)!r}, not {value!r}. Use those settings or another file"
                )
        self._size = len(content)
        for number, line in enumerate(lines, start=2):
            try:
                entry = json.loads(line)
                self.entries.append((entry["x"], float(entry["f"])))
            except (ValueError, TypeError, KeyError):
                if line.endswith(b"\n"):
                    raise ValueError(
                        f"line {number} of {self.path} is damaged; "
                        "delete it and the lines after it to go on from there"
                    ) from None
                self._size -= len(line)
        if not content[: self._size].endswith(b"\n"):
            self._unwritten = b"\n"


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return [plain_number(item) for item in value.tolist()]
    return value


def _line(record: dict[str, Any]) -> bytes:
    return json.dumps(record).encode() + b"\n"
