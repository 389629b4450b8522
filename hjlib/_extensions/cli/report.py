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
pre, table, .output_subarea { overflow-x: auto }
/* A shadow shows on the side where a table has more columns. */
table { display: block; width: fit-content; max-width: 100%%;
        background: linear-gradient(to left, #fff 2em, #fff0) right / 3em 100%% no-repeat local,
                    linear-gradient(to left, #0005, #0000) right / 1em 100%% no-repeat scroll }
@media (max-width: 40rem) {
  th, td { white-space: nowrap }
  pre { white-space: pre-wrap }
  table:has(th:nth-child(5))::before { content: "Scroll sideways for any further columns →";
        display: block; position: sticky; left: 0; color: #666 }
}
nav ul { list-style: none; padding: 0 }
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
best known value. A <em>short run</em> has 10·(n + 1) evaluations and τ = 10⁻³, and by default a
<em>long run</em> has 100·(n + 1) and τ = 10⁻⁵.</p>
<p>Δ is the first step and ε the last. α is the length of the leap after a good step, and m the most
trials that MHJMDS spends on it. <em>The repair</em> is MHJMDS with one change. A count with
decimals is a mean over several Δ. It is called <em>more</em> or <em>fewer</em> only if a test rules
out chance.</p>
%(trial)s
<nav><h2>Contents</h2><ul>%(contents)s</ul></nav>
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
    """Give the last prose that a notebook's code has made."""
    return _shown(notebook.cells, "text/markdown") or ""


def report(notebooks: dict[Path, bool]) -> bytes:
    """Make the page, from each executed notebook and whether it is a trial."""
    exporter = HTMLExporter(
        template_name="basic",
        raw_template=CELLS,
        exclude_input_prompt=True,
        exclude_output_prompt=True,
    )
    findings: list[str] = []
    sections, marked, contents = [], [], []
    for path, trial in notebooks.items():
        notebook = nbformat.read(path, as_version=4)
        if (number := path.stem.partition("_")[0]).isdecimal():  # the text cites notebooks by it
            notebook.cells[0].source = notebook.cells[0].source.replace("# ", f"# {number}. ", 1)
        title = html.escape(notebook.cells[0].source.splitlines()[0].lstrip("# "))
        contents.append(f'<li><a href="#{path.stem}">{title}</a></li>')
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
        "contents": "".join(contents),
        "findings": "\n".join(findings),
        "sections": "\n".join(sections),
    }
    return (PAGE % parts).encode()


def _caption(cell: Any, data: Path) -> None:
    """Show the exported form of a table, where a cell tagged `table-NAME` has a plain DataFrame."""
    for tag in cell.metadata.get("tags", ()):
        file = data / f"{tag.removeprefix('table-')}.md"
        tables = [out.data for out in cell.get("outputs", ()) if "text/html" in out.get("data", ())]
        if tag.startswith("table-") and tables and file.is_file():
            caption, blank, *lines = file.read_text("utf-8").splitlines()
            if (rows := tables[-1]["text/html"].count("<tr>")) < len(lines) - 2:
                lines[rows + 2 :] = ["", f"These are the first {rows} of {len(lines) - 2} rows."]
            tables[-1]["text/html"] = markdown2html("\n".join([caption, blank, *lines]))


def _shown(cells: list[Any], kind: str) -> str | None:
    shown = [output.get("data", {}) for cell in cells for output in cell.get("outputs", ())]
    return next((data[kind] for data in reversed(shown) if kind in data), None)
