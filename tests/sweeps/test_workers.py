"""Users' code in real worker processes, under `sweep` and `minimize`."""

import importlib
import io
import os
import signal
import subprocess
import sys
import threading
import time

import cloudpickle
import numpy as np
import pytest
from helpers import bowl
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from hjlib import Problem, minimize, sweep


@pytest.fixture
def modules(tmp_path, monkeypatch):
    """Writes the user's modules, and imports the last."""

    def write(**sources):
        for name, source in sources.items():
            (tmp_path / f"{name}.py").write_text(source)
            sys.modules.pop(name, None)
            written.add(name)
        importlib.invalidate_caches()
        return importlib.import_module(name)

    written = set()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield write
    for name in written:
        sys.modules.pop(name, None)


CONFIG = "k, shift = 0, 0"
SIM = """
import functools, threading
import config

rate, C = 0, 1
{lock}

class Failure(Exception):
    def __init__(self, code, where):
        super().__init__(f"code {{code}} at {{where}}")
        self.code = code

class Engine:
    gain = 1
    def __call__(self, u):
        return self.gain * (u - config.shift) ** 2

def run():
    return (rate - C) ** 2

def reads_config():
    return abs(config.k - C)

@functools.lru_cache
def cached(power):
    return C**power

def accessors():
    held = 0
    def put(u):
        nonlocal held
        held = u
    return put, lambda: (held - 2) ** 2
"""
LOCKS = ["", "lock = threading.Lock()", "config.shift = 9; lock = threading.Lock()"]
# Each leaves a term in t, given one variable u.
TERMS = [
    "sim.rate = u; t = sim.run()",
    "sim.rate = u; t = run()",
    "config.k = u; t = sim.reads_config()",
    "import config as late; late.k = u; t = sim.reads_config()",
    "t = (u - sim.cached(2)) ** 2",
    "t = (u - cached(1)) ** 2",
    "put(u); t = get()",
    "t = engine(u)",
    "globals().update(last=u); t = (lambda: abs(last - 1))()",
    "t = (u - 9) ** 2 if u < 1.1 else fail(u)",
]
MODEL = """
import config, sim
from sim import cached, run
engine, (put, get), last = sim.Engine(), sim.accessors(), 0
def fail(u):
    raise sim.Failure(7, u)
def f(x):
    total = 0
{body}
    return total
"""


def outcome(fun, workers):
    try:
        result, error = minimize(fun, [0.5, 0.9], maxfev=40, workers=workers), None
    except Exception as raised:
        result, error = raised.hjlib_result, (type(raised), str(raised), raised.code)
    # Beside a point that raises, workers have others under way.
    return error or (result.x.tolist(), result.fun, result.nfev)


@pytest.mark.slow
@settings(max_examples=6, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.lists(st.sampled_from(TERMS), min_size=1, max_size=4),
    st.sampled_from(LOCKS),
    st.integers(2, 5),
)
@example(TERMS[:-1], LOCKS[0], 5)
@example(TERMS[:-1], LOCKS[2], 3)
@example(TERMS[-1:], LOCKS[1], 2)
def test_two_workers_give_the_result_of_one(modules, terms, lock, setting):
    body = "\n".join(f"    u = x[{i % 2}]; {term}; total += t" for i, term in enumerate(terms))
    model = modules(config=CONFIG, sim=SIM.format(lock=lock), model=MODEL.format(body=body))
    model.sim.C = model.sim.Engine.gain = model.config.shift = setting
    assert outcome(model.f, workers=2) == outcome(model.f, workers=1)


def test_a_sweep_keeps_each_module_in_one_piece_too(modules):
    body = "\n".join(f"    u = x[0]; {term}; total += t" for term in TERMS[:-1])
    model = modules(config=CONFIG, sim=SIM.format(lock=""), model=MODEL.format(body=body))
    model.sim.C = 5
    problem = Problem("p", model.f, [0])
    assert_frame_equal(sweep(problem, workers=2), sweep(problem), check_exact=True)


def test_what_cannot_travel_comes_from_the_source_and_sees_the_callers_values(modules):
    source = """
import threading
C = 1
class Engine:
    lock = threading.Lock()
    def __call__(self, x):
        with self.lock:
            return (x[0] - C) ** 2
"""
    model = modules(model=source)
    model.C = 5
    assert minimize(model.Engine(), [0], workers=2).x == pytest.approx([5], abs=1e-5)


HOLDERS = """
import atexit, ctypes, ctypes.util, dataclasses, functools, os, sqlite3, threading, types

def kept(resource):
    atexit.register(resource.close)
    return resource

class Sim:
    wall = False
    def __init__(self, resource):
        self.resource = resource
    def get(self):
        return self.wall

@dataclasses.dataclass(slots=True)
class Slots:
    resource: object
    wall: bool = False

class Shared(Sim):
    database = kept(sqlite3.connect(":memory:"))
    @functools.cached_property
    def answer(self):
        return self.database.execute("select 1").fetchone()[0]
    @property
    def seen(self):
        return super().get() and self.answer

class Sealed(Sim):
    def __reduce__(self):
        raise TypeError("not to be pickled")

class Pair(ctypes.Structure):
    _fields_ = [("next", ctypes.c_void_p)]

def switch():
    wall, file = False, kept(open(os.devnull, "w"))
    def put(value):
        nonlocal wall
        wall = value
    return put, lambda: wall and file.write("1")

locked, slots, sealed = Sim(threading.Lock()), Slots(kept(open(os.devnull, "w"))), Sealed(None)
library = Sim(ctypes.CDLL(ctypes.util.find_library("c")))
nested = {"all": [types.SimpleNamespace(sim=Sim(kept(sqlite3.connect(":memory:"))))]}
table, later = {"lock": threading.RLock(), "wall": False}, None
bound = Sim(kept(sqlite3.connect(":memory:"))).get
event, local, (put, get) = threading.Event(), threading.local(), switch()

def walls():
    return [
        locked.wall, slots.wall, sealed.wall, library.wall and library.resource.abs(-1),
        nested["all"][0].sim.wall, table["wall"], later and later.wall, bound(), Shared(0).seen,
        Pair().next is None and Pair.wall, event.is_set(), getattr(local, "wall", 0), get(),
    ]

def f(x):
    # Only on the way, where no check of the start or of the best point would see it.
    return (x[0] - 3) ** 2 + sum(2**i for i, w in enumerate(walls()) if w) * (0.05 < x[0] < 0.2)
"""


@pytest.mark.skipif(os.name == "nt", reason="loads the C library")
def test_what_is_set_beside_a_lock_a_file_or_a_library_reaches_the_workers(modules):
    model = modules(model=HOLDERS)
    model.later = model.Sim(threading.Lock())
    objects = model.locked, model.slots, model.sealed, model.library, model.nested["all"][0].sim
    for each in (
        *objects,
        model.later,
        model.bound.__self__,
        model.Shared,
        model.Pair,
        model.local,
    ):
        each.wall = True
    model.table["wall"] = True
    model.event.set()
    model.put(True)
    two, one = (minimize(model.f, [0], maxfev=9, trace=True, workers=n).trace for n in (2, 1))
    assert [each.f for each in two] == [each.f for each in one]
    assert max(each.f for each in two) == 2.9**2 + (2**13 - 1)


def test_a_resource_that_the_source_does_not_make_is_an_error_before_any_work(modules, tmp_path):
    model = modules(model="files = {}\ndef f(x):\n    return len(files) + x[0] ** 2")
    with open(tmp_path / "out", "w") as model.files["out"]:
        with pytest.raises(TypeError, match="model.files cannot be sent to workers") as caught:
            minimize(model.f, [1], workers=2)
        assert caught.value.hjlib_result.nfev == 0


def test_numpys_errors_are_raised_in_a_worker_as_they_are_here():
    with np.errstate(invalid="raise"), pytest.raises(FloatingPointError):
        minimize(lambda x: np.sqrt(x[0]), [1], workers=2)


def test_a_module_runs_no_second_time_and_an_edit_that_was_not_loaded_does_not_count(
    modules, tmp_path
):
    model = modules(model="C = 3\ndef f(x):\n    return (x[0] - C) ** 2")
    (tmp_path / "model.py").write_text("raise RuntimeError")
    assert minimize(model.f, [0], workers=2).x == pytest.approx([3], abs=1e-5)


LATE = """
import functools, hjlib

@functools.cache
def centre():
    return 2

def f(x):
    import near
    return (x[0] - centre()) ** 2 + near.offset()

problems = hjlib.Problem({name!r}, f, [0])
"""


def late_importer(folder, value):
    (folder / "parts").mkdir(parents=True)
    (folder / "parts" / "far.py").write_text(f"C = {value}")
    (folder / "near.py").write_text("def offset():\n    from parts.far import C\n    return C")
    (folder / "m.py").write_text(LATE.format(name=folder.name))
    return f"{folder}/m.py"


@pytest.mark.parametrize("workers", [1, 2])
def test_a_file_may_cache_and_may_import_its_neighbours_when_called(tmp_path, workers):
    for value in (3, 4):
        file = late_importer(tmp_path / str(value), value)
        assert sweep(file, "hjmds", workers=workers).fun.tolist() == [value]


def test_files_that_would_get_each_others_neighbour_are_refused(tmp_path):
    with pytest.raises(ValueError, match="m.py imports 'near' when called"):
        sweep([late_importer(tmp_path / name, 1) for name in "ab"])


def test_workers_run_the_f_that_the_caller_has_now(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    source = "import os\nC = 1\ndef f(x):\n    return x[0] ** 2 + C + len(os.getenv('EXTRA', ''))\n"
    (tmp_path / "edited_model.py").write_text(source)
    model = importlib.import_module("edited_model")

    def lowest():
        return set(sweep(Problem("p", model.f, [1]), workers=2).fun)

    model.C = 5
    assert lowest() == {5}
    (tmp_path / "edited_model.py").write_text(source.replace("C = 1", "C = 70"))
    importlib.reload(model)
    monkeypatch.setenv("EXTRA", "xx")
    assert lowest() == {72}


def test_a_setting_that_cannot_travel_is_an_error(monkeypatch):
    monkeypatch.setattr(time, "offset", 5, raising=False)
    problem = Problem("p", lambda x: bowl(x) + getattr(time, "offset", 0), [3])
    with pytest.raises(RuntimeError, match="workers' f of problem 'p' gives other values"):
        sweep(problem, workers=2)


@pytest.mark.parametrize("term, logged", [(lambda x: 1, False), (lambda x: x[0] - 3, True)])
def test_minimize_notices_it_at_the_start_or_at_the_best_point(monkeypatch, tmp_path, term, logged):
    monkeypatch.setattr(time, "offset", 5, raising=False)
    log = tmp_path / "log"
    with pytest.raises(RuntimeError, match="workers' f gives other values"):
        minimize(lambda x: bowl(x) + getattr(time, "offset", 0) * term(x), [3], workers=2, log=log)
    assert ('"f"' in log.read_text()) == logged


@pytest.mark.parametrize("workers", [1, 2])
def test_files_in_two_folders_each_get_their_own_helper(tmp_path, workers):
    for name, value in (("a", 1), ("b", 2)):
        (tmp_path / name).mkdir()
        (tmp_path / name / "helper.py").write_text(f"C = {value}")
        problem = f"hjlib.Problem({name!r}, lambda x: x[0] ** 2 + helper.C, [1])"
        (tmp_path / name / "m.py").write_text(f"import helper, hjlib\nproblems = {problem}")
    runs = sweep([f"{tmp_path}/{name}/m.py" for name in "ab"], "hjmds", workers=workers)
    assert runs.fun.tolist() == [1, 2]


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_run_that_kills_its_process_fails_alone(vectorized):
    def fragile(x):
        if (x > 50).any():
            os._exit(1)
        return ((x - 1) ** 2).sum(axis=-1)

    problem = Problem("p", fragile, [0], vectorized=vectorized)
    with pytest.warns(UserWarning, match="1 of 4 runs failed.*killed its process"):
        runs = sweep(problem, "hjmds", delta=[1, 100, 2, 4], workers=2)
    assert (runs.status == "converged").tolist() == [True, False, True, True]


SLOW = """
import sys, time, hjlib
def f(x):
    time.sleep(float(sys.argv[2]))
    return (x[0] - 1 / 3) ** 2
problem = hjlib.Problem("p", f, [3], 0)
runs = hjlib.sweep(problem, delta=range(1, 21), budget=10, store=sys.argv[1], workers=2)
print(runs.to_csv())
"""


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
def test_a_sweep_killed_with_its_workers_resumes_to_the_same_table(tmp_path):
    command = [sys.executable, "-c", SLOW]
    with subprocess.Popen([*command, tmp_path / "a", "0.01"], start_new_session=True) as run:
        while len(list(tmp_path.glob("a/*/*.json"))) < 3 and run.poll() is None:
            time.sleep(0.01)
        os.killpg(run.pid, signal.SIGKILL)
    assert 3 <= len(list(tmp_path.glob("a/*/*.json"))) < 40
    resumed, whole = (subprocess.check_output([*command, tmp_path / s, "0"]) for s in "ab")
    assert resumed == whole and len(list(tmp_path.glob("a/*/*.json"))) == 40


def test_cloudpickle_still_takes_a_function_apart_as_the_payload_expects():
    """If this fails, cloudpickle has changed: adapt `_Packer.reducer_override` in payload.py."""

    def function(x):
        return io.StringIO(x)

    _, (code, *_), (_, slots), *_ = cloudpickle.Pickler(io.BytesIO()).reducer_override(function)
    assert code is function.__code__ and slots["__globals__"] == {"io": io}
