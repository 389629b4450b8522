"""Tables and figures as LaTeX floats that fit both an article and a two-column journal."""

import itertools
import re
from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from hjlib._formats.text import SUBSCRIPTS, SUPERSCRIPTS, for_latex
from hjlib._inputs.typed import UNIT_INCHES
from hjlib._tables.cells import Cell, cells_of


class Page(NamedTuple):
    points: int  # the width of its text
    lines: int  # of a table, which leave room for a heading and a caption


Wrapped = tuple[list[Cell], list[list[Cell]], list[float]]  # heading, body, columns' widths
ARTICLE, JOURNAL = Page(345, 43), Page(465, 52)
BY_PAGE = rf"""%% This table stands twice: for a journal's page, and in more parts for a small one.
\ifnum\ifdim\textwidth<{JOURNAL.points}pt 0\else\ifdim\textheight<620pt 0\else1\fi\fi=1
%(large)s\else
%(small)s\fi
"""
FLOATS_AT_ONCE = 8  # LaTeX can hold back only so many
# Characters in a line of a LaTeX cell: as a rule, in a wide table, and in a narrow column's head.
LONGEST_LINE, TIGHT_LINE, HEADING_LINE = 36, 15, 14
COLUMN_POINTS = 240  # a journal's column
LATEX_TABLE = r"""\begin{%(float)s}[tbp]
\centering\providecommand*\hjlibprefix{}
\caption{%(caption)s}\label{tab:\hjlibprefix %(key)s}\smallskip
\def\content{\begin{tabular}{@{}%(columns)s@{}}
\toprule
%(head)s
\midrule
%(body)s
\bottomrule
\end{tabular}}
\footnotesize\setlength{\tabcolsep}{4pt}\sbox0{\content}
\ifdim\wd0>\linewidth\scriptsize\setlength{\tabcolsep}{2pt}\fi\content
\end{%(float)s}
"""
WIDEST_COLUMN_INCHES = 3.6  # a figure that is wider spans both columns
# \CurrentFilePath is the folder that \input was given. A float that is pasted, or that endfloat
# holds back, has lost it. Several sections have a figure of one name, so the bare name comes last.
LATEX_FIGURE = r"""%% Needs graphicx, and %(file)s (drawn with Matplotlib)
%% beside this file or as %(path)s, also under the \graphicspath.
\begin{%(float)s}[tbp]
\centering\providecommand*\CurrentFilePath{}\providecommand*\hjlibprefix{}
\makeatletter\let\input@path\Ginput@path\makeatother
\IfFileExists{%(path)s}{\def\file{%(path)s}}{\def\file{%(file)s}}
\ifx\CurrentFilePath\empty\else
  \IfFileExists{\CurrentFilePath/%(file)s}{\edef\file{\CurrentFilePath/%(file)s}}{}\fi
\includegraphics[width=\ifdim\linewidth<%(width)s\linewidth\else%(width)s\fi,
  height=0.84\textheight,keepaspectratio]{\file}
\caption{%(caption)s}\label{fig:\hjlibprefix %(key)s}
\end{%(float)s}
"""


def figure_float(file: str, inches: float, caption: str, name: str) -> str:
    """Give a float for a figure: at its own width, or smaller if the page needs that.

    `file` is its path in the results, such as "figures/claim/profiles.pdf".
    """
    return LATEX_FIGURE % {
        "float": "figure*" if inches > WIDEST_COLUMN_INCHES else "figure",
        "path": file,
        "file": file.rpartition("/")[2],
        "width": f" {inches / UNIT_INCHES['pt']:.1f}pt",
        "caption": _with_symbols(caption),
        "key": _key(name),
    }


def to_latex(table: pd.DataFrame, caption: str, name: str) -> str:
    """Give floats in 8 pt, or 7 if need be. A table that is too long or wide comes in parts.

    If a larger page needs fewer parts, TeX chooses between the two forms.
    """
    rows, sides = cells_of(table)
    by_word = [list(map(_by_word, row, sides)) for row in rows]
    choices = [_set(rows, LONGEST_LINE), _set(rows, TIGHT_LINE), _set(by_word, TIGHT_LINE)]
    small, large = (_floats(choices, sides, caption, name, page) for page in (ARTICLE, JOURNAL))
    floats = "".join(small)
    if len(large) < len(small):
        floats = BY_PAGE % {"large": "".join(large), "small": floats}
    return "% Needs booktabs.\n" + floats


def _floats(
    choices: list[Wrapped], sides: list[str], caption: str, name: str, page: Page
) -> list[str]:
    """Give the floats of whichever wrapping needs the fewest on this page."""
    splits = [
        list(itertools.product(_column_groups(widths, sides, page), _row_groups(body, page)))
        for _, body, widths in choices
    ]
    parts = min(splits, key=len)
    head, body, widths = choices[splits.index(parts)]
    gap = r"\addlinespace[2pt]" if _is_spaced(body) else ""

    def line(row: list[Cell], group: list[int], typeset: Callable[[str], str]) -> str:
        return " & ".join(_stack(list(map(typeset, row[j])), sides[j]) for j in group) + r" \\"

    floats = []
    for part, (group, some_rows) in enumerate(parts, start=1):
        note = f" Part {part} of {len(parts)}." if len(parts) > 1 else ""
        text = LATEX_TABLE % {
            "float": "table*" if sum(widths[j] + 8 for j in group) > COLUMN_POINTS else "table",
            "caption": _with_symbols(caption + note),
            "key": _key(f"{name}-{part}" if part > 1 else name),
            "columns": "".join(sides[j] for j in group),
            "head": line(head, group, _with_symbols),
            "body": "\n".join(line(row, group, for_latex) + gap for row in some_rows),
        }
        floats.append(text if part % FLOATS_AT_ONCE else text + "\\clearpage\n")
    return floats


def _column_groups(widths: list[float], sides: list[str], page: Page) -> list[list[int]]:
    """Split the columns into groups that fit. Those that name a row stand in each."""
    names = [*sides, "r"].index("r")
    keys = [j for j in range(max(names, 1)) if not j or sum(widths[: j + 1]) < page.points * 0.6]
    groups = [keys.copy()]
    for j in range(len(keys), len(widths)):
        if sum(widths[k] + 4 for k in (*groups[-1], j)) - 4 > page.points:
            groups.append(keys.copy())
        groups[-1].append(j)
    return groups


def _row_groups(body: list[list[Cell]], page: Page) -> list[list[list[Cell]]]:
    """Split the rows into as few even groups as fit."""
    gap = 0.2 if _is_spaced(body) else 0
    heights = [max(1, *map(len, row)) + gap for row in body]
    ends = [0, len(body)]
    for count in range(max(1, int(sum(heights) / page.lines)), len(body) + 1):
        ends = [i * len(body) // count for i in range(count + 1)]
        if all(sum(heights[a:b]) <= page.lines for a, b in itertools.pairwise(ends)):
            break
    return [body[a:b] for a, b in itertools.pairwise(ends)]


def _is_spaced(body: list[list[Cell]]) -> bool:
    return any(len(cell) > 1 for row in body for cell in row)


def _key(name: str) -> str:
    return re.sub(r"[^ -~]", lambda match: str(ord(match[0])), name)


def _by_word(cell: Cell, side: str) -> Cell:
    """Give each word of a text its own line. Numbers, which stand on the right, stay whole."""
    return " ".join(cell).split() if side == "l" else cell


def _with_symbols(text: str) -> str:
    """Give a line of LaTeX with its symbols in italics, which a caption's small capitals spare."""
    latex = for_latex(" ".join(text.split()))
    symbol = r"(?<![\w{'\\])[dfjkmnxy](?![\w}']|\\[_a-z])|(?<=\d)x(?=\$_)"
    return re.sub(symbol, r"\\ensuremath{\g<0>}", latex)


def _set(rows: list[list[Cell]], length: int) -> Wrapped:
    """Wrap a table's cells to lines of at most this length."""

    def wrapped(cell: Cell, length: int) -> Cell:
        return [part for line in cell for part in _wrap(line, length)]

    body = [[wrapped(cell, length) for cell in row] for row in rows[1:]]
    columns = [[line for row in body for line in row[j]] for j in range(len(rows[0]))]
    head = [
        wrapped(cell, max([HEADING_LINE, *map(len, lines)]))
        for cell, lines in zip(rows[0], columns, strict=True)
    ]
    return head, body, [max(map(_points, ["", *a, *b])) for a, b in zip(head, columns, strict=True)]


def _wrap(text: str, length: int) -> list[str]:
    """Break text after its separators. A number stays whole, and a word unless it is too long."""
    lines: list[str] = []
    for word in re.findall(rf"(?=.)(?: × |[^-_/: ]){{0,{LONGEST_LINE}}}[-_/: ]*", text):
        if lines and len((lines[-1] + word).rstrip()) <= length:
            lines[-1] += word
        else:
            lines.append(word)
    return [line.strip() for line in lines]


def _points(text: str) -> float:
    """About how wide this is in Computer Modern at 7 pt, which is wider than Times."""

    def width(c: str) -> float:
        if c in " .,:;'()[]ijlft†" + SUBSCRIPTS:
            return 2.8
        if c.isupper() or c in "mw×−+=%&#@<>":
            return 6.4
        if c in SUPERSCRIPTS:
            return 3.6
        return 29 if for_latex(c).startswith("U+") else 4.1

    return sum(map(width, text))


def _stack(cell: Cell, side: str) -> str:
    text = r"\\".join(cell)
    return (
        text if len(cell) < 2 else rf"\begin{{tabular}}[t]{{@{{}}{side}@{{}}}}{text}\end{{tabular}}"
    )
