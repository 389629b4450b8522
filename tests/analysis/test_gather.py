"""Gathering the folders of many runs, and refusing those that do not belong together."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import FIXTURES
from pandas.testing import assert_frame_equal
from scipy.optimize import rosen

import hjlib
from hjlib import Problem, parameters, sweep
from hjlib._sweeps.table import COLUMNS
from hjlib.export import Export, begin

OLD = [*sorted(FIXTURES.glob("batch/*")), FIXTURES / "batch-0.5", FIXTURES / "results-0.6"]
RUNS = "data/sweeps/runs.csv"


def written(out, problems=("bard", "rosenbrock"), **given):
    p = parameters.read(problems=problems, out=out, **{"budget": 5, "eps": 1e-10} | given)
    export = Export("sweeps", p)
    export.data("runs", runs := sweep(**{k: v for k, v in vars(p).items() if k != "out"}))
    export.finish("Done.")
    return runs


def test_gather_gives_what_the_sweeps_gave_with_the_parameters_that_differ(tmp_path):
    odd = [Problem(name, rosen, [0, 0], 0) for name in ("=1+1", "NA", "007")]
    deltas = np.logspace(-2, 0, 4)
    parts = [written(tmp_path / f"b{b}", odd, budget=b, m=b, delta=deltas) for b in (2, 3)]
    (tmp_path / "b2.ipynb").touch()
    runs = hjlib.gather(tmp_path / "b*")
    assert list(runs) == [*parts[0], "source", "budget"] and runs.attrs == {"relative": False}
    assert_frame_equal(runs[list(parts[0])], pd.concat(parts, ignore_index=True), check_exact=True)
    budgets = runs.groupby("source").budget.first().to_dict()
    assert budgets == {str(tmp_path / f"b{b}"): b for b in (2, 3)}


def test_what_all_folders_share_is_an_attribute_and_the_rest_a_column(tmp_path):
    for seed in (0, 1):
        written(tmp_path / f"r{seed}", seed=seed, repeats=2, relative=True)
    runs = hjlib.gather(tmp_path / "r*")
    assert runs.attrs == {"relative": True, "budget": 5} and set(runs.seed) == {0, 1}
    mixed = hjlib.gather([tmp_path / "r0", OLD[0]])
    assert not mixed.attrs and mixed.relative.unique().tolist() == [True, False]
    assert mixed.start.tolist()[-4:] == [0] * 4


def test_the_folders_of_every_release_gather_with_a_new_one(tmp_path):
    written(tmp_path / "[new]", "bard", delta=0.3, m=4)
    runs = hjlib.gather([*OLD, tmp_path / "[new]"])
    assert runs.groupby("source", sort=False).budget.first().tolist()[:4] == [50, 100, 75, 60]
    for folder in (*OLD, tmp_path / "[new]"):
        then = pd.read_csv(folder / RUNS, converters={"fun": float})
        assert runs.fun[runs.source == str(folder)].tolist() == then.fun.tolist()
    assert len(hjlib.gather(tmp_path / "[new]")) == 2


def test_an_old_folder_is_gathered_once_there_is_a_new_column(monkeypatch):
    before = hjlib.gather(OLD[2])
    monkeypatch.setitem(COLUMNS, "evals_1e-9", float)
    assert_frame_equal(hjlib.gather(OLD[2]), before)


def test_what_a_rerun_replaced_is_gathered(tmp_path):
    for m in (2, 4, 8):
        written(tmp_path, m=m)
    (tmp_path / "earlier/3/data/claim").mkdir(parents=True)
    assert set(hjlib.gather(tmp_path / "earlier/*").m.dropna()) == {2, 4}


def resaved(text, **options):
    rows = [line.split(",") for line in text.splitlines()]
    table = pd.DataFrame(rows[1:], columns=rows[0]).replace("", None)
    numbers = table.columns.difference(["problem", "method", "status"])
    return table.astype(dict.fromkeys(numbers, float)).to_csv(index=False, **options)


@pytest.mark.parametrize("old", [False, True])
@pytest.mark.parametrize(
    "file, damage, says",
    [
        ("manifest.json", lambda text: text[:40], "unfinished or damaged"),
        ("manifest.json", lambda text: text.replace('"trial": false', '"trial": true'), "--quick"),
        ("runs.csv", lambda text: text[:-40], "damaged"),
        ("runs.csv", lambda text: "".join(text.splitlines(True)[:3]), "damaged"),
        ("runs.csv", lambda text: "", "damaged"),
        ("runs.csv", lambda text: resaved(text, float_format="%.9g"), "saved again"),
        ("runs.csv", lambda text: resaved(text, sep=";", decimal=","), "saved again"),
    ],
)
def test_every_folder_that_cannot_be_used_is_named(tmp_path, file, damage, says, old):
    written(tmp_path / "good")
    shutil.copytree(OLD[3] if old else tmp_path / "good", tmp_path / "bad")
    (tmp_path / "empty").mkdir()
    path = tmp_path / "bad/data/sweeps" / file
    path.write_text(damage(path.read_text()))
    with pytest.raises(ValueError, match=f"bad: .*{says}.*\n.*empty: unfinished") as caught:
        hjlib.gather(f"{tmp_path}/*")
    assert "good" not in str(caught.value)


def test_a_table_that_was_saved_again_with_every_digit_gives_the_same(tmp_path):
    written(tmp_path)
    before, text = hjlib.gather(tmp_path), (tmp_path / RUNS).read_text()
    (tmp_path / RUNS).write_text(resaved(text, float_format="%.17g"), "utf-8-sig", newline="\r\n")
    assert_frame_equal(hjlib.gather(tmp_path), before, check_exact=True)


def test_a_trial_of_the_first_release_is_named_and_so_is_a_pattern_that_matches_nothing(tmp_path):
    out = shutil.copytree(OLD[0], tmp_path / "old")
    (out / "QUICK.md").write_text("These results come from `hjlib reproduce --quick`: a trial.\n")
    with pytest.raises(ValueError, match="old: a trial"):
        hjlib.gather(out)
    with pytest.raises(FileNotFoundError, match="no folder matches"):
        hjlib.gather(f"{tmp_path}/nothing*")


def test_a_run_that_failed_on_a_parameter_is_not_passed_over(tmp_path):
    written(tmp_path / "good")
    with pytest.raises(ValueError, match="four"):
        begin("sweeps", {"out": tmp_path / "bad", "m": "four"})
    with pytest.raises(ValueError, match="bad: unfinished"):
        hjlib.gather(tmp_path / "*")


MODEL = """
import pathlib, random
import numpy as np
import hjlib

WALL = {"at": 50}
rng = np.random.default_rng()

def f(x):  # a bowl
    centre = float((pathlib.Path(__file__).parent / "centre.txt").read_text())
    return ((x - centre) ** 2).sum() + 7 * (x[0] > WALL["at"]) + NOISE

def method(x, fx, y, fy, m):
    z = 2 * y - x
    fz = yield z
    return (y, fy, z, fz) if fz < fy else (x, fx, y, fy)

limit = {"type": "ineq", "fun": lambda x: 90 - x[1]}
problems = hjlib.Problem("mine", f, [1, 2], 0, bounds=(-99, 99), constraints=limit)
"""


def batch(folder, noise, was, now):
    """Write two folders, with one text replaced in the model's files in between."""
    files = {"model.py": MODEL.replace("NOISE", noise), "centre.txt": "3.25"}
    for out in ("a", "b"):
        for name, text in files.items():
            (folder / name).write_text(text.replace(was, now) if out == "b" else text)
        written(folder / out, folder / "model.py", methods=folder / "model.py", m=ord(out))
    return [folder / "a", folder / "b"]


@pytest.mark.parametrize("noise", ["0", "1e-3 * rng.normal()"])
@pytest.mark.parametrize(
    "was, now, what",
    [
        ("7 *", "8 *", "problem 'mine'"),
        ('"at": 50', '"at": 60', "problem 'mine'"),
        ("3.25", "4.25", "problem 'mine'"),
        ("[1, 2]", "[2, 1]", "problem 'mine'"),
        ("(-99, 99)", "(-99, 98)", "problem 'mine'"),
        ("90 -", "80 -", "problem 'mine'"),
        ("2 * y - x", "3 * y - 2 * x", "method 'method'"),
    ],
)
def test_one_name_for_two_things_is_refused(tmp_path, noise, was, now, what):
    with pytest.raises(ValueError, match=f"{what} in .*a is not the one in .*b:"):
        hjlib.gather(batch(tmp_path, noise, was, now))


@pytest.mark.parametrize("noise", ["0", "rng.normal()", "random.random()", "np.random.rand()"])
def test_a_comment_or_noise_is_no_change(tmp_path, noise):
    assert len(hjlib.gather(batch(tmp_path, noise, "# a bowl", "\n    # a cup"))) == 2


def test_a_users_problem_is_not_the_built_in_one_of_its_name(tmp_path):
    written(tmp_path / "name", "rosenbrock coil-spring")
    written(tmp_path / "object", hjlib.load_problems(["rosenbrock", "coil-spring"]))
    assert len(hjlib.gather(tmp_path / "*")) == 8
    written(tmp_path / "own", [Problem("rosenbrock", lambda x: x @ x, [-1.2, 1], 0)])
    with pytest.raises(ValueError, match="'rosenbrock' in .* is not the one in"):
        hjlib.gather(tmp_path / "*")


@pytest.mark.parametrize("what", ["problem", "method"])
def test_what_a_notebook_defines_itself_is_told_apart(tmp_path, what):
    for k in (1, 2):
        export = begin("sweeps", variables := {"out": tmp_path / str(k)})
        code = f"f = lambda x: x @ x + {k if what == 'problem' else 0}\n"
        code += f"def once(fun, x0): fun(x0 / {k if what == 'method' else 2})"
        exec(code, variables)
        variables["mine"] = [Problem("p", variables["f"], [1], 0)]
        export.data("runs", sweep(variables["mine"], variables["once"]))
        export.finish("Done.")
    with pytest.raises(ValueError, match=f"the {what} '"):
        hjlib.gather(tmp_path / "*")


def test_old_folders_are_told_apart_by_what_they_show(tmp_path):
    for name in "ab":
        shutil.copytree(OLD[4], tmp_path / name)
    assert len(hjlib.gather(tmp_path / "*")) == 2 * len(hjlib.gather(OLD[4]))
    reached = tmp_path / "b/data/sweeps/reached.csv"
    reached.write_text(reached.read_text().replace("41.68", "51.68"))
    with pytest.raises(ValueError, match="'bard' in .*a is not the one in .*b:"):
        hjlib.gather(tmp_path / "*")


def test_another_python_compiles_the_same_f_otherwise(tmp_path):
    folders = batch(tmp_path, "0", "", "")
    manifest = json.loads((file := folders[1] / "data/sweeps/manifest.json").read_text())
    manifest["packages"]["python"] = "3.99"
    manifest["fingerprints"]["problem"]["mine"]["code"] = "other bytecode"
    file.write_text(json.dumps(manifest))
    assert len(hjlib.gather(folders)) == 2
