"""Choosing notebooks and giving each its parameters, so that mistakes show before any runs."""

import json
from pathlib import Path
from typing import Any

from hjlib import _parameters as parameters
from hjlib._formats.files import shipped
from hjlib._inputs.checks import unknown
from hjlib._problems import load_problems
from hjlib._sweeps.grid import count_runs, load_methods
from hjlib._sweeps.peers.catalogue import PEERS

Plan = dict[Path, dict[str, Any]]  # each notebook, and its parameters


def choose(names: list[str]) -> list[Path]:
    """Notebooks by number ("2"), name ("sweeps") or file name; all of them if none is named."""
    notebooks = sorted(shipped("notebooks").glob("[0-9]*.ipynb"))
    known: dict[str, Path] = {}
    for path in notebooks:
        number, _, title = path.stem.partition("_")
        known |= dict.fromkeys([path.stem, title, number, number[1:]], path)
    chosen = set()
    for name in names:
        stem = Path(name).name.lower().removesuffix(".ipynb").replace("-", "_")
        if stem not in known:
            raise ValueError(unknown("notebook", name, (path.stem for path in notebooks)))
        chosen.add(known[stem])
    return sorted(chosen) or notebooks


def plan(notebooks: list[Path], given: dict[str, Any], quick: bool) -> Plan:
    """Each notebook gets the parameters that it declares."""
    values = vars(parameters.read(**given))
    result: Plan = {}
    unused = set(values)
    for path in notebooks:
        notebook = json.loads(path.read_bytes())  # nbformat takes seconds to load
        defaults = _defaults(notebook)
        taken = {}
        for name in filter(defaults.__contains__, values):
            value = values[name]
            if not (isinstance(value, list) and isinstance(defaults[name], int | float)):
                taken[name] = value
            elif len(value) == 1:
                taken[name] = value[0]
            else:
                print(f"{path.stem} takes a single {name}, so it keeps {defaults[name]}")
        unused -= set(taken)
        taken = (notebook["metadata"].get("quick", {}) if quick else {}) | taken
        _check_size(vars(parameters.read(**defaults | taken)))
        result[path] = taken
    if unused:
        stems = ", ".join(path.stem for path in notebooks)
        raise ValueError(f"{min(unused)} = {values[min(unused)]} is not taken by {stems}")
    return result


def _defaults(notebook: Any) -> dict[str, Any]:
    cell = next(
        cell for cell in notebook["cells"] if "parameters" in cell["metadata"].get("tags", ())
    )
    defaults: dict[str, Any] = {}
    exec("".join(cell["source"]), {}, defaults)
    return defaults


def _check_size(values: dict[str, Any]) -> None:
    if "problems" in values:
        named = values.get("methods", ["hjmds", "mhjmds"])
        methods = load_methods(name for name in named if name not in PEERS)  # one may be absent
        count_runs(len(load_problems(values["problems"])), methods, values)
    if "problem" in values:
        load_problems(values["problem"])
