"""From numbers to tables in Markdown, HTML and LaTeX."""
