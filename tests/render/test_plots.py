import base64
import html
import io
import math
import os
import re
import shutil
import subprocess
import sys
import warnings

import matplotlib
import matplotlib.style
import numpy as np
import pandas as pd
import pypdf
import pytest
from figure_checks import WIDTHS, assert_fit_to_print
from helpers import ROOT, Watched, bowl, step_4
from matplotlib import pyplot
from matplotlib.backends.backend_pdf import PdfPages
from PIL import Image, ImageChops
from scipy.optimize import LinearConstraint, rosen

import hjlib
from hjlib import experiments, paper, plots
from hjlib._figures import style
from hjlib._methods.catalogue import METHODS, OWN_METHODS
from hjlib._sweeps.peers.catalogue import PEERS


@WIDTHS
@pytest.mark.filterwarnings("error::UserWarning")
def test_the_other_figures(width, inches, monkeypatch):
    traces, pelts = experiments.traces(paper.f, **paper.SETTINGS), experiments.pelts()
    at_the_minimum = experiments.traces(paper.f, [2, 1], eps=1)
    for figure in (
        plots.paths(traces, paper.f, width),
        plots.paths(experiments.traces(paper.f, [2, 3], METHODS), paper.f, width),
        plots.paths(at_the_minimum, paper.f, width),
        plots.convergence(traces, width),
        plots.convergence(at_the_minimum, width, floor=1e-4),
        plots.fit(pelts, pelts, width),
    ):
        assert_fit_to_print(figure, inches, monkeypatch)
        assert figure.get_figheight() <= 9


def saved(figure, kind, **options):
    figure.savefig(file := io.BytesIO(), format=kind, **options)
    return file.getvalue()


def test_the_users_settings_win_and_ours_do_not_leak_out():
    runs, before = hjlib.sweep("paper"), dict(matplotlib.rcParams)
    pdf = saved(plots.profiles(runs), "pdf")
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf and dict(matplotlib.rcParams) == before
    theirs = {"font.family": "STIXGeneral", "font.size": 9, "svg.fonttype": "none"}
    with matplotlib.rc_context(theirs), warnings.catch_warnings(action="error"):
        figure = plots.profiles(runs)
        assert b"STIXGeneral" in saved(figure, "pdf")
        assert b"HJMDS</text>" in saved(figure, "svg")
    assert {text.get_fontsize() for text in figure.axes[0].get_xticklabels()} == {9}


def is_grey(png):
    return not np.ptp(np.asarray(Image.open(io.BytesIO(png)).convert("RGB")), axis=2).any()


def test_a_grey_style_leaves_no_colour_and_a_cycle_or_a_map_of_ones_own_is_taken():
    result = hjlib.minimize(bowl, [3, 3], constraints=BELOW, maxfev=20, trace=True)
    runs = hjlib.sweep("paper", budget=5)
    with matplotlib.style.context("grayscale"):
        assert is_grey(saved(plots.animate(result, bowl).figure, "png", dpi=40))
    theirs = {"axes.prop_cycle": matplotlib.cycler(color="rg", ls=[":", "-"]), "image.cmap": "hot"}
    with matplotlib.rc_context(theirs):
        drawn = plots.profiles(runs).axes[0].lines
        assert [line.get_color() + line.get_linestyle() for line in drawn] == ["r:", "g-"]
        assert style.colour_map("viridis").name == "hot"


def test_titles_tell_values_apart_above_a_large_constant():
    def raised(x):
        return 1e6 + rosen(x)

    results = [hjlib.minimize(raised, [-1.2, 1], "hjmds", maxfev=k, trace=True) for k in (20, 30)]
    titles = [ax.get_title() for ax in plots.paths(results, raised).axes]
    shown = [float(re.search(r"f = (\S+) after", title)[1]) for title in titles]
    exact = [result.fun for result in results]
    assert shown == pytest.approx(exact, abs=(exact[0] - exact[1]) / 2) and exact[0] > exact[1]


@pytest.mark.slow
def test_a_table_that_lacks_a_column_is_drawn_or_refused_by_that_name():
    traces = experiments.traces(paper.f, [2, 3], maxfev=5)
    cases = [
        (plots.convergence, traces),
        (lambda table: plots.animate(table, sum), traces),
        (lambda table: plots.fit(experiments.pelts(), table), experiments.pelts()),
    ]
    for draw, table in cases:
        refused = []
        for column in table:
            try:
                draw(table.drop(columns=column))
            except ValueError as error:
                refused.append(column)
                assert "column" in str(error) and column in str(error)
        assert refused


def test_pdfpages_gives_a_sound_file(tmp_path):
    with PdfPages(tmp_path / "all.pdf") as pages:
        pages.savefig(plots.profiles(hjlib.sweep("paper")))
        pages.savefig(plots.convergence(experiments.traces(paper.f, [2, 3])))
    first, second = pypdf.PdfReader(tmp_path / "all.pdf", strict=True).pages
    assert "solved at τ" in first.extract_text() and "MHJMDS" in second.extract_text()
    fonts = first["/Resources"]["/Font"].values()
    assert {font["/Subtype"] for font in fonts} == {"/Type3"}  # as the user's rcParams have it


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_pgf_with_pdflatex():
    with matplotlib.rc_context({"pgf.texsystem": "pdflatex"}):
        assert rb"\tau" in saved(plots.profiles(hjlib.sweep("paper")), "pgf")


def test_a_users_formula_is_set_and_a_dollar_in_a_name_is_text():
    name = r"$\nonsense_$"
    figure = plots.convergence({name: hjlib.minimize(bowl, [5], "hjmds", trace=True)})
    figure.axes[0].set_title(r"$\tau$")
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        page = saved(figure, "svg").decode()
    assert f">{name}</text>" in page and ">τ</tspan>" in html.unescape(page)


def test_a_built_in_method_has_one_look_everywhere():
    def looks(*methods):
        drawn = plots.profiles(hjlib.sweep("paper", methods, budget=2)).axes[0].get_lines()
        return [(line.get_color(), line.get_marker()) for line in drawn]

    assert looks("slsqp", "powell")[0] == looks("bfgs", hjlib.variant(step_4), "slsqp")[2]
    assert set(OWN_METHODS) <= set(style.LOOKS) <= {*OWN_METHODS, *PEERS}
    colours, *in_grey = zip(*style.LOOKS.values(), strict=True)
    assert len(set(colours)) == len(set(zip(*in_grey, strict=True))) == len(style.LOOKS)


def test_each_panel_marks_its_own_lowest_point():
    results = [hjlib.minimize(bowl, [9, 9], "hjmds", maxfev=k, trace=True) for k in (5, 99)]
    for ax, result in zip(plots.paths(results, bowl).axes, results, strict=True):
        [star] = [line for line in ax.get_lines() if line.get_label() == "its lowest point"]
        assert star.get_xydata().tolist() == [result.x.tolist()]


def test_the_player_tells_each_step_as_the_papers_table_does(tmp_path):
    traces = experiments.traces(paper.f, **paper.SETTINGS)
    for number, (_, trace) in enumerate(traces.groupby("method"), start=1):
        printed = pd.read_csv(ROOT / f"data/inputs/printed_table{number}.csv")
        flags = "".join(a + b * (a == "F") for a, b in printed[["plus_flag", "minus_flag"]].values)
        probes = trace[trace.role.str.startswith("explore")]
        assert "".join("S" if success else "F" for success in probes.success) == flags
    player = plots.animate(traces[traces.nfev <= 3], paper.f)
    player.save(tmp_path / "steps.gif")
    assert Image.open(tmp_path / "steps.gif").n_frames == 3
    assert (
        player.figure.axes[0].get_title() == "HJMDS, evaluation 3\nexplore +x₂: f = 17.64, failure"
    )
    assert "http" not in re.sub(r"base64,[^\"]*", "", player._repr_html_())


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


@pytest.mark.parametrize("n", [1, 2, 6])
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


def test_an_f_that_fails_everywhere_gives_its_error():
    result = hjlib.minimize(bowl, [0, 0], "hjmds", trace=True)
    with pytest.raises(KeyError, match="k1"):
        plots.paths(result, lambda x: {}["k1"])


@pytest.mark.parametrize("plot", ["paths", "convergence", "profiles"])
def test_whatever_the_users_axes_hold_stays_in_the_legend(plot):
    ax = matplotlib.figure.Figure().subplots()
    ax.errorbar([1, 2], [1, 2], 0.1, label="errorbar")
    ax.bar([1], [1], label="bar")
    ax.stem([1], [1], label="stem")
    ax.scatter([1], [1], label="scatter")
    ax.fill_between([1, 2], [1, 2], label="band")
    ax.axvspan(1, 2, label="patch")
    ax.legend(ax.plot([1], [1]), ["by hand"])
    result = hjlib.minimize(bowl, [5, 5], "hjmds", maxfev=9, trace=True)
    given = {"paths": [result, bowl], "convergence": [result]}
    getattr(plots, plot)(*given.get(plot) or [hjlib.sweep("paper", "hjmds")], ax=ax)
    ax.figure.draw_without_rendering()
    names = {text.get_text() for text in ax.get_legend().texts}
    assert names >= {"errorbar", "bar", "stem", "scatter", "band", "patch", "by hand", "HJMDS"}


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
    assert legends[0][:2] == legends[1][:2] == list(results) and legends[2][0].startswith(
        "HJMDS (best: α = 1"
    )


@pytest.mark.slow
def test_a_script_can_show_a_figure_after_a_plain_import():
    code = """
import hjlib, sys
draw = lambda: hjlib.plots.convergence(hjlib.minimize(lambda x: x[0] ** 2, [1], trace=True))
draw().show(warn=False)
draw()
assert sys.modules["matplotlib.pyplot"].get_fignums() == [1, 2]
"""
    subprocess.run([sys.executable, "-c", code], check=True, env=os.environ | {"MPLBACKEND": "agg"})


def test_a_one_column_figure_fits_the_column_of_ieeetran():
    assert plots.profiles(hjlib.sweep("paper"), "one-column").get_figwidth() * 72.27 <= 252


def test_several_panels_get_letters_and_one_gets_none():
    def letters(figure):
        return [text.get_text() for ax in figure.axes for text in ax.texts]

    assert letters(plots.profiles(hjlib.sweep("paper"))) == ["(a)", "(b)"]
    assert letters(plots.convergence(hjlib.minimize(bowl, [0], trace=True))) == []


def test_a_box_of_about_the_searchs_size_is_shown_whole():
    def window(bound):
        result = hjlib.minimize(bowl, [0, 0], "hjmds", bounds=[(-bound, bound)], trace=True)
        return plots.paths(result, bowl).axes[0].get_xlim()

    assert window(4)[0] < -4 and window(4)[1] > 4 and window(400)[1] < 5


def frames_of(player):
    sources = re.search('data-frames="(.*?)"', player._repr_html_())[1].split()
    return [Image.open(io.BytesIO(base64.b64decode(s.partition(",")[2]))) for s in sources]


def test_a_player_that_was_shown_is_drawn_again_only_after_a_change():
    player = plots.animate(hjlib.minimize(bowl, [5, 5], "hjmds", maxfev=6, trace=True), bowl)
    page, drawn = player._repr_html_(), player._pictures()
    player._repr_png_()
    assert Image.open(io.BytesIO(player._gif())).n_frames == 6 and player._pictures() is drawn
    player.figure.axes[0].set_xlabel("pressure")
    assert player._repr_html_() != page


@pytest.mark.slow
def test_a_long_search_is_played_to_its_end_in_a_small_page():
    result = hjlib.minimize(rosen, [-1.2, 1], "hjmds", delta=0.3, maxfev=1000, trace=True)
    player = plots.animate(result, rosen)
    frames = frames_of(player)
    assert f"evaluation {result.nfev}" in player.figure.axes[0].get_title()
    whole = Image.open(io.BytesIO(saved(player.figure, "png", dpi=100))).convert("RGB")
    first, last = (ImageChops.difference(f.convert("RGB"), whole) for f in (frames[0], frames[-1]))
    assert (np.asarray(last) > 60).sum() < 0.02 * (np.asarray(first) > 60).sum()
    assert len(frames) > 150 and len(player._repr_html_()) < 5e6


@pytest.mark.parametrize("inside", [False, True])
def test_a_player_on_pyplots_axes_or_a_subfigures_captions_both_methods(inside):
    figure = pyplot.figure()
    ax = (figure.subfigures(1, 2)[0] if inside else figure).subplots()
    player = plots.animate(experiments.traces(paper.f, [2, 3], maxfev=4), paper.f, ax=ax)
    assert len({frame.tobytes() for frame in frames_of(player)}) == 4
    assert player._repr_png_() is None and figure.canvas.manager
    assert re.findall(r"^\w+", ax.get_title(), re.MULTILINE) == ["HJMDS", "MHJMDS"]
    pyplot.close(figure)


@pytest.mark.parametrize("shift", [0, 20, -20])
@pytest.mark.parametrize("start", [[3, 3], [3.6, 3]])
def test_the_axis_fits_the_best_line_and_a_penalty_is_marked_at_its_edge(shift, start):
    def walled(x):
        return 1e20 if x[0] > 3.5 else bowl(x) + shift + 0.01

    result = hjlib.minimize(walled, start, "hjmds", trace=True, eps=0.01)
    [ax] = plots.convergence(result).axes
    low, high = ax.get_ylim()
    assert low < result.fun < shift + 3.5 < high < shift + 1e3
    [edge] = [line for line in ax.lines if line.get_label() == "above the axis"]
    penalised = {evaluation.nfev for evaluation in result.trace if evaluation.f == 1e20}
    assert penalised <= set(edge.get_xdata()) and set(edge.get_ydata()) == {high}


def test_a_value_that_is_zero_but_for_rounding_does_not_stretch_the_axis():
    traces = experiments.traces(paper.f, **paper.SETTINGS)
    assert traces.f.min() < 1e-29 and 1e-3 < plots.convergence(traces).axes[0].get_ylim()[0] < 0.01


def test_a_name_of_the_users_keeps_its_look():
    def look(names):
        return {key: style.lines(names)[names[-1]][key] for key in ("color", "linestyle", "marker")}

    assert look(["first", "second"]) == look(["second (best: Δ = 1)"]) != look(["first"])


BELOW = {"type": "ineq", "fun": lambda x: 1 - x.sum()}


def colour_at(figure, x, y):
    image = Image.open(io.BytesIO(saved(figure, "png", dpi=figure.dpi))).convert("RGB")
    across, up = figure.axes[0].transData.transform((x, y))
    return np.median(np.asarray(image)[::-1][int(up) - 4 :, int(across) - 4 :][:9, :9], axis=(0, 1))


@pytest.mark.parametrize("as_table", [False, True])
def test_what_is_not_allowed_is_shaded_and_the_line_keeps_out_of_it(as_table, monkeypatch):
    result = hjlib.minimize(bowl, [3, 3], constraints=BELOW, bounds=(-2, 4), trace=True)
    if as_table:
        with pytest.raises(ValueError, match="constraints="):
            plots.paths(table := result.trace.to_table("adaptive"), bowl)
        figure = plots.animate(table, bowl, constraints=BELOW).figure
    else:
        figure = plots.paths(result, bowl)
        assert "f = 2 after" in figure.axes[0].get_title()
    assert colour_at(figure, 3, -1)[2] < 230 and colour_at(figure, -1, -1).tolist() == [255] * 3
    drawn = {line.get_label(): line.get_xydata() for line in figure.axes[0].lines}
    assert drawn["adaptive"].sum(axis=1).max() < 1 + 1e-8
    assert drawn["its lowest point"].tolist() == [result.x.tolist()]
    assert_fit_to_print(figure, 7, monkeypatch)


def test_one_search_is_not_drawn_over_anothers_constraints():
    def search(most):
        limit = LinearConstraint([1, 1], ub=most)
        return hjlib.minimize(bowl, [0, 0], constraints=limit, maxfev=9, trace=True)

    assert "constraints" in plots.paths([search(1), search(1)], bowl).recipe
    with pytest.raises(ValueError, match="different constraints"):
        plots.paths([search(1), search(2)], bowl)


def test_a_key_of_zero_names_its_search():
    result = hjlib.minimize(bowl, [0], maxfev=5, trace=True)
    assert set(plots.convergence({0: result, 1: result}).data.method) == {"0", "1"}


@pytest.mark.parametrize(
    "n, limit",
    [(1, BELOW), (3, BELOW), (2, BELOW | {"type": "eq"}), (2, {"type": "eq", "fun": lambda x: 1})],
)
@pytest.mark.filterwarnings("error::UserWarning")
def test_constrained_searches_of_any_kind_are_drawn(n, limit, monkeypatch):
    result = hjlib.minimize(bowl, [3] * n, constraints=limit, maxfev=60, trace=True)
    for figure in (plots.paths(result, bowl), plots.convergence(result)):
        assert_fit_to_print(figure, 7, monkeypatch)
    [line] = [line for line in figure.axes[0].lines if line.get_label() == "adaptive"]
    assert np.array_equal(line.get_ydata()[-1], result.fun if result.status != 7 else np.nan, True)
