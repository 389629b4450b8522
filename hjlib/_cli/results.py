"""`hjlib reproduce`: a folder of results, which changes only once every notebook has succeeded."""

import json
import re
import tempfile
from pathlib import Path
from typing import Any

from hjlib._cli.compare import compare
from hjlib._cli.notebooks import execute_all
from hjlib._cli.plan import Plan, choose
from hjlib._cli.report import report
from hjlib._formats.publish import prepare, publish
from hjlib._formats.results import QUICK_MARK, manifest_bytes, read_manifest

QUICK_NOTE = "These come from `hjlib reproduce --quick`, a trial that is too small to cite: {}.\n"
Manifests = dict[str, dict[str, Any]]  # by section


def reproduce(plan: Plan, out: Path, at_once: int, quick: bool, check: bool) -> int:
    """Run the notebooks, and publish or check their results. Give the exit status."""
    old = _manifests(out)
    if check and not old:
        raise ValueError(f"{out} holds no results to check; run this in a clone, or give --out")
    if quick and not check and len(_trials(old)) < len(old):
        raise ValueError(f"{out} holds full results, so --quick needs another --out")
    prepare(out)
    with tempfile.TemporaryDirectory(prefix="hjlib-") as scratch:
        stage = Path(scratch)
        answers = execute_all(plan, stage, out, at_once)
        new = _manifests(stage)
        if check:
            return _print_check(*compare(out, stage, list(new)))
        if quick:
            for section, manifest in new.items():
                manifest["trial"] = True
                (stage / "data" / section / "manifest.json").write_bytes(manifest_bytes(manifest))
        redone = [s for s in new if s in old and old[s]["parameters"] == new[s]["parameters"]]
        failures, notes = compare(out, stage, redone)
        _publish(stage, out, old, new)
    print("", *(re.sub(r"\\(.)|\*\*", r"\1", f"{answer}\n") for answer in answers), sep="\n")
    for name in ("report.html", "notebooks", "data", "figures"):
        print(f"{name.removesuffix('.html'):10} {out / name}")
    if failures or notes:
        print()
        _print_check(failures, notes)
    return 0


def _publish(stage: Path, out: Path, old: Manifests, new: Manifests) -> None:
    staged = filter(Path.is_file, stage.rglob("*"))
    files = {path.relative_to(stage).as_posix(): path.read_bytes() for path in staged}
    manifests = old | new
    trials = _trials(manifests)
    if trials:
        files[QUICK_MARK] = QUICK_NOTE.format(", ".join(trials)).encode()
    elif _trials(old):
        files[QUICK_MARK] = b""
    shown = {}  # the report covers the notebooks of earlier runs into this folder too
    for source in choose([]):
        section = json.loads(source.read_bytes())["metadata"].get("section")
        copy = (stage if section in new else out) / "notebooks" / source.name
        if section in manifests and copy.is_file():
            shown[copy] = manifests[section]
    try:
        files["report.html"] = report(shown)
    except Exception as error:
        raise RuntimeError(
            f"the results are saved, but report.html was not renewed: {error!r}"
        ) from error
    finally:
        publish(out, files, list(new), record="notebooks/manifest.json")


def _manifests(out: Path) -> Manifests:
    found = {path.name: read_manifest(out, path.name) for path in sorted(out.glob("data/*"))}
    return {section: manifest for section, manifest in found.items() if manifest}


def _trials(manifests: Manifests) -> list[str]:
    return sorted(section for section, manifest in manifests.items() if manifest["trial"])


def _print_check(failures: list[str], notes: list[str]) -> int:
    print(*(f"note: {note}" for note in notes), *(f"DIFFERS: {f}" for f in failures), sep="\n")
    if failures:
        print("The rerun does not match the earlier results, by the rule in docs/formats.md.")
    else:
        how = "within the tolerance of docs/formats.md" if notes else "byte for byte"
        print(f"The rerun matches the earlier results, {how}.")
    return 1 if failures else 0
