"""How tables, text and figures look. Nothing here runs a solver."""

from hjlib._render.comparisons import effects, heat, intervals, profiles, winners
from hjlib._render.latex import to_latex
from hjlib._render.searches import convergence, fit, paths
from hjlib._render.style import Figure
from hjlib._render.tables import from_csv, to_csv, to_html, to_markdown
from hjlib._render.text import for_markdown, label, number, setting
