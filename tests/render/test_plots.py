import io
import itertools

import matplotlib
import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

import hjlib
from hjlib import claim, experiments, paper, plots, profiles
from hjlib._methods.catalogue import METHODS, OWN_METHODS
from hjlib._render import style
from hjlib._sweeps.peers import PEERS

SWEEPS = {
    "ordinary": {"problems": ["bard", "rosenbrock-noisy"], "m": [1, 2], "delta": [0.1, 1]},
    "nothing solved": {"problems": "meyer", "budget": 1},
    "no parameters": {"problems": "bard", "methods": "powell"},
    "crowded": {"problems": "paper", "methods": [*OWN_METHODS, "bfgs"], "budget": 5},
    "fine grid": {"problems": "paper", "delta": np.geomspace(1e-3, 2, 40), "budget": 5},
}


def drawn_text(figure, monkeypatch):
    """Each piece of text that is really drawn, with its size and its box."""
    found, draw = {}, Text.draw

    def spy(text, renderer):
        if text.get_visible() and text.get_text():
            found[text] = text.get_text(), text.get_fontsize(), text.get_window_extent(renderer)
        draw(text, renderer)

    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    with monkeypatch.context() as patch:
        patch.setattr(Text, "draw", spy)
        canvas.draw()
    return list(found.values())


def assert_fit_to_print(figure, inches, monkeypatch):
    assert figure.get_figwidth() == inches
    texts = drawn_text(figure, monkeypatch)
    assert texts
    for text, size, box in texts:
        assert size >= 8 and "$" not in text, text
        assert all(figure.bbox.padded(0.5).contains(*corner) for corner in box.corners()), text
    for (one, _, a), (other, _, b) in itertools.combinations(texts, 2):
        assert not a.padded(-0.5).overlaps(b.padded(-0.5)), (one, other)


WIDTHS = pytest.mark.parametrize("width, inches", [("one-column", 3.5), ("two-column", 7)])


@WIDTHS
@pytest.mark.parametrize("case", SWEEPS)
@pytest.mark.filterwarnings("error::UserWarning")
def test_figures_of_a_sweep(case, width, inches, monkeypatch):
    runs = profiles.scored(hjlib.sweep(**SWEEPS[case]))
    curves = profiles.curves(profiles.at_best(runs), SWEEPS[case].get("budget", 100))
    assert_fit_to_print(plots.effects(profiles.effects(runs), width), inches, monkeypatch)
    assert_fit_to_print(plots.heat(profiles.heat(runs), width), inches, monkeypatch)
    assert_fit_to_print(plots.profiles(curves, width), inches, monkeypatch)


@WIDTHS
@pytest.mark.filterwarnings("error::UserWarning")
def test_the_other_figures(width, inches, monkeypatch):
    traces, pelts = experiments.traces(paper.f, **paper.SETTINGS), experiments.pelts()
    runs = profiles.scored(hjlib.sweep(["bard", "rosenbrock", "bard-nonsmooth"]))
    three_suites = pd.read_csv(ROOT / "data/solvers/runs.csv").query("~method.str.contains('-no-')")
    curves = profiles.curves(profiles.scored(three_suites), 100)
    at_the_minimum = experiments.traces(paper.f, [2, 1], eps=1)
    for figure in (
        plots.paths(traces, paper.f, width),
        plots.paths(experiments.traces(paper.f, [2, 3], METHODS), paper.f, width),
        plots.paths(at_the_minimum, paper.f, width),
        plots.convergence(traces, width),
        plots.convergence(at_the_minimum, width, floor=1e-4),
        plots.winners(experiments.start_map(2, [0.1, 0.05]), width),
        plots.winners(experiments.start_map(2, [0.2, 0.1, 0.05, 0.02]), width),
        plots.profiles(curves[curves.profile == "data"], width),
        plots.intervals(claim.paired({"paper's": runs}, 100, 0), width),
        plots.fit(pelts, pelts, width),
    ):
        assert_fit_to_print(figure, inches, monkeypatch)
        assert figure.get_figheight() <= 9


def test_the_users_settings_neither_change_nor_leak_in():
    def pdf():
        pelts = experiments.pelts().rename(columns={"hare": r"$\nonsense_$"})
        plots.fit(pelts, pelts).savefig(file := io.BytesIO(), format="pdf", metadata=undated)
        return file.getvalue()

    undated = {"CreationDate": None}
    plain = pdf()
    with matplotlib.rc_context({"font.size": 20, "pdf.fonttype": 3, "savefig.bbox": "tight"}):
        assert pdf() == plain and matplotlib.rcParams["font.size"] == 20
    assert b"/FontFile2" in plain and b"/Type3" not in plain


def test_each_method_has_its_own_colour_dashes_and_marker():
    assert set(style.LINES) == {*OWN_METHODS, *PEERS}
    for column in zip(*style.LINES.values(), strict=True):
        assert len(set(column)) == len(column)
