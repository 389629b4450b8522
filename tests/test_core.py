"""The core stands alone: an extension is loaded only when it is used."""

import ast
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

import hjlib
from hjlib._extensions.adaptive import Parts
from hjlib._methods.catalogue import PARTS

PACKAGE = Path(hjlib.__file__).parent
REPORT = """
import json, sys
print(json.dumps({n: m.__file__ for n, m in sys.modules.items() if n.split(".")[0] == "hjlib"}))
"""


def loaded_by(code, folder):
    code = f"import hjlib\nf = lambda x: x @ x\n{code}\n{REPORT}"
    return json.loads(subprocess.check_output([sys.executable, "-c", code], cwd=folder))


def beyond_the_core(modules):
    found = (re.match(r"hjlib\.(_compat|_extensions\.\w+)", name) for name in modules)
    return {match[1].removeprefix("_extensions.") for match in found if match}


def lines(files):
    return sum(len(Path(file).read_text("utf-8").splitlines()) for file in files)


def test_the_papers_method_and_a_sweep_load_a_small_core_alone(tmp_path):
    modules = loaded_by("hjlib.minimize(f, [1, 2], 'mhjmds'); hjlib.sweep('paper')", tmp_path)
    assert not beyond_the_core(modules) and "hjlib._methods.classic" in modules
    assert lines(modules.values()) < 3800


@pytest.mark.parametrize(
    "code, expected",
    [
        ("hjlib.minimize(f, [1, 2])", {"adaptive"}),
        ("hjlib.Search([1], 'hjmds', log='log').close()", {"log", "changes"}),
        ("hjlib.sweep('paper', store='store')", {"store", "changes", "stacks"}),
        ("hjlib.prose.advice(hjlib.sweep('paper')), hjlib.claim, hjlib.plots, hjlib.export", set()),
        ("hjlib.sweep('paper', 'powell')", {"peers"}),
        ("hjlib.sweep('paper', repeats=2, relative=True)", {"starts"}),
        ("hjlib.sweep(hjlib.Problem('p', abs, 1, vectorized=True), cache=1)", {"stacks", "cache"}),
        ("hjlib.claim.races", {"_compat"}),
    ],
)
def test_each_extension_is_loaded_by_its_use(tmp_path, code, expected):
    assert beyond_the_core(loaded_by(code, tmp_path)) == expected


def test_the_core_imports_beyond_itself_only_inside_functions():
    for path in PACKAGE.rglob("*.py"):
        if not {"_compat", "_notebook.py"} & set(path.parts):
            body = ast.parse(path.read_text("utf-8")).body
            imports = [ast.unparse(n) for n in body if isinstance(n, ast.Import | ast.ImportFrom)]
            outside = (
                "hjlib._compat" if "_extensions" in path.parts else "hjlib._(compat|extensions)"
            )
            assert not [line for line in imports if re.search(outside, line)], path


def test_the_catalogue_knows_each_part_of_adaptive():
    assert Parts._fields == PARTS
