"""One HTML page of the executed notebooks, which needs no other file and no network."""

import html
from pathlib import Path

import nbformat
from nbconvert import HTMLExporter
from pygments.formatters import HtmlFormatter

PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>hjlib: Hooke-Jeeves direct search, reproduced</title>
<style>
body { font: 16px/1.55 system-ui, sans-serif; color: #222; max-width: 52rem; margin: auto;
       padding: 1rem }
section { border-top: 2px solid #222; margin-top: 3rem }
table { border-collapse: collapse; font-size: 0.85em; font-variant-numeric: tabular-nums }
th, td { padding: 0.2em 0.7em; border-bottom: 1px solid #ddd; vertical-align: top }
thead th { border-bottom: 1px solid #222 }
img { max-width: 100%%; height: auto }
pre { font-size: 0.8em; margin: 0; padding: 0.6em 0.8em }
pre, .output_subarea { overflow-x: auto }
.cell, .output_area { margin: 0.8em 0 }
.anchor-link { display: none }
%(highlighting)s
</style>
<h1>Hooke-Jeeves direct search, reproduced</h1>
<p>The methods of Chen and Du (2013), put to the test by hjlib.</p>
<ul>%(contents)s</ul>
%(sections)s
</html>
"""


def report(notebooks: list[Path]) -> bytes:
    exporter = HTMLExporter(
        template_name="basic", exclude_input_prompt=True, exclude_output_prompt=True
    )
    contents, sections = [], []
    for path in notebooks:
        notebook = nbformat.read(path, as_version=4)
        title = html.escape(notebook.cells[0].source.splitlines()[0].lstrip("# "))
        for cell in notebook.cells:
            for output in cell.get("outputs", ()):
                if "image/png" in output.get("data", ()):
                    output.metadata["image/png"]["alt"] = "The figure that the code above draws"
        contents.append(f'<li><a href="#{path.stem}">{title}</a></li>')
        body = exporter.from_notebook_node(notebook)[0]
        sections.append(f'<section id="{path.stem}">{body}</section>')
    parts = {
        "highlighting": HtmlFormatter().get_style_defs(".highlight"),
        "contents": "".join(contents),
        "sections": "\n".join(sections),
    }
    return (PAGE % parts).encode()
