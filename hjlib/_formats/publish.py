"""Putting results in place, so that none is ever lost or half written (docs/formats.md).

New files are written aside. A section's folders are then swapped whole, and what would be lost
stays in a numbered folder under OUT/earlier.
"""

import contextlib
import errno
import itertools
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import portalocker

from hjlib._formats.files import write_to_disk
from hjlib._formats.migrations import is_leftover
from hjlib._formats.results import (
    EARLIER,
    Files,
    digests,
    is_as_written,
    manifest_at,
    manifest_bytes,
    read_manifest,
)
from hjlib._inputs.typed import say

ASIDE, LOCK = ".hjlib-aside", ".hjlib-lock"
KINDS = ("data", "figures")
Move = tuple[Path, Path]


def prepare(folder: str | Path | None) -> Path:
    """Make the folder before any work, so that a fault shows now, and `gather` sees a failure."""
    out = Path(folder or ".").expanduser()
    out.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=out).close()
    return out


def publish(out: Path, files: Files, sections: Sequence[str] = (), record: str = "") -> None:
    """Write files, by their paths under `out`.

    Those of `sections` replace these whole: all, or none. The others replace one file each, or if
    empty remove it, and get their digests in the manifest at the path `record`.
    """
    aside = out / ASIDE
    folders = tuple(f"{kind}/{section}/" for section in sections for kind in KINDS)
    single = {name: content for name, content in files.items() if not name.startswith(folders)}
    with _alone_in(out):
        numbered = (out / EARLIER / str(number) for number in itertools.count(1))
        earlier = next(itertools.filterfalse(os.path.lexists, numbered))
        shutil.rmtree(aside, ignore_errors=True)  # left by a run that was killed
        try:
            for name, content in files.items():
                write_to_disk(aside / name, content)
            _move_all(
                [move for section in sections for move in _swap(out, section, earlier)], earlier
            )
            if single:
                _replace_each(out, single, record, earlier)
        finally:
            shutil.rmtree(aside, ignore_errors=True)
        if earlier.exists():
            say(f"what this run replaced is kept in {earlier}")


@contextlib.contextmanager
def _alone_in(out: Path) -> Iterator[None]:
    """Wait until no other run is publishing there."""
    while True:
        with (out / LOCK).open("a") as file:
            with contextlib.suppress(portalocker.LockException):  # some network disks have none
                portalocker.lock(file, portalocker.LOCK_EX)
            if not os.fstat(file.fileno()).st_nlink:
                continue  # the run that held it has removed it
            try:
                yield
                return
            finally:
                with contextlib.suppress(OSError):  # Windows removes no open file
                    (out / LOCK).unlink()


def _swap(out: Path, section: str, earlier: Path) -> list[Move]:
    """Plan the moves. Wherever they are cut short, a manifest stands only among its own files."""
    listed = read_manifest(out, section).get("files", ())
    is_kept = _would_lose(out, section)
    leaving: list[Move] = []
    coming: list[Move] = []
    afterwards: list[Move] = []
    for folder in (f"{kind}/{section}" for kind in KINDS):
        place, new, old = (out / folder).resolve(), out / ASIDE / folder, earlier / folder
        if new.exists():
            coming.insert(0, (new, place))
        if not place.exists():
            continue
        leaving.append((place, old))
        for name in os.listdir(place):
            is_ours = f"{folder}/{name}" in listed or is_leftover(name)
            if not is_ours and not (new / name).exists():  # the user's own files stay in place
                afterwards.append((old / name, place / name))
        if not is_kept:
            afterwards.append((old, out / ASIDE / EARLIER / folder))
    return leaving + coming + afterwards


def _would_lose(out: Path, section: str) -> bool:
    """Tell whether a section holds anything that its replacement does not."""
    old, new = read_manifest(out, section), read_manifest(out / ASIDE, section)
    if old and any(old.get(key) != new[key] for key in ("parameters", "figures", "files")):
        return True
    # Without a manifest, any file in the way is someone else's.
    names = new["files"] if old else [*new["files"], f"data/{section}/manifest.json"]
    # Other versions of the packages draw and word the same numbers otherwise.
    is_upgrade = old.get("packages") != new["packages"]
    return any(
        not is_upgrade or name.endswith(".csv") or not is_as_written(out, name, old)
        for name in _differing(out, names)
    )


def _differing(out: Path, names: Iterable[str]) -> list[str]:
    """Name the files that are there, and whose replacements have other bytes."""
    there = (name for name in names if (out / name).exists())
    return [
        name for name in there if (out / name).read_bytes() != (out / ASIDE / name).read_bytes()
    ]


def _move_all(moves: list[Move], earlier: Path) -> None:
    """Make all the moves, or take back those that were made."""
    begun = []
    try:
        for source, target in moves:
            begun.append((source, target))
            _move(source, target)
    except BaseException as error:
        for source, target in reversed(begun):
            if not os.path.lexists(source):
                _move(target, source)
        if isinstance(error, PermissionError):
            error.strerror = f"{error.strerror} (is a file open in another program?)"
        raise
    finally:
        for kind in KINDS:
            with contextlib.suppress(OSError):  # unless something is kept there
                os.removedirs(earlier / kind)


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        source.replace(target)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        shutil.move(source, target)  # to another disk, or out of a container's image


def _replace_each(out: Path, files: Files, record: str, earlier: Path) -> None:
    """Replace single files. They are kept if one was edited, or along with a section."""
    old = manifest_at(out / record)
    write_to_disk(
        out / ASIDE / record, manifest_bytes({"digests": old.get("digests", {}) | digests(files)})
    )
    replaced = _differing(out, files if old else [*files, record])
    if earlier.exists() or not all(is_as_written(out, name, old) for name in replaced):
        for name in replaced:
            write_to_disk(earlier / name, (out / name).read_bytes())
    for name in [*files, record]:
        if files.get(name) == b"":
            (out / name).unlink(missing_ok=True)
        else:
            _move(out / ASIDE / name, out / name)
