"""A DataFrame as CSV, Markdown, HTML and LaTeX."""

import html
from typing import Any

import pandas as pd

from hjlib._render.text import for_latex, for_markdown, for_spreadsheet, label, number

LINES_A_PAGE = 40  # of a LaTeX table; a longer one is cut into even parts
FLOATS_AT_ONCE = 8  # LaTeX can hold back only so many
LATEX_TABLE = r"""\begin{table}[htbp]
\centering\footnotesize\setlength{\tabcolsep}{4pt}
\caption{%(caption)s}\smallskip
\sbox0{\begin{tabular}{%(columns)s}
\toprule
%(head)s
\midrule
%(body)s
\bottomrule
\end{tabular}}
\providecommand{\resizebox}[3]{#3}
\ifdim\wd0>\linewidth\resizebox{\linewidth}{!}{\usebox0}\else\usebox0\fi
\end{table}
"""


def to_csv(table: pd.DataFrame) -> str:
    safe = table.rename(columns=for_spreadsheet)
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = safe[name].map(for_spreadsheet)
    return str(safe.to_csv(index=False, lineterminator="\n"))


def to_markdown(table: pd.DataFrame, caption: str) -> str:
    head, *body = [["<br>".join(map(for_markdown, cell)) for cell in row] for row in _cells(table)]
    rule = ["--:" if side == "r" else ":--" for side in _sides(table)]
    lines = ["| " + " | ".join(row) + " |" for row in (head, rule, *body)]
    return "\n".join([for_markdown(caption), "", *lines, ""])


def to_html(table: pd.DataFrame, caption: str) -> str:
    sides = ["right" if side == "r" else "left" for side in _sides(table)]

    def line(row: list[list[str]], tag: str) -> str:
        cells = (
            f'<{tag} style="text-align:{side}">{"<br>".join(map(html.escape, cell))}</{tag}>'
            for cell, side in zip(row, sides, strict=True)
        )
        return f"<tr>{''.join(cells)}</tr>\n"

    head, *body = _cells(table)
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><em>{html.escape(caption)}</em></p>\n'
        f"<table><thead>{line(head, 'th')}</thead>\n"
        f"<tbody>{''.join(line(row, 'td') for row in body)}</tbody></table></div>"
    )


def to_latex(table: pd.DataFrame, caption: str) -> str:
    sides = _sides(table)

    def lines(rows: list[list[list[str]]]) -> str:
        gap = r"\addlinespace[2pt]" if len(rows) > 1 and height > 1 else ""
        return "\n".join(" & ".join(map(_stack, row, sides)) + r" \\" + gap for row in rows)

    head, *body = _cells(table)
    height = max((len(cell) for row in body for cell in row), default=1)
    count = max(1, -(-len(body) * height // LINES_A_PAGE))
    text = "% Needs booktabs. With graphicx, a table wider than the line is scaled to fit.\n"
    for part in range(count):
        text += LATEX_TABLE % {
            "caption": for_latex(caption + (f" Part {part + 1} of {count}." if count > 1 else "")),
            "columns": "".join(sides),
            "head": lines([head]),
            "body": lines(body[part * len(body) // count : (part + 1) * len(body) // count]),
        }
        text += "\\clearpage\n" if part % FLOATS_AT_ONCE == FLOATS_AT_ONCE - 1 else ""
    return text


def _stack(cell: list[str], side: str) -> str:
    text = r"\\".join(map(for_latex, cell))
    return (
        text if len(cell) < 2 else rf"\begin{{tabular}}[t]{{@{{}}{side}@{{}}}}{text}\end{{tabular}}"
    )


def _cells(table: pd.DataFrame) -> list[list[list[str]]]:
    """The heading and the rows, each cell as its lines of text."""

    def show(name: Any, value: Any) -> str:
        return label(value) if name == "method" else number(value)

    rows = [map(show, table.columns, row) for row in table.itertuples(index=False)]
    return [[cell.splitlines() for cell in row] for row in (map(label, table.columns), *rows)]


def _sides(table: pd.DataFrame) -> list[str]:
    return ["r" if pd.api.types.is_numeric_dtype(kind) else "l" for kind in table.dtypes]
