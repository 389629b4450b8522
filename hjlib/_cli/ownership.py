"""Which files in a folder of results are hjlib's own, and so may be replaced."""

import hashlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hjlib._cli.report import TITLE
from hjlib._formats.files import parse_json, shipped
from hjlib._formats.migrations import UNMARKED_NOTEBOOKS
from hjlib._formats.results import QUICK_MARK, is_marked_quick, listed, unlisted


def fingerprint(notebook: Any) -> str:
    """Of what its author wrote, so without outputs and the cells that papermill adds."""
    added = {"injected-parameters", "papermill-error-cell-tag"}
    cells = (c for c in notebook["cells"] if added.isdisjoint(c["metadata"].get("tags", ())))
    written = ["".join(cell["source"]) for cell in cells]
    return hashlib.sha256(json.dumps(written).encode()).hexdigest()[:8]


def is_own_copy(copy: Path, source: Path) -> bool:
    """Whether it is the notebook itself, or a copy that hjlib wrote and nobody has edited."""
    try:
        notebook, original = (parse_json(path.read_bytes()) for path in (copy, source))
        if fingerprint(notebook) in (notebook["metadata"].get("hjlib"), fingerprint(original)):
            return True
    except (OSError, KeyError, TypeError):
        return False
    return fingerprint(notebook) in UNMARKED_NOTEBOOKS


def section_of(notebook: Path) -> str:
    """The folder of data/ and figures/ that one of hjlib's notebooks writes."""
    return parse_json(notebook.read_bytes())["metadata"].get("section", notebook.stem)


def in_the_way(notebooks: list[Path], out: Path, check: bool) -> Iterator[Path]:
    """Other people's files that a run would replace. A check writes only failed copies."""
    for source in notebooks:
        for name in ("failed",) if check else ("failed", "notebooks"):
            copy = out / name / source.name
            if copy.exists() and not is_own_copy(copy, source):
                yield copy
        # A run writes much the same files as the one that hjlib ships the manifest of.
        section = section_of(source)
        expected = {out / name for name in listed(shipped(""), section)}
        if not check:
            yield from sorted(expected.intersection(unlisted(out, section)))
    mark, page = out / QUICK_MARK, out / "report.html"
    if mark.exists() and not (check or is_marked_quick(out)):
        yield mark
    if page.exists() and not (check or TITLE.encode() in page.read_bytes()):
        yield page
