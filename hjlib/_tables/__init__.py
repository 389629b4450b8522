"""From numbers to tables in Markdown and LaTeX."""
