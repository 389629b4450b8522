"""Numbers, lists and names as people type them. Each reader takes a name and a value."""

import ast
import contextlib
import itertools
import os
import re
import reprlib
import sys
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from hjlib._inputs.checks import positive, unknown

NOTHING = ("", "none", "null", "~")
YES, NO = ("true", "yes", "on", "1"), ("false", "no", "off", "0")
WIDE = "two-column"
COLUMN_INCHES = {"one-column": 3.48, WIDE: 7.0}  # IEEEtran's column is 252 pt, or 3.487 in
UNIT_INCHES = {"mm": 1 / 25.4, "cm": 1 / 2.54, "in": 1.0, "pt": 1 / 72.27}  # TeX's point
MOST_VALUES = 100_000  # in any one list
WRAPPERS = r"np\.\w+|\w*Path|frozenset|dict_keys|dict_values|deque|array|Index"


def unprinted(value: Any) -> Any:
    """The tuple, set or range that papermill has turned into text, or else the value as it is."""

    def item(node: ast.expr) -> Any:
        match node:
            case ast.Tuple(elts=items) | ast.List(elts=items):
                return [item(each) for each in items]
            case ast.Set(elts=items):  # whose order would differ from one run to the next
                return sorted(item(each) for each in items)
            case ast.Call(func=ast.Name(id="range"), args=limits):
                return range(*map(item, limits))
            case ast.Call(func=maker, args=[inner]) if re.fullmatch(WRAPPERS, ast.unparse(maker)):
                return item(inner)
        return ast.literal_eval(node)

    # NumPy prints an array without commas, and Python would read its "1 -2" or "'a' 'b'" as one.
    if not isinstance(value, str) or not re.fullmatch(
        r"[\w.]*[({].*[)}]", value.strip(), re.DOTALL
    ):
        return value
    try:
        return item(ast.parse(value.strip(), mode="eval").body)
    except (SyntaxError, ValueError, TypeError):
        return value


def read_numbers(
    name: str, value: Any, fractions: bool = True, most: int = MOST_VALUES
) -> list[Any]:
    value = unprinted(value)
    if isinstance(value, Mapping):
        raise ValueError(f"{name} must be a number or a list of numbers, got {value!r}")
    if isinstance(value, np.ndarray) and value.size <= most:
        value = value.tolist()
    if isinstance(value, str):
        value = _numbers_in_text(name, value.strip().replace("−", "-"), fractions)
    if not isinstance(value, Iterable):
        return [value]
    numbers = []
    for item in _limited(name, value, most):
        numbers += read_numbers(name, item, fractions, most) if isinstance(item, str) else [item]
    return numbers


def _limited(name: str, values: Iterable[Any], most: int = MOST_VALUES) -> list[Any]:
    """Make a list of the values. Too many are refused before it is built."""
    taken = list(itertools.islice(values, most + 1))
    if len(taken) > most:
        raise ValueError(f"{name} can have at most {most:,} values, got {reprlib.repr(values)}")
    return taken


def _numbers_in_text(name: str, text: str, fractions: bool) -> list[Any]:
    # NumPy prints no commas, and rounds to eight decimals.
    if re.search(r"\.\.\.|dtype|^\[[^,;]*\.\d{7}[1-9](?!\d)[^,;]*\]$", text):
        raise ValueError(
            f"{name} came as the printout of an array or a Series, which leaves something out: "
            "give its .tolist(), or numbers with commas between them"
        )
    bracketed = re.fullmatch(r"\[.*\]|\(.*\)", text, re.DOTALL)
    text = text[1:-1] if bracketed else text
    if ";" in text:
        words = [word.strip().replace(",", ".") for word in text.split(";")]
    else:
        for word in text.split() if fractions and not bracketed else ():
            if re.fullmatch(r"[+-]?\d+,\d+([eE][+-]?\d+)?,?", word):
                word = word.rstrip(",")
                raise ValueError(
                    f"{name}: {word!r} is ambiguous, a decimal comma or two values: write "
                    f"{word.replace(',', '.')} for one, or [{word.replace(',', ', ')}] for two"
                )
        words = re.split(r"[,\s]+", text)
    try:
        return [int(word) if word.isdecimal() else float(word) for word in words if word]
    except ValueError:
        raise ValueError(f"{name} must be a number or a list of numbers, got {text!r}") from None


def distinct(name: str, values: Iterable[Any]) -> list[Any]:
    once = _limited(name, values)
    with contextlib.suppress(TypeError):  # a list among them is left for their reader to refuse
        once = list(dict.fromkeys(once))
    if not once:
        raise ValueError(f"{name} is empty: give at least one value")
    return once


def read_grid(
    check: Callable[[str, Any], Any], name: str, value: Any, most: int = MOST_VALUES
) -> list[Any]:
    numbers = read_numbers(name, value, fractions=check is positive, most=most)
    return distinct(name, [check(name, number) for number in numbers])


def only(name: str, values: list[Any]) -> Any:
    if len(values) != 1:
        raise ValueError(f"{name} takes one value here, got {reprlib.repr(values)}")
    return values[0]


def read_scalar(check: Callable[[str, Any], Any], name: str, value: Any) -> Any:
    return check(name, only(name, read_numbers(name, value)))


def read_names(name: str, value: Any) -> list[Any]:
    value = unprinted(value)
    if isinstance(value, os.PathLike):
        value = [os.fspath(value)]
    elif isinstance(value, str):
        # A path may hold spaces, and commas too if the file is there.
        whole_path = os.path.isfile(value.rpartition(":")[0]) or os.path.isfile(value)
        separators = r"[,;]|'\s+'" if ".py" in value else r"[,;\s]"
        words = [value] if whole_path else re.split(separators, value.strip().strip("[]()"))
        value = [stripped for word in words if (stripped := word.strip(" '\""))]
    return distinct(name, value if isinstance(value, Iterable) else [value])


def read_text(name: str, value: Any) -> str | None:
    if value is None or str(value).strip().lower() in NOTHING:
        return None
    if isinstance(value, bool) or not isinstance(value, str | int | float | os.PathLike):
        raise ValueError(f"{name} must be text, such as a folder's name, got {value!r}")
    if isinstance(value, int | float):
        say(
            f"{name} came as a number, so the folder is {value}; papermill's -p reads 007 as 7, "
            f"and `-r {name} NAME` keeps a name as it is"
        )
    return str(value)


def read_switch(name: str, value: Any) -> str | None:
    """Text that turns something on, so that False turns it off."""
    word = "" if isinstance(value, os.PathLike) else str(value).strip().lower()
    if word in ("true", "yes"):
        wanted = "a folder" if name == "store" else "an address"
        raise ValueError(f"{name} must be {wanted}, or else False for none, got {value!r}")
    return None if word in ("false", "no") else read_text(name, value)


def read_truth(name: str, value: Any) -> bool:
    word = str(value).strip().lower()
    if word not in (*YES, *NO):
        raise ValueError(f"{name} must be True or False, got {value!r}")
    return word in YES


def say(notice: str) -> None:
    """Print a notice where papermill shows it too, which it does not for a cell's output."""
    print(f"hjlib: {notice}", file=sys.__stderr__)


def inches(name: str, value: Any) -> float:
    """A figure's width: "one-column", "two-column", or a length such as "84mm"."""
    text = str(value).strip().lower()
    if text in COLUMN_INCHES:
        return COLUMN_INCHES[text]
    if not (length := re.fullmatch(r"(\d*[.,]?\d+) *(mm|cm|in|pt)", text)):
        raise ValueError(f"{unknown(name, value, COLUMN_INCHES)}; or give a length, such as 84mm")
    if not 2.35 <= (size := float(length[1].replace(",", ".")) * UNIT_INCHES[length[2]]) <= 40:
        raise ValueError(f"{name} must be from 60mm, which 8 pt text needs, to 40in, got {value!r}")
    return size
