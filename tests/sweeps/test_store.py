import errno
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import FIXTURES, Watched, bowl, contents
from pandas.testing import assert_frame_equal

from hjlib import Problem, sweep
from hjlib._methods import OWN_METHODS

pytestmark = pytest.mark.filterwarnings("ignore:.*no longer gives")
MODEL = """
import functools, hjlib, numpy as np
import beside

TABLE = {"weights": np.array([1.0, 2.0])}

def helper(x, power=2):
    return abs(x - 3) ** power

class Model:
    offset = 10
    def __init__(self, scale):
        self.scale = scale
    def __call__(self, x, extra):
        return self.scale * (TABLE["weights"] * helper(x)).sum() + self.offset + extra

def closing_over(shift):
    model = functools.partial(Model(5), extra=20)
    return lambda x: model(x) + shift + beside.term(x)

problems = [hjlib.Problem("model", closing_over(30), [0.5, 0.5])]
"""


@pytest.fixture
def model(tmp_path):
    (tmp_path / "beside.py").write_text("def term(x):\n    return 40\n")
    (tmp_path / "model.py").write_text(MODEL)
    yield tmp_path / "model.py"
    sys.modules.pop("beside", None)


def test_a_rerun_does_nothing_and_a_wider_grid_only_what_is_new(tmp_path, computed):
    first = sweep("bard", delta=[1, 2], store=tmp_path)
    computed.clear()
    assert_frame_equal(sweep("bard", delta=[1, 2], store=tmp_path), first, check_exact=True)
    assert not computed
    wider = sweep("bard", delta=[1, 2, 3], store=tmp_path)
    assert [setting.delta for setting in computed] == [3, 3]
    assert_frame_equal(wider, sweep("bard", delta=[1, 2, 3]), check_exact=True)


@pytest.mark.parametrize(
    "old, new",
    [
        ("[1.0, 2.0]", "[1.0, 9.0]"),
        ("x - 3", "x + 3.1"),
        ("power=2", "power=1"),
        ("offset = 10", "offset = 11"),
        ("Model(5)", "Model(6)"),
        ("extra=20", "extra=21"),
        ("over(30)", "over(31)"),
        ("[0.5, 0.5]", "[0.5, 0.7]"),
        ("0.5])", "0.5], bounds=[(0, 1)] * 2)"),
    ],
)
def test_an_edited_problem_never_gets_old_results(model, old, new):
    store = model.parent / "store"
    before = sweep(f"{model}:problems", budget=2, store=store)
    model.write_text(MODEL.replace(old, new))
    after = sweep(f"{model}:problems", budget=2, store=store)
    assert_frame_equal(after, sweep(f"{model}:problems", budget=2))
    assert not after.equals(before)


def test_an_edited_module_beside_the_problem_counts_too(model):
    options = {"problems": f"{model}:problems", "store": model.parent / "store"}
    assert sweep(**options).fun.tolist() == [100, 100]
    (model.parent / "beside.py").write_text("def term(x):\n    return 400\n")
    assert sweep(**options).fun.tolist() == [460, 460]


@pytest.mark.parametrize("change", [{"budget": 7}, {"eps": 0.1}, {"methods": "mhjmds-literal"}])
def test_other_settings_never_get_old_results(tmp_path, change):
    options = {"problems": "bard", "methods": "mhjmds"}
    sweep(**options, store=tmp_path)
    assert_frame_equal(sweep(**options | change, store=tmp_path), sweep(**options | change))


def test_a_revised_method_or_an_upgraded_peer_never_gets_old_results(
    tmp_path, computed, monkeypatch
):
    sweep("bard", ["hjmds", "adaptive", "powell"], store=tmp_path)
    computed.clear()
    monkeypatch.setitem(OWN_METHODS, "adaptive", OWN_METHODS["adaptive"]._replace(revision=99))
    monkeypatch.setattr("importlib.metadata.version", lambda package: "99.0")
    sweep("bard", ["hjmds", "adaptive", "powell"], store=tmp_path)
    assert [setting.method for setting in computed] == ["adaptive", "powell"]


@pytest.mark.parametrize("vectorized", [False, True])
def test_an_edited_data_file_gives_new_results_and_undoing_the_edit_the_old(
    tmp_path, computed, vectorized
):
    data, store = tmp_path / "data.txt", tmp_path / "store"
    problem = Problem(
        "fit",
        lambda x: ((x - float(data.read_text())) ** 2).sum(axis=-1) + float(data.read_text()),
        [0, 0],
        vectorized=vectorized,
    )
    data.write_text("3")
    assert sweep(problem, store=store).fun.tolist() == [3, 3]
    before = contents(store)
    data.write_text("4")
    with pytest.warns(UserWarning, match="'fit': f no longer gives") as notices:
        assert sweep(problem, store=store).fun.tolist() == [4, 4]
    assert len(notices) == 1 and before.items() < contents(store).items()
    data.write_text("3")
    computed.clear()
    assert sweep(problem, store=store).fun.tolist() == [3, 3] and not computed


@pytest.mark.parametrize("where", [lambda x: abs(x - [1, 2]).max() < 1e-3, lambda x: x[0] > 50])
def test_a_change_far_from_the_start_is_seen(tmp_path, where):
    dip = [0]
    problem = Problem("p", lambda x: bowl(x) - dip[0] * where(x), [9, 9])
    sweep(problem, delta=[1, 64], store=tmp_path)
    dip[0] = 1e6
    assert_frame_equal(sweep(problem, delta=[1, 64], store=tmp_path), sweep(problem, delta=[1, 64]))


@pytest.mark.parametrize(
    "grid", [{"budget": 4}, {"delta": np.linspace(0.1, 2, 30), "budget": 4}, {"delta": [1, 2]}]
)
def test_an_f_with_state_resumes_for_a_tenth_or_a_dozen(tmp_path, computed, grid):
    from scipy import stats

    with open(tmp_path / "notes", "w") as file:
        f = Watched(lambda x: file.write("") - stats.norm.logpdf(x, 1 / 3).sum())
        first = sweep(Problem("p", f, [3]), **grid, store=tmp_path)
        computed.clear()
        f.points.clear()
        assert_frame_equal(sweep(Problem("p", f, [3]), **grid, store=tmp_path), first)
    assert not computed and 0 < len(f.points) <= max(12, first.nfev.sum() / 10)


def test_a_few_witnesses_of_many_short_runs_are_still_of_every_kind(tmp_path):
    bump, options = [0], {"delta": np.linspace(0.5, 2, 20), "budget": 3, "methods": "hjmds"}
    problem = Problem("p", lambda x: bowl(x) - bump[0] * (x[0] > 9), [9])
    sweep(problem, **options, store=tmp_path)
    bump[0] = 1e3
    assert_frame_equal(sweep(problem, **options, store=tmp_path), sweep(problem, **options))


INDENTED = """
def g(x):
    value = (x[0] - 1) ** 2
    if x[0] > 100:
        value += 1
        value += 50 * (x[0] == 77)
    return value
def tried(x):
    value = 1 / x[0]
    try:
        return g(x)
    except ZeroDivisionError:
        return value
def calls(x):
    return g(x)
"""


@pytest.mark.parametrize(
    "name, old, new",
    [
        ("g", "        value += 50", "    value += 50"),
        ("calls", "        value += 50", "    value += 50"),
        ("tried", "    value = 1 / x[0]\n    try:", "    try:\n        value = 1 / x[0]"),
    ],
)
def test_an_edit_of_indentation_that_no_witness_shows_gives_new_runs(
    tmp_path, computed, name, old, new
):
    for source in (INDENTED, INDENTED.replace(old, new)):
        computed.clear()
        exec(source, scope := {})
        sweep(Problem("p", scope[name], [3], 0), delta=0.3, store=tmp_path)
        assert len(computed) == 2


def test_a_script_and_a_notebooks_cells_give_one_key(tmp_path, computed):
    cells = [
        "import numpy as np\n",
        "def f(x):\n    {}\n    return np.sum(np.round(x, decimals=3) ** 2) if x[0] else 0\n",
    ]
    for sources in (["".join(cells).format("")], [cells[0], cells[1].format("'A docstring.'")]):
        computed.clear()
        scope = {}
        for source in sources:
            exec(source, scope)
        sweep(Problem("p", scope["f"], [3]), store=tmp_path)
    assert not computed


def test_a_noisy_f_is_reused_with_one_warning(tmp_path, computed):
    rng = np.random.default_rng(0)
    problems = [Problem(name, lambda x: bowl(x) + rng.normal(), [3]) for name in "ab"]
    first = sweep(problems, store=tmp_path)
    with pytest.warns(UserWarning, match="noisy.*cannot be seen") as notices:
        assert_frame_equal(sweep(problems, store=tmp_path), first)
    assert len(notices) == 1


def test_a_noisy_f_whose_file_has_changed_gets_new_runs(tmp_path):
    rng, data = np.random.default_rng(0), tmp_path / "c"

    def f(x):
        c = float(data.read_text())
        return ((x - c) ** 2).sum() + 100 * c + 1e-9 * rng.normal()

    for c in (1, 5):
        data.write_text(str(c))
        runs = sweep(Problem("p", f, [0]), "hjmds", budget=20, store=tmp_path / "store")
        assert runs.fun.item() == pytest.approx(100 * c)


@pytest.mark.parametrize("kind", [dict, list, lambda one: 200 * one, np.array, pd.Series])
def test_data_that_no_reference_shows_is_part_of_the_key(tmp_path, computed, kind):
    """f also counts its calls beside that data, and is called between the sweeps."""
    walls = {0: 0.0} if kind is dict else kind([0.0])
    state = {"calls": 0, "walls": walls, "points": []}

    def f(x):
        state["calls"] += 1
        state["points"].append(x)
        return bowl(x) + 100 * (abs(x[0] - state["walls"][0]) < 1e-9)

    for place, new in [(77, 2), (77, 0), (78, 2), (78, 0)]:
        walls[0] = place
        computed.clear()
        sweep(Problem("p", f, [3], 0), store=tmp_path)
        f(np.ones(1))
        assert len(computed) == new


STATEFUL = """
import ctypes, random, threading
import numpy as np, pandas as pd, hjlib
from numpy.random import normal

calls, lock, libc = [], threading.Lock(), ctypes.pythonapi
rng, other = np.random.default_rng(), random.Random()
table = pd.DataFrame({"name": ["a", "b"], "y": [1.0, 2.0]})
names = {"a", "b", "c"}

def f(x):
    with lock:
        calls.append(libc)
    noise = rng.normal() + other.random() + normal()
    return (x[0] - table.y.iloc[0]) ** 2 + len(names) + 0 * noise

problems = [hjlib.Problem("p", f, [0])]
"""


def test_state_that_differs_in_every_process_is_no_part_of_the_key(tmp_path, computed):
    (file := tmp_path / "stateful.py").write_text(STATEFUL)
    code = "import hjlib, sys; hjlib.sweep(sys.argv[1], relative=True, store=sys.argv[2])"
    subprocess.run([sys.executable, "-c", code, file, tmp_path / "store"], check=True)
    sweep(file, relative=True, store=tmp_path / "store")
    assert not computed


def test_another_seed_in_f_gives_new_runs(tmp_path):
    def problem(seed):
        rng = np.random.default_rng(seed)
        return Problem("p", lambda x: bowl(x) + rng.normal(), [3], 0)

    sweep(problem(1), store=tmp_path)
    assert_frame_equal(sweep(problem(2), store=tmp_path), sweep(problem(2)))


def test_a_file_that_cannot_be_read_is_an_error_and_is_left_alone(tmp_path, monkeypatch):
    def refuse(path, read=Path.read_bytes):
        if path.name != "store.json":
            raise PermissionError(errno.EACCES, "Permission denied", str(path))
        return read(path)

    sweep("bard", store=tmp_path)
    before = contents(tmp_path)
    with monkeypatch.context() as patch, pytest.raises(PermissionError):
        patch.setattr(Path, "read_bytes", refuse)
        sweep("bard", store=tmp_path)
    assert contents(tmp_path) == before


def test_numpy_on_the_pythonpath(tmp_path):
    (path := tmp_path / "path").mkdir()
    (path / "numpy").symlink_to(os.path.dirname(np.__file__))
    code = "import hjlib, numpy as np; p = hjlib.Problem('p', lambda x: np.linalg.norm(x), [1]);"
    code += "[hjlib.sweep(p, store='store', workers=2) for _ in 'ab']"
    environment = os.environ | {"PYTHONPATH": str(path)}
    subprocess.run(
        [sys.executable, "-Werror::UserWarning", "-c", code],
        env=environment,
        cwd=tmp_path,
        check=True,
    )


KILLED = """
import os, sys, hjlib
from hjlib._sweeps.store import store as _store
save, left = _store.Store.save, [1, 1, 1]
_store.Store.save = lambda *args: (save(*args), left.pop(), left or os._exit(9))
hjlib.sweep(sys.argv[1], delta=[1, 2, 3, 4], store=sys.argv[2])
"""


def test_a_killed_sweep_goes_on_in_another_process(model, computed):
    store = model.parent / "store"
    assert subprocess.run([sys.executable, "-c", KILLED, model, store]).returncode == 9
    resumed = sweep(str(model), delta=[1, 2, 3, 4], store=store)
    assert len(computed) == 8 + 1 - 3  # with the reference
    assert_frame_equal(resumed, sweep(str(model), delta=[1, 2, 3, 4]), check_exact=True)


@pytest.mark.slow
def test_two_sweeps_share_a_store(tmp_path, computed):
    code = "import hjlib, sys; _, d, s = sys.argv; "
    code += "hjlib.sweep('more-wild', delta=d, budget=5, store=s)"
    both = [subprocess.Popen([sys.executable, "-c", code, d, tmp_path]) for d in ("1 2", "2 3")]
    assert [process.wait() for process in both] == [0, 0]
    shared = sweep("more-wild", delta=[1, 2, 3], budget=5, store=tmp_path)
    assert not computed
    assert_frame_equal(shared, sweep("more-wild", delta=[1, 2, 3], budget=5), check_exact=True)


@pytest.mark.parametrize(
    "damage", [lambda b: b[:50], lambda b: b"", lambda b: b.replace(b'"nfev": ', b'"nfev": 1')]
)
def test_a_damaged_file_is_named_and_recomputed(tmp_path, damage):
    first = sweep("bard", store=tmp_path)
    (file,) = tmp_path.glob("*/*.json")
    file.write_bytes(damage(file.read_bytes()))
    with pytest.warns(UserWarning, match=file.name):
        assert_frame_equal(sweep("bard", store=tmp_path), first)


def test_a_full_disk_leaves_earlier_results_whole(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    sweep("bard", store=tmp_path)
    before = contents(tmp_path)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.warns(UserWarning, match="No space"):
        assert len(sweep("bard", delta=[1, 2], store=tmp_path)) == 4
    assert contents(tmp_path) == before


@pytest.mark.parametrize("content", ['{"shop": "mine"}', "", "[1"])
def test_a_users_own_store_json_is_refused_untouched(tmp_path, computed, content):
    (tmp_path / "store.json").write_text(content)
    with pytest.raises(FileExistsError, match="store.json"):
        sweep("bard", store=tmp_path)
    assert contents(tmp_path) == {"store.json": content.encode()} and not computed


def test_nothing_that_a_user_puts_into_a_store_is_touched(tmp_path, computed):
    sweep("bard", store=tmp_path)
    (folder,) = tmp_path.glob("v2-*")
    for path in (folder / "notes.json", folder / "notes.damaged", tmp_path / "store.json"):
        path.write_text(path.name)
    before = contents(tmp_path)
    computed.clear()
    with pytest.warns(UserWarning, match="store.json is damaged") as notices:
        sweep("bard", store=tmp_path)
    assert contents(tmp_path) == before and not computed and len(notices) == 1


def test_a_newer_store_is_refused_by_name(tmp_path):
    (tmp_path / "store.json").write_text(json.dumps({"format": "hjlib-store", "version": 3}))
    with pytest.raises(ValueError, match="hjlib-store version 3"):
        sweep("bard", store=tmp_path)


def test_a_version_1_store_opens_whole(tmp_path, computed):
    store = shutil.copytree(FIXTURES / "store-v1", tmp_path / "store")
    assert sweep("paper", delta=0.2, eps=0.1, store=store).nfev.tolist() == [38, 24]
    assert not computed


def test_a_version_1_store_keeps_its_files_and_gives_all_but_revised_methods(tmp_path, computed):
    store = shutil.copytree(FIXTURES / "store-v1-methods", tmp_path / "store")
    before, then = (
        contents(store),
        pd.read_csv(FIXTURES / "store-v1-methods.csv", converters={"fun": float}),
    )
    options = {"methods": then.method.unique(), "delta": [0.2, 1], "budget": 30, "store": store}
    now = sweep(["paper", f"{FIXTURES}/tilted.py"], **options)
    kept = then.method != "adaptive"
    assert now[kept][["nfev", "fun"]].equals(then[kept][["nfev", "fun"]])
    revised = OWN_METHODS["adaptive"].revision > 1
    assert [setting.method for setting in computed] == ["adaptive"] * (4 * revised + 1)
    assert before.items() < contents(store).items()


def test_a_version_1_store_is_not_used_for_another_f_of_that_name(tmp_path):
    store = shutil.copytree(FIXTURES / "store-v1", tmp_path / "store")
    other, options = Problem("paper", bowl, [2, 3], 0), {"delta": 0.2, "eps": 0.1}
    assert_frame_equal(sweep(other, **options, store=store), sweep(other, **options))


@pytest.fixture
def store_v2(tmp_path):
    """The arguments of the sweep that wrote it, and the user's file."""
    if sys.version_info[:2] != (3, 11):
        pytest.skip("a store serves the Python that wrote it")
    file = Path(shutil.copy(FIXTURES / "branching.py", tmp_path))
    methods = ["hjmds", "mhjmds", f"{file}:halfway", f"{file}:walk"]
    options = {"problems": ["paper", str(file)], "methods": methods, "delta": [0.2, 0.5, 1]}
    store = shutil.copytree(FIXTURES / "store-v2", tmp_path / "store")
    return options | {"budget": 60, "store": store}, file


@pytest.mark.filterwarnings("error")
def test_a_store_of_hjlib_0_2_is_used_with_the_users_own_methods(store_v2, computed):
    options, _ = store_v2
    before = contents(options["store"])
    then = pd.read_csv(FIXTURES / "store-v2.csv", converters={"fun": float})
    now = sweep(**options)[["nfev", "fun"]]
    assert now.values.tolist() == then[then.method != "adaptive"][["nfev", "fun"]].values.tolist()
    assert [setting.eps for setting in computed] == [1e-6]  # the reference alone
    computed.clear()
    assert before.items() < (after := contents(options["store"])).items()
    sweep(**options)
    assert not computed and contents(options["store"]) == after


@pytest.mark.parametrize("used_before", [False, True])
@pytest.mark.parametrize(
    "old, new",
    [("        value += 3", "    value += 3"), ("150", "170"), ("(x + y) / 2", "(x + 3 * y) / 4")],
)
def test_a_store_of_hjlib_0_2_gives_an_edit_no_old_runs(store_v2, used_before, old, new):
    options, file = store_v2
    before = sweep(**options if used_before else options | {"store": None})
    file.write_text(file.read_text().replace(old, new))
    assert_frame_equal(after := sweep(**options), sweep(**options | {"store": None}))
    assert not after.equals(before)


def test_once_taken_over_old_runs_belong_to_that_code_alone(store_v2, computed):
    options, file = store_v2
    sweep(**options)
    computed.clear()
    file.write_text(file.read_text().replace('"steps": 150', '"steps": 150, "unseen": 1'))
    sweep(**options)
    assert [setting.method for setting in computed] == ["walk"] * 6


def test_after_an_edit_of_f_no_method_gets_the_old_runs(store_v2, computed):
    options, file = store_v2
    sweep(**options | {"methods": "hjmds"})
    computed.clear()
    file.write_text(file.read_text().replace("        value += 3", "    value += 3"))
    sweep(**options | {"methods": "mhjmds", "delta": 0.2})
    assert [setting.method for setting in computed] == ["mhjmds", "adaptive"]
