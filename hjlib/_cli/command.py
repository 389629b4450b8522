"""The command line. What a command needs is imported only once its words have been checked."""

import argparse
import gc
import io
import logging
import re
import sys
from pathlib import Path
from typing import Any

from hjlib._version import __version__


def main(argv: list[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a legacy console has no Greek letters
        sys.stdout.reconfigure(errors="backslashreplace", line_buffering=True)
    words = sys.argv[1:] if argv is None else argv
    # argparse would take a value such as -1,2 for an option, but not with a space in it.
    options = _parser().parse_args([f" {w}" if re.match(r"-[\d.]", w) else w for w in words])
    try:
        return int(options.run(options))
    except KeyboardInterrupt:
        logging.getLogger("asyncio").disabled = True  # or it prints the abandoned cell's traceback
        hint = "a rerun resumes if both have the same `-p store DIR`"
        print(f"\nhjlib: interrupted; {hint}; earlier results are untouched", file=sys.stderr)
        return 130
    except (RuntimeError, ValueError, TypeError, OSError, ImportError) as error:
        print(f"hjlib: {error}", file=sys.stderr)
        return 1


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="hjlib")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, run: Any, about: str) -> Any:
        (sub := commands.add_parser(name, help=about, description=about)).set_defaults(run=run)
        return sub.add_argument

    add = command(
        "reproduce", _reproduce, "Run the notebooks, and write their tables, figures and a report."
    )
    add("notebooks", nargs="*", metavar="NOTEBOOK", help="by number or name (default: all)")
    add("--out", metavar="DIR", help="default: here; ./quick with --quick; ./custom with -p or -f")
    add("--quick", action="store_true", help="a small trial run")
    add("--check", action="store_true", help="compare a rerun with the results in DIR")
    add("-p", nargs=2, action="append", default=[], metavar=("NAME", "VALUE"), help="a parameter")
    add("-f", action="append", default=[], metavar="FILE", help="parameters in YAML or JSON")
    add = command("redraw", _redraw, "Draw a section's figures at another width, from their data.")
    add("section", help="a folder in DIR/figures, such as claim")
    add("--width", required=True, help="one-column, two-column, or a length such as 84mm")
    add("--out", metavar="DIR", default=".", help="the folder of results (default: here)")
    return parser


def _redraw(options: argparse.Namespace) -> int:
    from hjlib import _parameters as parameters

    width = parameters.read(width=options.width).width
    from hjlib._cli.redraw import redraw

    print(*redraw(Path(options.out).expanduser(), options.section, width), sep="\n")
    return 0


def _reproduce(options: argparse.Namespace) -> int:
    from hjlib import _parameters as parameters
    from hjlib._cli.plan import choose, plan

    given: dict[str, Any] = {}
    for file in options.f:
        given |= parameters.from_file(file)
    given |= parameters.by_name(options.p)
    named = parameters.read(out=given.pop("out", None)).out
    default = "."
    if options.quick:
        default = "quick"
    elif set(given) - set(parameters.WITHOUT_EFFECT):
        default = "custom"
    out = Path(options.out or named or default).expanduser().absolute()
    planned = plan(choose(options.notebooks), given, options.quick)
    # nbformat's jsonschema would spend a second on loading this, which no notebook needs.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    from hjlib._cli.results import reproduce

    gc.freeze()  # or the collector goes through all those packages, also at the exit
    # Two notebooks at a time fill each other's pauses. A user's f may not bear that.
    at_once = 1 if given.keys() & {"problem", "problems", "methods", "workers"} else 2
    return reproduce(planned, out, at_once, quick=options.quick, check=options.check)
