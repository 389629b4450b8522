"""Values as they arrive after papermill's translator, and after its parser for -p."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from papermill.cli import _resolve_type
from papermill.translators import PythonTranslator

import hjlib
from hjlib import parameters

NAMES, STEPS = ["hjmds", "mhjmds"], [1e-05, 0.5, 2.0]
KINDS = [list, tuple, set, frozenset, np.array, pd.Index, lambda v: dict.fromkeys(v).keys()]
KINDS += [lambda v: tuple(np.array(v)), lambda v: list(np.array(v))]


def arrived(name, value):
    return vars(parameters.read(**{name: eval(PythonTranslator.translate(value))}))[name]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "name, values",
    [("methods", NAMES), ("methods", NAMES[:1]), ("delta", STEPS), ("m", [2, 4]), ("x0", [-2, 1])]
    + [("problems", ["a b.py:f", "c.py"])],
)
def test_any_collection_is_a_list(kind, name, values):
    assert arrived(name, kind(values)) == values


@pytest.mark.parametrize(
    "name, value, expected",
    [
        ("m", range(2, 9, 3), [2, 5, 8]),
        ("m", range(4, 1, -2), [4, 2]),
        ("m", np.int64(3), [3]),
        ("eps", np.float32(0.5), 0.5),
        ("x0", (1, -2), [1, -2]),
        ("x0", np.array([1, -2]), [1, -2]),
        ("out", Path("my runs (2)"), "my runs (2)"),
        ("problems", Path("my model.py"), ["my model.py"]),
        ("problems", (Path("a.py"), Path("b.py:f")), ["a.py", "b.py:f"]),
    ],
)
def test_ranges_scalars_and_paths(name, value, expected):
    assert arrived(name, value) == expected


def test_digits_that_numpy_did_not_print_are_not_lost():
    for value in (
        np.logspace(-2, 0, 4),
        np.arange(1, 2000),
        pd.Series(STEPS).to_string(dtype=True),
    ):
        with pytest.raises(ValueError, match=r"\.tolist\(\)"):
            arrived("delta", value)


@pytest.mark.parametrize("resolve", [_resolve_type, str])
@pytest.mark.parametrize("name, wanted", [("store", "a folder"), ("scheduler", "an address")])
def test_false_is_none_and_true_an_error(resolve, name, wanted):
    assert arrived(name, resolve("False")) is None
    with pytest.raises(ValueError, match=f"{name} must be {wanted}"):
        arrived(name, resolve("True"))


@pytest.mark.parametrize(
    "typed, folder", [("2026_12_24", "20261224"), ("007", "7"), ("0.5", "0.5")]
)
@pytest.mark.parametrize("name", ["out", "store"])
def test_a_folder_that_became_a_number_is_used_and_named(capfd, name, typed, folder):
    assert arrived(name, _resolve_type(typed)) == folder
    [line] = capfd.readouterr().err.splitlines()
    assert f"the folder is {folder};" in line and f"-r {name}" in line


@pytest.mark.parametrize("code", ["sys.exit(0)", "problems = sys.exit"])
def test_a_file_that_exits_is_named_with_the_guard(tmp_path, code):
    (file := tmp_path / "script.py").write_text(f"import sys\n{code}")
    with pytest.raises(RuntimeError, match='script.py.* sys.exit.*__name__ == "__main__"'):
        hjlib.load_problems(file)
