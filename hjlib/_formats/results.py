"""A folder of results (docs/formats.md). What hjlib did not write there, it never replaces."""

import contextlib
import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from hjlib._formats import migrations as formats
from hjlib._formats.files import FORMULA, check_format, parse_json, write_atomically

FORMAT, VERSION = "hjlib-results", 1
NAME = r"\w[\w.-]*"
QUICK_MARK = "QUICK.md"


def to_csv(table: pd.DataFrame) -> bytes:
    def as_text(value: Any) -> Any:
        return f"'{value}" if isinstance(value, str) and re.match(FORMULA, value) else value

    safe = table.rename(columns=as_text)
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = safe[name].map(as_text)
    return safe.to_csv(index=False, lineterminator="\n").encode()


def read_manifest(out: Path, section: str) -> dict[str, Any]:
    """Empty, if there is none."""
    path = out / "data" / section / "manifest.json"
    manifest: Any = parse_json(path.read_bytes()) if path.is_file() else None
    if not check_format(manifest, FORMAT, VERSION, path):
        return {}
    if "trial" in manifest:
        return dict(manifest)
    return formats.todays_manifest(manifest, out / QUICK_MARK)


def manifest_bytes(manifest: dict[str, Any]) -> bytes:
    return f"{json.dumps(manifest, indent=1)}\n".encode()


def is_marked_quick(out: Path) -> bool:
    mark, pattern = out / QUICK_MARK, rb"These come from `hjlib reproduce --quick`.*\n"
    if not mark.is_file():
        return False
    if re.fullmatch(pattern, mark.read_bytes()):
        return True
    return formats.is_old_quick_mark(mark)


def unfinished_mark(out: Path, section: str) -> Path:
    return out / "failed" / f"{section}.unfinished"


def mark_unfinished(out: Path, section: str) -> None:
    """So that `gather` sees a run that fails: by an empty folder, or a mark on old results."""
    out.mkdir(parents=True, exist_ok=True)
    if read_manifest(out, section):
        note = f"A run began after data/{section} was written, and has not finished.\n"
        write_atomically({unfinished_mark(out, section): note.encode()})


def listed(out: Path, section: str) -> list[str]:
    """The files that a section's manifest claims, itself included."""
    manifest = read_manifest(out, section)
    return [*manifest["files"], f"data/{section}/manifest.json"] if manifest else []


def unlisted(out: Path, section: str) -> list[Path]:
    """What stands in a section's folders and is not in its manifest, so is someone else's."""
    present = (path for kind in ("data", "figures") for path in (out / kind / section).glob("*"))
    return sorted(set(present) - {out / name for name in listed(out, section)})


def refuse(foreign: Iterable[Path]) -> None:
    if names := ", ".join(map(str, foreign)):
        raise FileExistsError(
            f"hjlib did not write {names}, and will not replace it: move it, or give another `out`"
        )


def publish(out: Path, files: dict[str, bytes]) -> None:
    """Write `files`, and remove those that only a replaced manifest listed: all, or nothing."""
    paths = {out / name: content for name, content in files.items()}
    sections = [Path(name).parent.name for name in files if name.endswith("/manifest.json")]
    refuse(path for section in sections for path in unlisted(out, section) if path in paths)
    earlier = [name for section in sections for name in listed(out, section)]
    ours = [name for name in earlier if re.fullmatch(f"(data|figures)/{NAME}/{NAME}", name)]
    write_atomically(paths, obsolete=[out / name for name in ours if name not in files])
    for section in sections:
        with contextlib.suppress(OSError):  # there is no mark, or the folder holds more
            unfinished_mark(out, section).unlink()
            (out / "failed").rmdir()


def checked(name: str) -> str:
    if not re.fullmatch(NAME, name):
        raise ValueError(f"a result's name may hold letters, digits, _ . and -, got {name!r}")
    return name
