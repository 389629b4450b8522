"""The command line: `hjlib reproduce`."""

import argparse
import io
import logging
import re
import sys
import tempfile
from pathlib import Path
from typing import Any

from hjlib import __version__, parameters
from hjlib._cli import compare, notebooks
from hjlib._cli.report import report
from hjlib.export import publish, read_manifest

QUICK_MARK = "QUICK.md"
QUICK_NOTE = b"These results come from `hjlib reproduce --quick`: a trial, too small to cite.\n"


def main(argv: list[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a legacy console has no Greek letters
        sys.stdout.reconfigure(errors="backslashreplace", line_buffering=True)
    words = sys.argv[1:] if argv is None else argv
    # argparse would take a value such as -1,2 for an option, but not with a space in it.
    options = _parser().parse_args([f" {w}" if re.match(r"-[\d.]", w) else w for w in words])
    try:
        return _run(options)
    except KeyboardInterrupt:
        logging.getLogger("asyncio").disabled = True  # or it prints the abandoned cell's traceback
        print("hjlib: interrupted; earlier results are untouched", file=sys.stderr)
        return 130
    except (notebooks.NotebookError, ValueError, TypeError, OSError, ImportError) as error:
        print(f"hjlib: {error}", file=sys.stderr)
        return 1


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="hjlib")
    parser.add_argument("--version", action="version", version=__version__)
    about = "Run the notebooks, and write their tables, figures and a report."
    add = (
        parser.add_subparsers(dest="command", required=True)
        .add_parser("reproduce", help=about, description=about)
        .add_argument
    )
    add("notebooks", nargs="*", metavar="NOTEBOOK", help="by number or name (default: all)")
    add("--out", metavar="DIR", help="default: here; ./quick with --quick; ./custom with -p or -f")
    add("--quick", action="store_true", help="a small trial run")
    add("--check", action="store_true", help="compare a rerun with the results in DIR")
    add("-p", nargs=2, action="append", default=[], metavar=("NAME", "VALUE"), help="a parameter")
    add("-f", action="append", default=[], metavar="FILE", help="parameters in YAML or JSON")
    return parser


def _run(options: argparse.Namespace) -> int:
    given: dict[str, Any] = {}
    for file in options.f:
        given |= parameters.from_file(file)
    given |= parameters.by_name(options.p)
    named = parameters.read(out=given.pop("out", None)).out
    custom = set(given) - set(parameters.WITHOUT_EFFECT)
    default = "quick" if options.quick else "custom" if custom else "."
    out = Path(options.out or named or default).expanduser().absolute()
    plan = notebooks.plan(notebooks.choose(options.notebooks), given, options.quick)

    has_results = [path for path in out.glob("data/*/manifest.json") if read_manifest(path)]
    if options.check and not has_results:
        raise ValueError(f"{out} holds no results to check; run this in a clone, or give --out")
    if options.quick and has_results and not (out / QUICK_MARK).exists():
        raise ValueError(f"{out} holds full results, so --quick needs another --out")
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".hjlib-", dir=out) as folder:
        stage, own = Path(folder), "problems" not in given
        answers = notebooks.execute_all(plan, stage, out / "failed", options.quick, own)
        if options.check:
            return _print_check(*compare.compare(out, stage))
        _publish(stage, out, options.quick)
    print("", *(f"{answer}\n" for answer in answers), sep="\n")
    for name in ("report.html", "notebooks", "data", "figures"):
        print(f"{name.removesuffix('.html'):10} {out / name}")
    return 0


def _publish(stage: Path, out: Path, quick: bool) -> None:
    staged = filter(Path.is_file, stage.rglob("*"))
    files = {path.relative_to(stage).as_posix(): path.read_bytes() for path in staged}
    # The report covers the notebooks of earlier runs into this folder too.
    names = [f"notebooks/{path.name}" for path in notebooks.choose([])]
    copies = [(stage if name in files else out) / name for name in names]
    files["report.html"] = report([path for path in copies if path.exists()])
    if not quick:
        (out / QUICK_MARK).unlink(missing_ok=True)
    publish(out, files | ({QUICK_MARK: QUICK_NOTE} if quick else {}))


def _print_check(failures: list[str], notes: list[str]) -> int:
    print(*(f"note: {note}" for note in notes), *(f"DIFFERS: {f}" for f in failures), sep="\n")
    if failures:
        print("The rerun does not match.")
    else:
        print("The rerun matches" + (", within the tolerance." if notes else ", byte for byte."))
    return 1 if failures else 0
