"""Numbers as a reader sees them, and text made safe for each format."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

SUPERSCRIPTS, SUBSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "₀₁₂₃₄₅₆₇₈₉ₖⱼ"
GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
LATEX = (
    {c: "\\" + c for c in "_%&#${}"}
    | {c: "{" + c + "}" for c in "[]*"}  # after \\ they would be read as its arguments
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": "$<$", ">": "$>$", "|": "$|$", '"': r'\texttt{"}', "`": r"\texttt{\char18}"}
    | {"×": r"$\times$", "−": "$-$", "·": r"$\cdot$", "≤": r"$\le$", "≥": r"$\ge$"}
    | {"†": r"$^\dagger$", "–": "--", "—": "---", "’": "'", "°": r"$^\circ$", "µ": r"$\mu$"}
    | {"′": "$'$", "‘": "`", "“": "``", "”": "''", "…": r"\dots{}", "→": r"$\to$"}
    | {"±": r"$\pm$", "≈": r"$\approx$", "√": r"$\surd$", "∞": r"$\infty$"}
    | {
        c: "$\\" + (str.title if c.isupper() else str.lower)(unicodedata.name(c).split()[-1]) + "$"
        for c in GREEK
    }
    | {"λ": r"$\lambda$", "Λ": r"$\Lambda$", "ε": r"$\varepsilon$"}
)


class Text(str):
    """Markdown, which a notebook shows as prose."""

    def _repr_markdown_(self) -> str:
        return str(self)


def sentences(findings: Iterable[str]) -> Text:
    return Text(" ".join(f"{finding}." for finding in findings))


def listing(items: Iterable[str], word: str = "and") -> str:
    *others, last = [*items] or [""]
    return f"{', '.join(others)} {word} {last}" if others else last


def power(exponent: int, base: int = 10) -> str:
    return f"{base}{str(exponent).translate(str.maketrans('0123456789-', SUPERSCRIPTS))}"


def number(value: Any, digits: int = 6) -> str:
    """Give a value to so many digits, with real symbols.

    >>> number(2.1743e-29), number(1e-5), number(-0.25), number(11130)
    ('2.1743 × 10⁻²⁹', '10⁻⁵', '−0.25', '11130')
    """
    if pd.isna(value) is True:  # of a list, it would give a list
        return "–"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return str(value)
    mantissa, _, exponent = f"{value:z.{digits}g}".partition("e")
    text = f"{mantissa} × {power(int(exponent))}".removeprefix("1 × ") if exponent else mantissa
    return text.replace("-", "−")


def apart(values: Iterable[Any], least: int = 6) -> Callable[[Any], str]:
    """Give a form of `number` with as many digits as tell each of these values from the others.

    >>> list(map(apart(values := [1024.2, 1004.1287, 1004.1312], least=3), values))
    ['1024.2', '1004.129', '1004.131']
    """
    known = np.unique([each for each in values if isinstance(each, float) and math.isfinite(each)])

    def show(value: Any) -> str:
        if not isinstance(value, float) or not math.isfinite(value):
            return number(value)
        gaps = np.abs(known - value)
        gaps = gaps[gaps > 1e-12 * abs(value)]  # a smaller one is rounding
        error = min(gaps.min() / 4, gaps.max() / 200) if gaps.size else math.inf
        digits = next(d for d in range(least, 18) if abs(float(f"{value:.{d}g}") - value) < error)
        if digits > least:  # then it reads better without a power of ten
            digits = max(digits, min(len(f"{abs(value):.0f}"), 15))
        return number(float(f"{value:.{digits}g}"), max(digits, 6))

    return show


def for_latex(text: str) -> str:
    """Text for pdflatex with no packages. A character it cannot set shows as its code point."""

    def replace(match: re.Match[str]) -> str:
        found = match[0]
        if found[0] in SUPERSCRIPTS + SUBSCRIPTS:
            plain = unicodedata.normalize("NFKC", found).replace("−", "-")
            return f"${'^' if found[0] in SUPERSCRIPTS else '_'}{{{plain}}}$"
        if found in LATEX:
            return LATEX[found]
        if found in "-'":
            return found + "{}"
        accented = re.fullmatch(
            "[a-zA-Z][\u0300-\u0303\u0308]", unicodedata.normalize("NFD", found)
        )
        return found if accented or found in "ßçÇåÅæÆøØłŁčČšŠžŽ" else f"U+{ord(found):04X}"

    special = rf"[{SUPERSCRIPTS}]+|[{SUBSCRIPTS}]+|-(?=-)|'(?=')|[^-'a-zA-Z0-9 .,:;!?()/+=@]"
    return re.sub(special, replace, unicodedata.normalize("NFC", text))


def for_markdown(text: str) -> str:
    text = re.sub(r"[\\`*_|~#]", r"\\\g<0>", text)
    # Some viewers read \[ and \$ as the start of mathematics, so these go as entities.
    return re.sub(r"[&<>\[\]$]", lambda match: f"&#{ord(match[0])};", text)
