"""Notebooks 02, 03 and 06 on a user's own problems."""

import pandas as pd
import papermill
import pytest
from helpers import ROOT

import hjlib
from hjlib import experiments, profiles
from hjlib._formats.results import listed

MODEL = """
import numpy as np
from scipy.optimize import rosen

import hjlib

days = np.arange(4.0, 60, 4)


def growth(p):
    return p[0] / (1 + np.exp(np.clip(-p[1] * (days - p[2]), -50, 50)))


def misfit(p):
    return ((growth(p) - growth([8200, 0.21, 24])) ** 2).sum()


fit = hjlib.Problem("my_fit", misfit, [6000, 0.15, 15])
broken = hjlib.Problem("broken", lambda x: {}["licence"], [1, 2])
noisy = hjlib.Problem("noisy", lambda x: x @ x + np.random.default_rng().normal(0, 1e-3), [3, -2])
"""
SMALL = {"m": 4, "alpha": [1, 4], "delta": [0.07, 0.3]}


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a notebook through papermill, and gives its folder of data and its answer."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.py").write_text(MODEL)

    def run(number, out="results", **given):
        [notebook] = ROOT.glob(f"notebooks/0{number}*")
        given |= {"out": out, "workers": 1}
        papermill.execute_notebook(notebook, "out.ipynb", given, progress_bar=False)
        [data] = (tmp_path / out).glob("data/*")
        return data, (data / "summary.md").read_text("utf-8")

    return run


def test_one_problem_gets_no_advice_and_is_told_how_to_get_some(run):
    data, said = run(2, problems="model.py:fit", methods="mhjmds", m=2, alpha=4, delta=0.3)
    assert said.startswith("In this problem the sizes in x0 differ") and "take m" not in said
    assert pd.read_csv(data / "tuning.csv").verdict.tolist() == ["too few"]
    assert pd.read_csv(data / "runs.csv")[["m", "alpha"]].to_numpy().tolist() == [[2, 4]]


@pytest.mark.slow
def test_with_relative_steps_and_repeats_the_advice_holds_from_other_starts(run):
    given = {"problems": "model.py:fit", "relative": True, "repeats": 8, "cache": True} | SMALL
    data, said = run(2, **given)
    doubt, advice = said.split("start nearer. ")
    assert doubt.startswith("In this problem a huge f at the start makes the test weak")
    assert advice.startswith("For HJMDS, keep α = 1") and "`relative`" not in said
    runs = hjlib.gather("results")
    assert len(runs) == 8 * 12 and runs.f_best.nunique() == 1
    fresh = profiles.tuning(hjlib.sweep(**given | {"seed": 1}))
    assert fresh.alpha.tolist() == pd.read_csv(data / "tuning.csv").alpha.tolist()[:2]


@pytest.mark.slow
def test_a_papermill_batch_over_tau_has_a_point_for_each(run):
    for tau in (0.1, 1e-7):
        run(2, f"batch/{tau}", problems="scalable:2", methods="hjmds", tau=tau, **SMALL)
    runs = hjlib.gather("batch/*")
    expected = [runs[column].notna().mean() for column in ("evals_1e-7", "evals_1e-1")]
    assert profiles.effects(runs, ["tau"]).share.tolist() == pytest.approx(expected)


@pytest.mark.parametrize("sizes, groups", [([6], [6, 12]), ([2, 4], [2, 4, 12]), ([12], [12])])
def test_groups_go_by_the_size_that_was_asked_for(sizes, groups):
    grids, options = {"one": {"alpha": 1}}, {"methods": "hjmds", "budget": 1}
    runs = experiments.sweeps(["scalable:12", "bard"], grids, **options)
    sized = profiles.scored(experiments.at_sizes(runs, sizes, grids, **options))
    assert sized.groupby("size").function.nunique().to_dict() == dict.fromkeys(groups, 12)
    assert experiments.at_sizes(runs, None, grids, **options).empty


@pytest.mark.slow
@pytest.mark.parametrize(
    "number, given, says",
    [
        (2, {"problems": "model.py:broken"}, "runs failed, the first with KeyError"),
        (3, {"problems": "model.py:broken"}, "runs failed, the first with KeyError"),
        (3, {"problems": "model.py:noisy"}, "too few functions"),
        (3, {"problems": "meyer", "budget": 300}, "No run solves meyer"),
    ],
)
def test_a_failing_noisy_or_unsolved_f_gets_a_true_answer(run, number, given, says):
    further = {"starts": 2, "eps_grid": 0.1, "unseen": "bard"} if number == 3 else {}
    data, said = run(number, **SMALL | further | given)
    assert says in said and "α =" not in said
    if "budget" in given:
        assert "(100·(n + 1) on unrelated CUTEst)" in (data / "primary.md").read_text("utf-8")


@pytest.mark.slow
def test_a_users_move_is_tested_with_repeats_in_relative_steps(run):
    data, _ = run(6, problems="model.py:fit", delta=0.3, repeats=2, relative=True, cache=True)
    runs = pd.read_csv(data / "runs.csv").query("method == 'hjmds'")
    expected = hjlib.sweep("model.py:fit", "hjmds", delta=0.3, repeats=2, relative=True)
    assert runs.fun.tolist() == pytest.approx(expected.fun.tolist())


def test_the_files_of_the_last_release_are_still_exported():
    tables = "at_stop best_settings by_problem elsewhere held_out reached sensitivity"
    for name in [*tables.split(), "runs", "larger_runs", "settings"]:
        assert f"data/sweeps/{name}.csv" in listed(ROOT, "sweeps")
    for name in ("alpha", "effects", "heat_maps", "profiles", "short_runs", "sizes"):
        assert f"figures/sweeps/{name}.pdf" in listed(ROOT, "sweeps")


def test_the_stored_tuned_runs_have_the_values_that_notebook_03_gives():
    columns = ["method", "m", "alpha"]
    stored = experiments.stored("tuned")[columns].drop_duplicates(ignore_index=True)
    pd.testing.assert_frame_equal(stored, pd.read_csv(ROOT / "data/claim/tuning.csv")[columns])
