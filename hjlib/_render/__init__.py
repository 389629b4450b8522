"""How tables, text and figures look. Nothing here runs a solver."""

from hjlib._render.style import LINES, Figure, line, log_axis, panels
from hjlib._render.tables import to_csv, to_html, to_latex, to_markdown
from hjlib._render.text import for_markdown, label, number
