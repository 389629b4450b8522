"""Tables and figures as LaTeX floats that fit both an article and a two-column journal."""

import itertools
import re
import textwrap

import pandas as pd

from hjlib._inputs.typed import UNIT_INCHES
from hjlib._render.tables import Cell, cells_of
from hjlib._text import SUBSCRIPTS, SUPERSCRIPTS, for_latex

LINES_A_PAGE = 40  # of a LaTeX table; a longer one is cut into even parts
FLOATS_AT_ONCE = 8  # LaTeX can hold back only so many
# Characters in a line of a LaTeX cell: as a rule, in a wide table, and in a narrow column's head.
LONGEST_LINE, TIGHT_LINE, HEADING_LINE = 36, 15, 14
COLUMN_POINTS, ARTICLE_POINTS = 240, 345  # a journal's column, and the text of the article class
LATEX_TABLE = r"""\begin{%(float)s}[tbp]
\centering
\caption{%(caption)s}\label{%(label)s}\smallskip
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
# \CurrentFilePath is the folder that \input was given, so the paper may stand anywhere.
LATEX_FIGURE = r"""%% Needs graphicx, and %(file)s (drawn with Matplotlib) beside this file.
\begin{%(float)s}[tbp]
\centering
\providecommand\CurrentFilePath{}
\edef\folder{\ifx\CurrentFilePath\empty\else\CurrentFilePath/\fi}
\includegraphics[width=\ifdim\linewidth<%(width)s\linewidth\else%(width)s\fi]{\folder %(file)s}
\caption{%(caption)s}\label{%(label)s}
\end{%(float)s}
"""


def figure_float(file: str, inches: float, caption: str, name: str) -> str:
    """Give a float for a figure's file: at its own width, or at the line's if that is less."""
    return LATEX_FIGURE % {
        "float": "figure*" if inches > WIDEST_COLUMN_INCHES else "figure",
        "file": file,
        "width": f" {inches / UNIT_INCHES['pt']:.1f}pt",
        "caption": _caption(caption),
        "label": f"fig:{_key(name)}",
    }


def to_latex(table: pd.DataFrame, caption: str, name: str) -> str:
    """Floats in 8 pt, or 7 if need be. A table that is too long or wide for that comes in parts."""
    rows, sides = cells_of(table)
    head, body, widths = _set(rows, LONGEST_LINE)
    if sum(widths) + 4 * len(widths) > ARTICLE_POINTS:
        head, body, widths = _set(rows, TIGHT_LINE)
    if sum(widths) + 4 * len(widths) > ARTICLE_POINTS:  # a word a line, if that keeps it whole
        narrow = _set([list(map(_by_word, row, sides)) for row in rows], TIGHT_LINE)
        if sum(narrow[2]) + 4 * (len(widths) - 1) <= ARTICLE_POINTS:
            head, body, widths = narrow
    # The columns that name a row stand in every part.
    names = len(list(itertools.takewhile("l".__eq__, sides)))
    keys = [j for j in range(max(names, 1)) if not j or sum(widths[: j + 1]) < ARTICLE_POINTS * 0.6]
    groups = [keys.copy()]
    for j in range(len(keys), len(widths)):
        if sum(widths[k] + 4 for k in (*groups[-1], j)) - 4 > ARTICLE_POINTS:
            groups.append(keys.copy())
        groups[-1].append(j)
    height = max((len(cell) for row in body for cell in row), default=1)
    count = max(1, -(-len(body) * height // LINES_A_PAGE))
    pages = [body[i * len(body) // count : (i + 1) * len(body) // count] for i in range(count)]
    parts = list(itertools.product(groups, pages))

    def lines(rows: list[list[Cell]], group: list[int], gap: str = "") -> str:
        return "\n".join(
            " & ".join(_stack(row[j], sides[j]) for j in group) + rf" \\{gap}" for row in rows
        )

    text = "% Needs booktabs.\n"
    for part, (group, page) in enumerate(parts, start=1):
        text += LATEX_TABLE % {
            "float": "table*" if sum(widths[j] + 8 for j in group) > COLUMN_POINTS else "table",
            "caption": _caption(caption + f" Part {part} of {len(parts)}." * (len(parts) > 1)),
            "label": f"tab:{_key(name)}" + (f"-{part}" if part > 1 else ""),
            "columns": "".join(sides[j] for j in group),
            "head": _italic_symbols(lines([head], group)),
            "body": lines(page, group, r"\addlinespace[2pt]" if height > 1 else ""),
        }
        text += "" if part % FLOATS_AT_ONCE else "\\clearpage\n"
    return text


def _key(name: str) -> str:
    return re.sub(r"[^ -~]", lambda match: str(ord(match[0])), name)


def _caption(text: str) -> str:
    return _italic_symbols(for_latex(" ".join(text.split())))


def _by_word(cell: Cell, side: str) -> Cell:
    """Give each word of a text its own line. Numbers, which stand on the right, stay whole."""
    return " ".join(cell).split() if side == "l" else cell


def _italic_symbols(latex: str) -> str:
    """As in the paper. A journal's captions would otherwise turn them into small capitals."""
    return re.sub(r"(?<![\w{'\\])[dfjkmnxy](?![\w}']|\\[_a-z])", r"\\ensuremath{\g<0>}", latex)


def _set(rows: list[list[Cell]], length: int) -> tuple[list[Cell], list[list[Cell]], list[float]]:
    """The heading and the body with lines of at most this length, and the columns' widths."""

    def wrapped(cell: Cell, length: int) -> Cell:
        # An interval goes below its value whole.
        text = "\n".join(line.replace(" [", "\n[") if len(line) > length else line for line in cell)
        return [line for piece in text.splitlines() for line in textwrap.wrap(piece, length)]

    body = [[wrapped(cell, length) for cell in row] for row in rows[1:]]
    columns = [[line for row in body for line in row[j]] for j in range(len(rows[0]))]
    head = [
        wrapped(cell, max([HEADING_LINE, *map(len, lines)]))
        for cell, lines in zip(rows[0], columns, strict=True)
    ]
    return head, body, [max(map(_points, ["", *a, *b])) for a, b in zip(head, columns, strict=True)]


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
    text = r"\\".join(map(for_latex, cell))
    return (
        text if len(cell) < 2 else rf"\begin{{tabular}}[t]{{@{{}}{side}@{{}}}}{text}\end{{tabular}}"
    )
