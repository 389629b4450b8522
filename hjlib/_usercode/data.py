"""A digest of the data that a function refers to, apart from what its own calls change."""

import contextlib
import marshal
import zlib
from collections import deque
from collections.abc import Iterator
from types import FunctionType
from typing import Any

import numpy as np

from hjlib._usercode.changes import digest
from hjlib._usercode.loading import name_of
from hjlib._usercode.reach import PLAIN, parts_of

Values = set[tuple[int, str]]  # each with its place, which is a hash of the way to it
# Packages whose objects hold no data, but a state or an address that differs in every process
NO_DATA = {"concurrent", "ctypes", "logging", "multiprocessing", "numba", "random", "subprocess"}
NO_DATA |= {"tempfile", "threading", "tqdm"}
LARGEST_SEED = 2**64  # a generator that was given none has drawn one of 128 bits
LONG = 100  # more plain values than this count as one, which is far quicker
_earlier: dict[str, tuple[str, Values]] = {}  # by name: a digest, and the values that stayed


@contextlib.contextmanager
def data_digest(thing: Any, name: str) -> Iterator[str]:
    """Give the digest for a block that calls the function.

    What the block changes, such as a counter, is the function's own state. While all else stays
    the same, the next block under this name gets the same digest.
    """
    values = _values(thing)
    if name not in _earlier or not _earlier[name][1] <= values:
        _earlier[name] = digest(sorted(values)), values
    key, steady = _earlier[name]
    try:
        yield key
    finally:
        _earlier[name] = key, steady & _values(thing)


def _values(thing: Any) -> Values:
    values, waiting = Values(), deque([(0, thing)])
    seen: dict[int, tuple[int, Any]] = {}  # it holds each part, so that no id is used twice
    while waiting:
        place, part = waiting.popleft()
        parts: list[Any] = []
        if isinstance(part, np.ndarray) and not part.dtype.hasobject:
            content = np.ascontiguousarray(np.ma.filled(part)).view(np.uint8).data
            value = f"{part.dtype} {part.shape} {zlib.crc32(content)}"
        elif isinstance(part, PLAIN) and not isinstance(part, np.ndarray):
            value = repr(part)
        elif id(part) in seen:
            value = f"as {seen[id(part)][0]}"
        else:
            seen[id(part)], parts = (place, part), _data_in(part)
            named = callable(part) and not isinstance(part, FunctionType)  # which goes by its code
            value = f"{name_of(part if named else type(part))} {len(parts)}"
            if len(parts) > LONG and set(map(type, parts)) <= {*PLAIN, bool} - {np.ndarray}:
                value, parts = str(zlib.crc32(marshal.dumps(parts, 2))), []
        values.add((place, value))
        waiting.extend((hash((place, i)), each) for i, each in enumerate(parts))
    return values


def _data_in(thing: Any) -> list[Any]:
    if isinstance(thing, np.random.Generator):
        seed = getattr(thing.bit_generator.seed_seq, "entropy", None)
        return [] if isinstance(seed, int) and seed > LARGEST_SEED else [seed]
    package = type(thing).__module__.partition(".")[0]
    if package in NO_DATA or isinstance(thing, np.random.RandomState):
        return []
    return parts_of(thing)
