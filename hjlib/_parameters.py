"""The one reader of parameters, as people type them, for notebooks, sweeps and the command line."""

import json
import os
import unicodedata
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import yaml

from hjlib._inputs.checks import positive, unknown, vector, whole
from hjlib._inputs.typed import (
    NOTHING,
    inches,
    only,
    read_grid,
    read_names,
    read_numbers,
    read_scalar,
    read_text,
)
from hjlib._methods import SWEPT
from hjlib._problems.scalable import MOST_VARIABLES
from hjlib._scoring import accuracy
from hjlib._sweeps.grid import ARGUMENTS

ALIASES = {parameter.symbol.lower(): name for name, parameter in SWEPT.items()}
ALIASES |= {"∆": "delta", "ε": "eps", "epsilon": "eps", "τ": "tau"}
WITHOUT_EFFECT = ("out", "workers", "store", "scheduler", "cache")  # on the results
MOST_PANELS = 25  # values of `eps_grid` and `sizes`, each of which has a panel or a row
MOST_STARTS = 1000
LARGEST_MAP = 1_000_000  # starts² for each value of `eps_grid`


def read(single: Iterable[str] = (), **given: Any) -> SimpleNamespace:
    """Checked values by name. A grid comes back as a list, unless it is named in `single`.

    Examples
    --------
    >>> read(m="2,4", alpha="0,5; 1,5", eps="1e-6")
    namespace(m=[2, 4], alpha=[0.5, 1.5], eps=1e-06)
    """
    values = {name: READERS[name](name, value) for name, value in by_name(given.items()).items()}
    cells = values.get("starts", 0) ** 2 * len(values.get("eps_grid", ()))
    if cells > LARGEST_MAP:
        raise ValueError(
            f"starts² × the values of eps_grid can be at most {LARGEST_MAP:,}, got {cells:,}"
        )
    for name in single:
        values[name] = only(name, values[name])
    return SimpleNamespace(**values)


def own_name(spelling: Any) -> str:
    """Give the name that a spelling stands for: `Alpha` and `α` are both `alpha`."""
    name = unicodedata.normalize("NFKC", str(spelling)).strip().lower().replace("-", "_")
    return ALIASES.get(name, name)


def by_name(pairs: Iterable[tuple[Any, Any]]) -> dict[str, Any]:
    """Put each value under its parameter's own name."""
    values: dict[str, Any] = {}
    for spelling, value in pairs:
        name = own_name(spelling)
        if name not in READERS:
            raise ValueError(unknown("parameter", spelling, READERS))
        if name in values:
            raise ValueError(f"{name} is given twice: as {values[name]!r} and as {value!r}")
        values[name] = value
    return values


def from_file(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Read the parameters in a YAML or JSON file."""
    content = Path(path).read_bytes()
    try:
        if str(path).lower().endswith(".json"):
            pairs = json.loads(content, object_pairs_hook=tuple)
        else:
            pairs = _yaml_pairs(content)
    except (UnicodeError, yaml.reader.ReaderError):
        raise ValueError(f"{path} is not text in UTF-8 or UTF-16: save it as UTF-8") from None
    except json.JSONDecodeError as error:
        raise ValueError(
            f"{path} is not valid JSON, which allows no comments and no last comma: {error}"
        ) from None
    except yaml.YAMLError as error:
        raise ValueError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from None
    if not pairs or not isinstance(pairs, tuple):
        raise ValueError(f"{path} sets no parameter: it must hold lines such as `m: [2, 4]`")
    return by_name(pairs)


def _yaml_pairs(content: bytes) -> Any:
    # Values stay text: YAML's own guesses make 010 eight, and 1e-6 no number at all.
    loader = yaml.BaseLoader(content)
    node = loader.get_single_node()
    if not isinstance(node, yaml.MappingNode):
        return None
    return tuple(loader.construct_pairs(node, deep=True))


def _point(name: str, value: Any) -> list[float]:
    # A point has several coordinates, so "2,3" can only be two of them.
    return [float(x) for x in vector(name, read_numbers(name, value, fractions=False))]


def _problem(name: str, value: Any) -> Any:
    return only(name, read_names(name, value))


def _optional(reader: Callable[[str, Any], Any], name: str, value: Any) -> Any:
    return None if str(value).strip().lower() in (*NOTHING, "false") else reader(name, value)


def _sizes(name: str, value: Any) -> list[int] | None:
    """An empty list means no other sizes, where None leaves the choice to the notebook."""
    if str(value).strip() and _optional(partial(read_numbers, most=MOST_PANELS), name, value) == []:
        return []
    size = partial(whole, most=MOST_VARIABLES)
    return _optional(partial(read_grid, size, most=MOST_PANELS), name, value)


def _width(name: str, value: Any) -> str:
    inches(name, value)
    return str(value).lower().replace(" ", "").replace(",", ".")


READERS: dict[str, Callable[[str, Any], Any]] = ARGUMENTS | {
    "eps_grid": partial(read_grid, positive, most=MOST_PANELS),
    "problem": _problem,
    "sizes": _sizes,
    "tau": partial(read_scalar, accuracy),
    "x0": partial(_optional, _point),
    "starts": partial(read_scalar, partial(whole, most=MOST_STARTS)),
    "out": read_text,
    "width": _width,
}
