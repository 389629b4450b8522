"""One HTML page of the executed notebooks, which needs no other file and no network."""

import html
from pathlib import Path
from typing import Any

import nbformat
from nbconvert import HTMLExporter
from nbconvert.filters import markdown2html
from pygments.formatters import HtmlFormatter

PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>hjlib: Hooke-Jeeves direct search, reproduced</title>
<style>
body { font: 16px/1.55 system-ui, sans-serif; color: #222; max-width: 52rem; margin: auto;
       padding: 1rem; overflow-wrap: break-word }
section { border-top: 2px solid #222; margin-top: 3rem }
table { border-collapse: collapse; font-size: 0.85em; font-variant-numeric: tabular-nums;
        display: block; overflow-x: auto; width: fit-content; max-width: 100%%;
        /* A table that is too wide scrolls, and a shadow shows on which side there is more. */
        background: linear-gradient(90deg, #fff 50%%, #fff0) left / 2em 100%% no-repeat local,
                    linear-gradient(90deg, #fff0, #fff 50%%) right / 2em 100%% no-repeat local,
                    linear-gradient(90deg, #0004, #0000) left / 0.8em 100%% no-repeat,
                    linear-gradient(90deg, #0000, #0004) right / 0.8em 100%% no-repeat }
th, td { padding: 0.2em 0.7em; border-bottom: 1px solid #ddd; vertical-align: top }
thead th { border-bottom: 1px solid #222 }
img { max-width: 100%%; height: auto }
pre { font-size: 0.8em; margin: 0; padding: 0.6em 0.8em; white-space: pre-wrap }
figure { margin: 0.8em 0 }
figcaption { font-size: 0.85em; color: #444 }
@media (max-width: 52rem) {
  table { font-size: 0.75em }
  th, td { padding: 0.2em 0.4em }
  td { white-space: nowrap }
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
best known value. A <em>short run</em> has a budget of 10·(n + 1) evaluations and τ = 10⁻³, and by
default a <em>long run</em> has 100·(n + 1) and τ = 10⁻⁵.</p>
<p>Methods are compared by their <em>cost</em>: the geometric mean of the evaluations to solve, in
units of n + 1, with an unsolved run charged two budgets. One is <em>faster</em> or <em>slower</em>
than another only if a test rules out chance; otherwise the difference is <em>within
chance</em>.</p>
<p>Δ is the first step, which the comparisons take as a share of each variable's size, and ε is the
last. α is the length of the leap after a good step, and m the most trials that MHJMDS spends on it.
<em>The repair</em> is MHJMDS with one change.</p>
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

LIVE = "\n\nThis is a still copy. [The notebook itself](notebooks/%s) does more in Jupyter."


def answer(notebook: Any) -> str:
    """Give the last prose that a notebook's code has made."""
    return _shown(notebook.cells, "text/markdown") or ""


def report(notebooks: dict[Path, dict[str, Any]]) -> bytes:
    """Make the page, from each executed notebook and the manifest of its results."""
    exporter = HTMLExporter(
        template_name="basic",
        raw_template=CELLS,
        exclude_input_prompt=True,
        exclude_output_prompt=True,
    )
    findings, sections, marked, contents = [], [], [], []
    for path, manifest in notebooks.items():
        notebook = nbformat.read(path, as_version=4)
        # The text cites notebooks by their numbers.
        notebook.cells[0].source = notebook.cells[0].source.replace("# ", f"# {path.stem[:2]}. ", 1)
        title = html.escape(notebook.cells[0].source.splitlines()[0].lstrip("# "))
        link = f'<a href="#{path.stem}">{title}</a>'
        contents.append(f"<li>{link}</li>")
        _prepare(notebook, path, manifest.get("figures", {}))
        main = _shown(
            [cell for cell in notebook.cells if _tagged(cell, "main-figure")], "text/html"
        )
        findings.append(f"<h3>{link}</h3>{markdown2html(answer(notebook))}{main or ''}")
        note = ""
        if manifest["trial"]:
            marked.append(title)
            note = TRIAL % title
        body, _ = exporter.from_notebook_node(notebook)
        sections.append(f'<section id="{path.stem}">{note}{body}</section>')
    parts = {
        "highlighting": HtmlFormatter().get_style_defs(".highlight"),
        "trial": TRIAL % "; ".join(marked) if marked else "",
        "contents": "".join(contents),
        "findings": "\n".join(findings),
        "sections": "\n".join(sections),
    }
    return (PAGE % parts).encode()


def _prepare(notebook: Any, path: Path, figures: dict[str, Any]) -> None:
    """Add captions, and leave out the cells tagged `live`, which need Jupyter."""
    out, section = path.parent.parent, notebook.metadata.get("section", "")
    for cell in notebook.cells:
        shown = [output.data for output in cell.get("outputs", ()) if "data" in output]
        tables = [data for data in shown if "<table" in data.get("text/html", "")]
        for name, data in zip(_tagged(cell, "table-"), tables, strict=False):
            if (file := out / "data" / section / f"{name}.md").is_file():
                data["text/html"] = _exported_table(file, data["text/html"].count("<tr>"))
        captions = [figures.get(name, {}).get("caption") for name in _tagged(cell, "figure-")]
        for data in (data for data in shown if "image/png" in data):
            caption = captions.pop(0) if captions else None
            data["text/html"] = _figure(data.pop("image/png"), caption)
    if any(_tagged(cell, "live") for cell in notebook.cells):
        notebook.cells = [cell for cell in notebook.cells if not _tagged(cell, "live")]
        notebook.cells[0].source += LIVE % path.name


def _tagged(cell: Any, prefix: str) -> list[str]:
    """Give what follows `prefix` in each of a cell's tags that starts with it."""
    tags = cell.metadata.get("tags", ())
    return [tag.removeprefix(prefix) for tag in tags if tag.startswith(prefix)]


def _exported_table(file: Path, rows: int) -> str:
    """Give a table with its caption and headings, and as many rows as the notebook shows."""
    caption, blank, *lines = file.read_text("utf-8").splitlines()
    if rows < len(lines) - 2:
        lines[rows + 2 :] = ["", f"These are the first {rows} of {len(lines) - 2} rows."]
    return str(markdown2html("\n".join([caption, blank, *lines])))


def _figure(png: str, caption: str | None) -> str:
    image = f'<img src="data:image/png;base64,{png}" alt="A figure, which the text describes">'
    below = f"<figcaption>{html.escape(caption)}</figcaption>" if caption else ""
    return f"<figure>{image}{below}</figure>"


def _shown(cells: list[Any], kind: str) -> str | None:
    shown = [output.get("data", {}) for cell in cells for output in cell.get("outputs", ())]
    return next((data[kind] for data in reversed(shown) if kind in data), None)
