import io
import itertools
import math
import os
import subprocess
import sys

import matplotlib
import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, Watched, bowl, step_4
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

import hjlib
from hjlib import claim, experiments, paper, plots, profiles
from hjlib._methods.catalogue import METHODS, OWN_METHODS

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
    assert figure.get_figwidth() == pytest.approx(inches)
    texts = drawn_text(figure, monkeypatch)
    assert texts
    for text, size, box in texts:
        assert size >= 8 and "$" not in text, text
        assert all(figure.bbox.padded(0.5).contains(*corner) for corner in box.corners()), text
    for (one, _, a), (other, _, b) in itertools.combinations(texts, 2):
        assert not a.padded(-0.5).overlaps(b.padded(-0.5)), (one, other)


WIDTHS = pytest.mark.parametrize(
    "width, inches",
    [("one-column", 3.5), ("two-column", 7), ("72.27 mm", 72.27 / 25.4), ("12cm", 12 / 2.54)],
)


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


def test_in_a_figure_each_method_has_its_own_dashes_and_marker():
    methods = [
        "adaptive",
        "hjmds",
        "mhjmds",
        "powell",
        "bfgs",
        "slsqp",
        hjlib.variant(step_4, "_mine"),
    ]
    figure = plots.profiles(hjlib.sweep("paper", methods, budget=5))
    drawn = figure.axes[0].get_lines()
    assert (
        len({line.get_marker() for line in drawn})
        == len({str(line._unscaled_dash_pattern) for line in drawn})
        == 7
    )
    assert "_mine" in figure.legends[0].get_texts()[-1].get_text()


@pytest.mark.parametrize("n", [1, 2, 3, 6])
@pytest.mark.filterwarnings("error::UserWarning")
def test_results_and_a_plain_f_below_zero(n, monkeypatch):
    f = Watched(lambda x: math.fsum(math.log(c) ** 2 for c in x) - 5)
    options = {"bounds": [(0.5, 3)], "trace": True}
    results = [
        hjlib.minimize(f, [3] * n, method, **options)
        for method in ("hjmds", "adaptive", "adaptive")
    ]
    for figure in (
        plots.paths(results, f),
        plots.paths(results[0], f, "84mm"),
        plots.convergence(results),
    ):
        assert_fit_to_print(figure, figure.get_figwidth(), monkeypatch)
    assert figure.data.groupby("method", sort=False).size().tolist() == [r.nfev for r in results]
    assert figure.axes[0].get_ylim()[0] < -5 and 0.5 <= np.min(f.points) <= np.max(f.points) <= 3
    assert ("slice" in plots.paths(results[0], f).axes[0].get_xlabel()) == (n > 2)


def test_the_contours_are_of_the_users_f_through_the_lowest_point():
    result = hjlib.minimize(bowl, [0, 0, 0], "hjmds", trace=True)
    surface = plots.paths(result, bowl).recipe["fun"].set_index("x2")
    expected = (surface.columns.to_numpy(float) - 1) ** 2 + (
        surface.index.to_numpy()[:, None] - 2
    ) ** 2
    assert surface.to_numpy() == pytest.approx(expected)


def test_a_result_without_a_trace_says_what_to_do():
    with pytest.raises(ValueError, match="trace=True"):
        plots.convergence(hjlib.minimize(bowl, [0]))


def test_the_users_own_axes():
    axes = matplotlib.figure.Figure().subplots(1, 3)
    results = {
        f"Δ = {d}": hjlib.minimize(bowl, [5, 5], "hjmds", delta=d, trace=True) for d in (1, 2)
    }
    runs = hjlib.sweep(["bard", "bard-noisy"], delta=[0.2, 1])
    assert plots.convergence(results, ax=axes[0]) is axes[0].figure
    plots.paths(results, bowl, ax=axes[1])
    plots.profiles(runs, ax=axes[2])
    legends = [[text.get_text() for text in ax.get_legend().get_texts()] for ax in axes]
    assert legends[0] == legends[1][:2] == list(results) and legends[2][0].startswith(
        "HJMDS (best: α = 1"
    )


def test_a_script_can_show_a_figure_after_a_plain_import():
    code = """
import hjlib, sys
draw = lambda: hjlib.plots.convergence(hjlib.minimize(lambda x: x[0] ** 2, [1], trace=True))
draw().show(warn=False)
draw()
assert sys.modules["matplotlib.pyplot"].get_fignums() == [1, 2]
"""
    subprocess.run([sys.executable, "-c", code], check=True, env=os.environ | {"MPLBACKEND": "agg"})
