"""A DataFrame as CSV, Markdown, HTML and LaTeX."""

import html
import itertools
import re
import textwrap
from pathlib import Path

import pandas as pd

from hjlib._render.text import (
    SUBSCRIPTS,
    SUPERSCRIPTS,
    for_latex,
    for_markdown,
    for_spreadsheet,
    label,
    number,
)

Cell = list[str]  # its lines
LINES_A_PAGE = 40  # of a LaTeX table; a longer one is cut into even parts
FLOATS_AT_ONCE = 8  # LaTeX can hold back only so many
LONGEST_LINE, HEADING_LINE = 36, 14  # characters in a LaTeX cell, and in a narrow column's head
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


def to_csv(table: pd.DataFrame) -> str:
    safe = table.rename(columns=for_spreadsheet)
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = safe[name].map(for_spreadsheet)
    return str(safe.to_csv(index=False, lineterminator="\n"))


def from_csv(path: Path) -> pd.DataFrame:
    table = pd.read_csv(path, keep_default_na=False, na_values=[""])
    return table.replace(r"^'(?=\s*[=+@-])", "", regex=True)


def to_markdown(table: pd.DataFrame, caption: str) -> str:
    rows, sides = _cells(table)
    head, *body = [["<br>".join(map(for_markdown, cell)) for cell in row] for row in rows]
    rule = ["--:" if side == "r" else ":--" for side in sides]
    lines = ["| " + " | ".join(row) + " |" for row in (head, rule, *body)]
    return "\n".join([for_markdown(caption), "", *lines, ""])


def to_html(table: pd.DataFrame, caption: str) -> str:
    (head, *body), sides = _cells(table)

    def line(row: list[Cell], tag: str) -> str:
        cells = (
            f'<{tag} style="text-align:{"right" if side == "r" else "left"}">'
            f"{'<br>'.join(map(html.escape, cell))}</{tag}>"
            for cell, side in zip(row, sides, strict=True)
        )
        return f"<tr>{''.join(cells)}</tr>\n"

    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><em>{html.escape(caption)}</em></p>\n'
        f"<table><thead>{line(head, 'th')}</thead>\n"
        f"<tbody>{''.join(line(row, 'td') for row in body)}</tbody></table></div>"
    )


def to_latex(table: pd.DataFrame, caption: str, name: str) -> str:
    """Floats in 8 pt, or 7 if need be. A table that is too long or wide for that comes in parts."""
    rows, sides = _cells(table)
    head, body, widths = _set(rows, LONGEST_LINE)
    if sum(widths) + 4 * len(widths) > ARTICLE_POINTS:
        head, body, widths = _set(rows, LONGEST_LINE // 2)
    # The columns that name a row stand in every part.
    keys = [0, 1] if sides[:2] == ["l", "l"] and sum(widths[:2]) < ARTICLE_POINTS / 2 else [0]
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
            "caption": _italic_symbols(
                for_latex(caption + (f" Part {part} of {len(parts)}." if len(parts) > 1 else ""))
            ),
            "label": f"tab:{name.encode('ascii', 'xmlcharrefreplace').decode().replace('&#', '')}"
            + (f"-{part}" if part > 1 else ""),
            "columns": "".join(sides[j] for j in group),
            "head": _italic_symbols(lines([head], group)),
            "body": lines(page, group, r"\addlinespace[2pt]" if height > 1 else ""),
        }
        text += "" if part % FLOATS_AT_ONCE else "\\clearpage\n"
    return text


def _italic_symbols(latex: str) -> str:
    """As in the paper. A journal's captions would otherwise turn them into small capitals."""
    return re.sub(r"(?<![\w{'\\])[dfjkmnxy](?![\w}']|\\[_a-z])", r"\\ensuremath{\g<0>}", latex)


def _set(rows: list[list[Cell]], length: int) -> tuple[list[Cell], list[list[Cell]], list[float]]:
    """The heading and the body with lines of at most this length, and the columns' widths."""

    def wrapped(cell: Cell, length: int) -> Cell:
        pieces = [
            p
            for line in cell
            for p in (re.split(r" (?=\[)", line) if len(line) > length else [line])
        ]
        return [line for piece in pieces for line in textwrap.wrap(piece, length)]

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
        return 3.6 if c in SUPERSCRIPTS else 4.1 if for_latex(c)[:2] != "U+" else 29

    return sum(map(width, text))


def _stack(cell: Cell, side: str) -> str:
    text = r"\\".join(map(for_latex, cell))
    return (
        text if len(cell) < 2 else rf"\begin{{tabular}}[t]{{@{{}}{side}@{{}}}}{text}\end{{tabular}}"
    )


def _cells(table: pd.DataFrame) -> tuple[list[list[Cell]], list[str]]:
    """The heading and the rows as a reader sees them, and the side that each column keeps to.

    The columns X, X_low and X_high become one, of values with their intervals.
    """
    columns, sides = [], []
    merged = [name for name in table if {f"{name}_low", f"{name}_high"} <= set(table)]
    for name, values in table.items():
        if name in merged:
            middle, low, high = (_numbers(table[f"{name}{end}"]) for end in ("", "_low", "_high"))
            shown = [
                x if a == "–" else f"{x} [{a}, {b}]"
                for x, a, b in zip(middle, low, high, strict=True)
            ]
        elif str(name).rpartition("_")[0] in merged:
            continue
        else:
            shown = list(map(label, values)) if name in ("method", "against") else _numbers(values)
        columns.append([text.splitlines() for text in (label(name), *shown)])
        sides.append("r" if pd.api.types.is_numeric_dtype(values) else "l")
    return [list(row) for row in zip(*columns, strict=True)], sides


def _numbers(values: pd.Series) -> list[str]:
    """Results that were rounded alike are shown alike: 27.0 beside 40.6."""
    shown = list(map(number, values))
    places = max((len(text.partition(".")[2]) for text in shown), default=0)
    plain = pd.api.types.is_float_dtype(values) and not any("⁻" in t or "×" in t for t in shown)
    if not plain or places > 2 or values.name in ("alpha", "delta", "eps", "Δ"):
        return shown
    return [number(v) if pd.isna(v) else f"{v:z.{places}f}".replace("-", "−") for v in values]
