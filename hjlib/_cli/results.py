"""A folder of results, which changes only once every notebook has succeeded."""

import re
import tempfile
from pathlib import Path

from hjlib._cli.compare import compare
from hjlib._cli.notebooks import execute_all
from hjlib._cli.ownership import in_the_way, is_own_copy, section_of
from hjlib._cli.plan import Plan, choose
from hjlib._cli.report import report
from hjlib._formats.files import write_atomically
from hjlib._formats.results import (
    QUICK_MARK,
    manifest_bytes,
    mark_unfinished,
    publish,
    read_manifest,
    refuse,
)
from hjlib._formats.text import listing

QUICK_NOTE = "These come from `hjlib reproduce --quick`, a trial that is too small to cite: {}.\n"


def reproduce(plan: Plan, out: Path, at_once: int, quick: bool, check: bool) -> int:
    earlier = _sections(out)
    if check and not earlier:
        raise ValueError(f"{out} holds no results to check; run this in a clone, or give --out")
    if quick and not check and not all(earlier.values()):
        raise ValueError(f"{out} holds full results, so --quick needs another --out")
    refuse(in_the_way(list(plan), out, check))
    for notebook in () if check else plan:
        mark_unfinished(out, section_of(notebook))
    with tempfile.TemporaryDirectory(prefix=".hjlib-", dir=out) as scratch:
        answers = execute_all(plan, stage := Path(scratch), out / "failed", at_once)
        for path in stage.glob("data/*/manifest.json") if quick else ():
            manifest = read_manifest(stage, path.parent.name)
            path.write_bytes(manifest_bytes(manifest | {"trial": True}))
        if check:
            return _print_check(*compare(out, stage))
        staged = filter(Path.is_file, stage.rglob("*"))
        files = {path.relative_to(stage).as_posix(): path.read_bytes() for path in staged}
        both = sorted(earlier.keys() & _sections(stage).keys())
        custom = (section_of(path) for path in plan if plan[path] and section_of(path) in both)
        replaced = [name for name in custom if _parameters(out, name) != _parameters(stage, name)]
        redone = [name for name in both if name not in replaced]  # only these should match
        changed = [
            name
            for name, content in sorted(files.items())
            if Path(name).parent.name in redone
            and (out / name).is_file()
            and (out / name).read_bytes() != content
        ]
        differences = compare(out, stage, redone) if changed else None
    publish(out, files)
    trials = sorted(name for name, trial in _sections(out).items() if trial)
    if trials:
        write_atomically({out / QUICK_MARK: QUICK_NOTE.format(", ".join(trials)).encode()})
    else:
        (out / QUICK_MARK).unlink(missing_ok=True)
    print("", *(re.sub(r"\\(.)|\*\*", r"\1", f"{answer}\n") for answer in answers), sep="\n")
    for name in ("report.html", "notebooks", "data", "figures"):
        print(f"{name.removesuffix('.html'):10} {out / name}")
    if replaced:
        print(f"\nThis run replaced results that had other parameters: {listing(replaced)}.")
    if differences:
        print(f"\nThis run changed {len(changed)} files of results:", *changed, sep="\n  ")
        _print_check(*differences)
    # The report covers the notebooks of earlier runs into this folder too.
    copies = {out / "notebooks" / source.name: source for source in choose([])}
    shown = {c: section_of(copies[c]) in trials for c in copies if is_own_copy(c, copies[c])}
    try:
        write_atomically({out / "report.html": report(shown)})
    except Exception as error:
        raise RuntimeError(
            f"the results are saved, but report.html was not renewed: {error!r}"
        ) from error
    return 0


def _sections(out: Path) -> dict[str, bool]:
    """Each section of results, and whether it is a trial."""
    manifests = {path.name: read_manifest(out, path.name) for path in out.glob("data/*")}
    return {name: manifest["trial"] for name, manifest in manifests.items() if manifest}


def _parameters(folder: Path, section: str) -> dict[str, object]:
    return read_manifest(folder, section)["parameters"]


def _print_check(failures: list[str], notes: list[str]) -> int:
    print(*(f"note: {note}" for note in notes), *(f"DIFFERS: {f}" for f in failures), sep="\n")
    if failures:
        print("The rerun does not match the earlier results, by the rule in docs/formats.md.")
    else:
        how = "within the tolerance of docs/formats.md" if notes else "byte for byte"
        print(f"The rerun matches the earlier results, {how}.")
    return 1 if failures else 0
