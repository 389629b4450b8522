"""One HTML page of the executed notebooks, which needs no other file and no network."""

import html
from pathlib import Path
from typing import Any

import nbformat
from nbconvert import HTMLExporter
from nbconvert.filters import markdown2html
from pygments.formatters import HtmlFormatter

TITLE = "<title>hjlib: Hooke-Jeeves direct search, reproduced</title>"
PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
%(title)s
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
summary { color: #666; font-size: 0.8em; cursor: pointer }
.trial { background: #fff3cd; padding: 0.6em 0.8em }
%(highlighting)s
</style>
<h1>Hooke-Jeeves direct search, reproduced</h1>
<p>Hooke-Jeeves search minimizes a function f of n variables from its values alone. Chen and Du
(2013) change the classic method, HJMDS, and find theirs, MHJMDS, the more efficient on one problem.
hjlib repeats their experiment, tests the claim on others, and adds a solver of its own, adaptive.
A run <em>solves</em> a problem when it closes all but a share τ of the gap from its start to the
best known value. Δ is the first step, ε the last, α the pattern factor and m a limit on trials.</p>
%(trial)s
<h2>Findings</h2>
%(findings)s
%(sections)s
</html>
"""


# The code is folded away, but for the cells that a reader is meant to copy.
CELLS = """{% extends "classic/base.html.j2" %}{% block input_group %}
<details{{ " open" if "show" in cell.metadata.get("tags", []) }}><summary>Code</summary>
{{ super() }}</details>{% endblock %}"""
TRIAL = '<p class="trial">A trial, made with <code>--quick</code> and too small to cite: %s.</p>'


def answer(notebook: Any) -> str:
    """The last prose that a notebook's code has made."""
    return _shown(notebook.cells, "text/markdown") or ""


def report(notebooks: dict[Path, bool]) -> bytes:
    """From each executed notebook in a folder of results, and whether it is a trial."""
    exporter = HTMLExporter(
        template_name="basic",
        raw_template=CELLS,
        exclude_input_prompt=True,
        exclude_output_prompt=True,
    )
    findings: list[str] = []
    sections, marked = [], []
    for path, trial in notebooks.items():
        notebook = nbformat.read(path, as_version=4)
        title = html.escape(notebook.cells[0].source.splitlines()[0].lstrip("# "))
        for cell in notebook.cells:
            _caption(cell, path.parent.parent / "data" / notebook.metadata.get("section", ""))
            for output in cell.get("outputs", ()):
                if "image/png" in output.get("data", ()):
                    about = output.metadata.setdefault("image/png", {})
                    about["alt"] = "A figure, which the text describes"
        finding = f'<h3><a href="#{path.stem}">{title}</a></h3>{markdown2html(answer(notebook))}'
        main = [cell for cell in notebook.cells if "main-figure" in cell.metadata.get("tags", ())]
        if image := _shown(main, "image/png"):
            finding += f'<img src="data:image/png;base64,{image}" alt="The main figure">'
        findings.append(finding)
        if trial:
            marked.append(title)
        note = TRIAL % title if trial else ""
        body = exporter.from_notebook_node(notebook)[0]
        sections.append(f'<section id="{path.stem}">{note}{body}</section>')
    parts = {
        "title": TITLE,
        "highlighting": HtmlFormatter().get_style_defs(".highlight"),
        "trial": TRIAL % "; ".join(marked) if marked else "",
        "findings": "\n".join(findings),
        "sections": "\n".join(sections),
    }
    return (PAGE % parts).encode()


def _caption(cell: Any, data: Path) -> None:
    """A cell tagged `table-NAME` shows a plain DataFrame, and the report its exported form."""
    for tag in cell.metadata.get("tags", ()):
        file = data / f"{tag.removeprefix('table-')}.md"
        tables = [out.data for out in cell.get("outputs", ()) if "text/html" in out.get("data", ())]
        if tag.startswith("table-") and tables and file.is_file():
            tables[-1]["text/html"] = markdown2html(file.read_text("utf-8"))


def _shown(cells: list[Any], kind: str) -> str | None:
    shown = [output.get("data", {}) for cell in cells for output in cell.get("outputs", ())]
    return next((data[kind] for data in reversed(shown) if kind in data), None)
