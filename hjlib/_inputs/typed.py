"""Numbers, lists and names as people type them. Each reader takes a name and a value."""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from hjlib._inputs.checks import positive, unknown

NOTHING = ("", "none", "null", "~")
WIDE = "two-column"
COLUMN_INCHES = {"one-column": 3.48, WIDE: 7.0}  # IEEEtran's column is 252 pt, or 3.487 in
UNIT_INCHES = {"mm": 1 / 25.4, "cm": 1 / 2.54, "in": 1.0, "pt": 1 / 72.27}  # TeX's point


def read_numbers(name: str, value: Any, fractions: bool = True) -> list[Any] | range:
    if isinstance(value, range):
        return value
    if isinstance(value, Mapping):
        raise ValueError(f"{name} must be a number or a list of numbers, got {value!r}")
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, str):
        return _numbers_in_text(name, value.strip().replace("−", "-"), fractions)
    if not isinstance(value, Iterable):
        return [value]
    lists = (
        read_numbers(name, item, fractions) if isinstance(item, str) else [item] for item in value
    )
    return [number for numbers in lists for number in numbers]


def _numbers_in_text(name: str, text: str, fractions: bool) -> list[Any] | range:
    if call := re.fullmatch(r"range\((\s*\d+\s*(?:,\s*\d+\s*){0,2})\)", text):
        return range(*map(int, call[1].split(",")))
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
    if not (distinct := list(dict.fromkeys(values))):
        raise ValueError(f"{name} is empty: give at least one value")
    return distinct


def read_grid(check: Callable[[str, Any], Any], name: str, value: Any) -> list[Any] | range:
    numbers = read_numbers(name, value, fractions=check is positive)
    if isinstance(numbers, range) and len(numbers) > 10_000:
        check(name, min(numbers[0], numbers[-1]))
        return numbers  # left unbuilt, as the sweep may yet refuse its size
    return distinct(name, (check(name, number) for number in numbers))


def only(name: str, values: list[Any] | range) -> Any:
    if len(values) != 1:
        raise ValueError(f"{name} takes one value here, got {values}")
    return values[0]


def read_scalar(check: Callable[[str, Any], Any], name: str, value: Any) -> Any:
    return check(name, only(name, read_numbers(name, value)))


def read_names(name: str, value: Any) -> list[Any]:
    if isinstance(value, str):
        # A path may hold spaces, and commas too if the file is there.
        whole_path = os.path.isfile(value.rpartition(":")[0])
        separators = r"[,;]" if ".py" in value else r"[,;\s]"
        words = [value] if whole_path else re.split(separators, value.strip().strip("[]"))
        value = [stripped for word in words if (stripped := word.strip(" '\""))]
    return distinct(name, value if isinstance(value, Iterable) else [value])


def read_text(name: str, value: Any) -> str | None:
    if value is None or str(value).strip().lower() in NOTHING:
        return None
    if not isinstance(value, str | int | os.PathLike):
        raise ValueError(f"{name} must be text, got {value!r}")
    return str(value)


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
