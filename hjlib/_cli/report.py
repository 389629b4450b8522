"""One HTML page of the executed notebooks, which needs no other file and no network."""

import html
import itertools
import os
import re
from pathlib import Path
from typing import Any

import nbformat
from nbconvert import HTMLExporter
from nbconvert.filters import markdown2html
from pygments.formatters import HtmlFormatter

from hjlib._formats.files import shipped
from hjlib._formats.results import read_manifest

TITLE = "<title>hjlib: Hooke-Jeeves direct search, reproduced</title>"
PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
%(title)s
<style>
body { font: 16px/1.55 system-ui, sans-serif; color: #222; max-width: 52rem; margin: auto;
       padding: 1rem; overflow-wrap: break-word }
section { border-top: 2px solid #222; margin-top: 3rem }
table { border-collapse: collapse; font-size: 0.85em; font-variant-numeric: tabular-nums;
        display: block; overflow-x: auto }
th, td { padding: 0.2em 0.7em; border-bottom: 1px solid #ddd; vertical-align: top }
thead th { border-bottom: 1px solid #222 }
img { max-width: 100%%; height: auto }
pre { font-size: 0.8em; margin: 0; padding: 0.6em 0.8em; white-space: pre-wrap }
figure { margin: 0.8em 0 }
figcaption { font-size: 0.85em; color: #444 }
/* On a small screen, each row of a wide table is a block, with a heading on each value. */
@media (max-width: 52rem) {
  table { font-size: 0.75em }
  th, td { padding: 0.2em 0.3em }
  .wide thead { display: none }
  .wide tbody { display: block }
  .wide tr { display: grid; grid-template-columns: repeat(auto-fill, minmax(8em, 1fr));
             padding: 0.4em 0; border-top: 1px solid #222 }
  .wide td { border: 0; text-align: left !important; overflow-wrap: anywhere }
  .wide td::before { content: attr(data-heading); display: block; white-space: pre-line;
                     color: #666 }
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

LIVE = "\n\nThis is a still copy. [The notebook itself](notebooks/%s) does more in Jupyter."
CELL = r"(?s)<t[hd]\b[^>]*>(.*?)</t[hd]>"
PHONE_LETTERS = 40  # that fit across a table on a screen of 360 pixels
MENTION = (
    r"\[(?P<words>[^]]*)\]\((?P<target>[\w./]+\.(?:md|ipynb))[^)]*\)"
    r"|\[[^]]*\]\([^)]*\)|`[^`]*`"  # other links, and code, stay as they are
    r"|(?P<notebooks>[Nn]otebooks?\s0\d(?:(?:,\s|\sand\s|\sto\s)0\d)*)\b"
    r"|[\w/]+\.md\b"
)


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
    anchors = {path.stem[:2]: f"#{path.stem}" for path in notebooks}
    findings, sections, marked, contents = [], [], [], []
    for path, trial in notebooks.items():
        notebook = nbformat.read(path, as_version=4)
        # The text cites notebooks by their numbers.
        notebook.cells[0].source = notebook.cells[0].source.replace("# ", f"# {path.stem[:2]}. ", 1)
        title = html.escape(notebook.cells[0].source.splitlines()[0].lstrip("# "))
        link = f'<a href="#{path.stem}">{title}</a>'
        contents.append(f"<li>{link}</li>")
        _prepare(notebook, path, anchors)
        main = _shown(
            [cell for cell in notebook.cells if _tagged(cell, "main-figure")], "text/html"
        )
        findings.append(f"<h3>{link}</h3>{markdown2html(answer(notebook))}{main or ''}")
        if trial:
            marked.append(title)
        note = TRIAL % title if trial else ""
        body = re.sub(
            "(?s)<table.*?</table>", _for_phones, exporter.from_notebook_node(notebook)[0]
        )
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


def _prepare(notebook: Any, path: Path, anchors: dict[str, str]) -> None:
    """Add links and captions, and leave out the cells tagged `live`, which need Jupyter."""
    out, section = path.parent.parent, notebook.metadata.get("section", "")
    addresses, figures = _addresses(out) | anchors, read_manifest(out, section).get("figures", {})
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = _with_links(cell.source, addresses)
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


def _for_phones(match: re.Match[str]) -> str:
    """Mark a table that is too wide for a phone, and give each of its cells its heading."""
    rows = [re.findall(CELL, row) for row in match[0].split("</tr>")[:-1]]
    texts = [[_plain(cell) for cell in row] for row in rows]
    longest = [
        max(map(len, " ".join(column).split()), default=0) for column in zip(*texts, strict=False)
    ]
    if sum(longest) + len(longest) <= PHONE_LETTERS:
        return match[0]
    headings = itertools.cycle(map(html.escape, texts[0]))
    table = re.sub(r"<t[hd]\b", lambda tag: f'{tag[0]} data-heading="{next(headings)}"', match[0])
    return re.sub("<table.*?>", '<table class="wide">', table)


def _plain(cell: str) -> str:
    return html.unescape(re.sub("<.*?>", "", re.sub("<br.*?>", "\n", cell)))


def _addresses(out: Path) -> dict[str, str]:
    """Find the installed notebooks, by number, and pages. In a clone, their links are relative."""
    root = shipped("")
    files = {path.name[:2]: path for path in root.glob("notebooks/[0-9]*.ipynb")}
    pages = [*root.glob("docs/*.md"), *root.glob("data/README.md"), *root.glob("README.md")]
    files |= {path.relative_to(root).as_posix(): path for path in pages}
    if not (out := out.resolve()).is_relative_to(root):
        return {name: path.as_uri() for name, path in files.items()}
    return {name: Path(os.path.relpath(path, out)).as_posix() for name, path in files.items()}


def _with_links(text: str, addresses: dict[str, str]) -> str:
    """Make links of the pages and notebooks that Markdown names, and mend those that it has."""

    def link(words: str, name: str) -> str:
        return f"[{words}](<{addresses[name]}>)" if name in addresses else words

    def replace(match: re.Match[str]) -> str:
        if match["notebooks"]:
            return re.sub(r"(?:\w+books?\s)?(\d\d)", lambda one: link(one[0], one[1]), match[0])
        if match["target"]:  # relative to notebooks/
            target = match["target"].removeprefix("../")
            return link(match["words"], target if target.endswith(".md") else target[:2])
        return link(match[0], match[0])

    return re.sub(MENTION, replace, text)


def _shown(cells: list[Any], kind: str) -> str | None:
    shown = [output.get("data", {}) for cell in cells for output in cell.get("outputs", ())]
    return next((data[kind] for data in reversed(shown) if kind in data), None)
