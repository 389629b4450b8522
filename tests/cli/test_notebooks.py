"""What holds for every committed notebook."""

import ast
import json
import re

import nbformat
import pytest
from helpers import ROOT

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
every_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def code_cells(path):
    return [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]


@every_notebook
def test_it_is_committed_with_its_answer_and_uses_public_names_alone(path):
    cells = code_cells(path)
    assert "text/markdown" in cells[-1].outputs[-1].data and path.stat().st_size < 1.5e6
    assert not re.search(r"(\.|import |, )_[a-z]", "\n".join(cell.source for cell in cells))


@every_notebook
def test_its_export_cells_only_export(path):
    for cell in code_cells(path):
        if "export" in cell.metadata.get("tags", ()):
            for statement in ast.parse(cell.source).body:
                assert ast.unparse(statement).startswith("export")
                assert not any(isinstance(part, ast.IfExp) for part in ast.walk(statement))


@every_notebook
def test_it_exports_what_it_shows_with_short_captions(path):
    notebook = nbformat.read(path, 4)
    tags = [tag for cell in notebook.cells for tag in cell.metadata.get("tags", ())]
    data = ROOT / "data" / notebook.metadata.section
    figures = json.loads((data / "manifest.json").read_text("utf-8"))["figures"]
    captions = {f"figure-{name}": notes["caption"] for name, notes in figures.items()}
    for table in set(data.glob("*.md")) - {data / "summary.md"}:
        captions[f"table-{table.stem}"] = table.read_text("utf-8").partition("\n")[0]
    assert set(captions) == {tag for tag in tags if tag.startswith(("table-", "figure-"))}
    assert max(len(re.findall(r"\S*\w\S*", text)) for text in captions.values()) <= 70
