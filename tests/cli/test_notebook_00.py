"""Notebook 00's controls, on a function that has no value in a region."""

import nbformat
import pytest
from helpers import ROOT, bowl

import hjlib


def walled(x):
    if x[0] > 8:
        raise ArithmeticError("beyond <the wall>")
    return 1000 + bowl(x)


@pytest.mark.slow
def test_a_redraw_that_fails_or_clips_the_start_says_so(tmp_path):
    notebook = nbformat.read(ROOT / "notebooks/00_how_it_works.ipynb", 4)
    parameters, *cells = (cell.source for cell in notebook.cells if cell.cell_type == "code")
    variables = {"display": lambda *shown, **options: None}
    exec(parameters, variables)
    variables |= {"problem": hjlib.Problem("mine", walled, [2, 2], bounds=(0, 10)), "out": tmp_path}
    exec("\n".join(cells[:-2]).replace("pyplot.show()", "pyplot.close()"), variables)
    start, message, picture = (
        variables["controls"]["x1"],
        variables["message"],
        variables["picture"],
    )
    first = picture.value

    start.value = 9
    assert "ArithmeticError: beyond &lt;the wall&gt;" in message.value
    assert picture.layout.display == "none"
    for start.value in (-1, -2):  # Python would give a warning only once
        assert "outside the bounds" in message.value and "Error" not in message.value
        assert picture.layout.display is None and picture.value != first
    start.value = 2
    assert "bounds" not in message.value and picture.value == first
