"""The package, its environments and its manual."""

import inspect
import io
import os
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile

import pandas as pd
import pytest
import yaml
from helpers import ROOT
from packaging.requirements import Requirement
from scipy.stats import gmean

import hjlib

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
PAGES = [
    ROOT / "README.md",
    ROOT / "CHANGELOG.md",
    ROOT / "data/README.md",
    *sorted(ROOT.glob("docs/*.md")),
]


def test_the_lock_file_meets_every_requirement():
    lines = (ROOT / "requirements.lock").read_text().splitlines()
    pins = [Requirement(line) for line in lines if not line.startswith("#")]
    extras = [item for extra in PROJECT["optional-dependencies"].values() for item in extra]
    for needed in map(Requirement, PROJECT["dependencies"] + extras):
        versions = [
            spec.version for pin in pins if pin.name == needed.name for spec in pin.specifier
        ]
        assert versions and all(version in needed.specifier for version in versions), needed


def test_the_conda_environment_takes_its_versions_from_the_lock_file():
    python, _, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    constraints, *named, project = pip["pip"]
    assert python.startswith(f"python{PROJECT['requires-python']},<")
    assert constraints == "-c requirements.lock"
    assert named == ["jupyter", "matplotlib", "numpy", "pandas", "papermill"]
    assert project == f"-e .[{','.join(PROJECT['optional-dependencies'])}]"


@pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")
def test_make_says_in_one_line_which_pythons_work(tmp_path):
    for name in ("Makefile", "pyproject.toml", "requirements.lock"):
        shutil.copy(ROOT / name, tmp_path)
    command = ["make", "--no-print-directory", "reproduce", "PYTHON=false"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    [line] = done.stderr.splitlines()
    assert done.returncode and "3.11 to 3.14" in line and "make PYTHON=" in line
    assert not (tmp_path / ".venv").exists()


def test_the_version_is_the_same_in_the_citation():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == hjlib.__version__


@pytest.mark.slow
def test_a_built_wheel_reproduces_in_an_empty_folder(tmp_path):
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site := tmp_path / "site")
    (empty := tmp_path / "empty").mkdir()
    code = (
        "import hjlib._cli, hjlib.experiments as e; e.rough('noise');"
        "[e.stored(name) for name in 'constrained cutest large peers unrelated'.split()];"
        "e.slow_peer_runs(['bard'], 100); print(hjlib.__file__);"
        "exit(hjlib._cli.main(['reproduce', '1']))"
    )
    environment = os.environ | {"PYTHONPATH": str(site)}
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=empty, env=environment)
    assert printed.startswith(bytes(site))
    assert (empty / "data/paper/table2.csv").read_bytes() == (
        ROOT / "data/paper/table2.csv"
    ).read_bytes()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: f"{page.parent.name}/{page.name}")
def test_a_pages_links_lead_somewhere(page):
    for file, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if heading:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: f"{page.parent.name}/{page.name}")
def test_a_pages_code_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "notebooks", "notebooks")  # the examples are run in a clone
    text, namespace = page.read_text("utf-8"), {}
    for name, code in re.findall(r"```python\n(?:# (\w+\.py)\n)?(.*?)```", text, re.DOTALL):
        if name:
            (tmp_path / name).write_text(code, "utf-8")
        else:
            exec(code, namespace)


def test_the_readme_quotes_the_published_results():
    """From git, as `make reproduce` on another CPU rewrites the files themselves."""
    if not ((ROOT / ".git").exists() and shutil.which("git")):
        pytest.skip("this is no git checkout")

    def published(name):
        text = subprocess.check_output(["git", "show", f":data/{name}.csv"], cwd=ROOT)
        return pd.read_csv(io.BytesIO(text))

    def cost(runs, length="long"):
        """Compute each method's cost from its runs."""
        column, budget = {"short": ("evals_1e-3", 10), "long": ("evals_1e-5", 100)}[length]
        needed = runs[column] / (runs.n + 1)
        return needed.where(needed <= budget, 2 * budget).groupby(runs.method).agg(gmean)

    def change(runs, length, method="mhjmds", against="hjmds"):
        costs = cost(runs, length)
        return f"{abs(costs[method] / costs[against] - 1):.0%}"

    def verdicts(name, query):
        return published(name).query(query).verdict.tolist()

    readings = published("paper/readings").set_index("method").evaluations
    both = more_wild, cutest = published("claim/runs"), published("unrelated/runs")
    small, good = ([r[r.delta.isin(steps)] for r in both] for steps in ([0.03, 0.07], [0.17, 0.37]))
    tiny, fifth = (cost(more_wild[more_wild.delta == step]).hjmds for step in (0.007, 0.17))
    repair = [change(runs, "long", "mhjmds-no-base-move", "mhjmds") for runs in both]
    others = cost(published("cutest/runs").query("problem in @cutest.problem and delta != 0.2"))

    phrases = [
        f"{more_wild.problem.nunique()} of Moré and Wild's and {cutest.problem.nunique()} from",
        f"cost {tiny:.0f}, and at 0.17 they cost {fifth:.0f}.",
        *(f"it saves {change(runs, 'short')} on both sets" for runs in small),
        "short runs save {} on Moré-Wild and {} on".format(*(change(r, "short") for r in good)),
        "long runs cost {} and {} more".format(*(change(r, "long") for r in good)),
        f"better on {published('sweeps/runs').problem.nunique()} smooth problems",
        "costs {} less than MHJMDS on Moré-Wild, and {} less".format(*repair),
        f"costs {others.adaptive / cost(good[1]).hjmds:.2f} of HJMDS",
        f"and {others.adaptive / others.slsqp:.2f} of the best other solver",
        f"HJMDS takes {readings['hjmds']} evaluations and MHJMDS {readings['mhjmds']},",
        f"it takes {readings['mhjmds-literal']}.",
    ]
    readme = " ".join((ROOT / "README.md").read_text("utf-8").split())
    assert [phrase for phrase in phrases if phrase not in readme] == []
    assert others.drop("adaptive").idxmin() == "slsqp"
    for runs in both:
        assert cost(runs[runs.delta == 0.007]).idxmin() == "mhjmds-no-base-move"
    chance = "within chance"
    assert verdicts("claim/primary", "run == 'short'") == ["faster", "faster", chance, "faster"]
    assert verdicts("claim/primary", "run == 'long'") == [chance, chance, "slower", chance]
    assert set(verdicts("sweeps/tuning", "method == method")) == {"keep"}
    assert verdicts("solvers/leads", "method == 'adaptive'") == [chance, "faster"]
    assert verdicts("designs/solved", "against == 'slsqp'") == [chance] * 2

    # Notebooks 04 and 06 have the steps that 03 finds good, and 03's conclusion holds.
    for section in ("solvers", "move"):
        assert set(published(f"{section}/runs").query("method == 'hjmds'").delta) == {0.17, 0.37}
    assert published("claim/primary")["Δ"].iloc[-1] == "0.17, 0.37"
    for _, causes in published("claim/causes").query("run == 'long'").groupby("suite"):
        first = causes.sort_values("ratio").iloc[0]
        assert (first.method, first.verdict) == ("mhjmds-no-base-move", "faster")
    assert (ROOT / "figures/how/steps.gif").stat().st_size < 1e6


def test_the_public_modules_load_after_a_plain_import():
    modules = [
        "claim",
        "experiments",
        "export",
        "paper",
        "parameters",
        "plots",
        "profiles",
        "prose",
    ]
    code = "import hjlib, sys; assert 'numpy' not in sys.modules;"
    code += f"[getattr(m, name) for m in map(hjlib.__getattr__, {modules}) for name in m.__all__]"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_manual_lists_every_public_name_once():
    page = (ROOT / "docs/interface.md").read_text("utf-8")
    table = page.partition("## Every public name")[2].partition("\n## ")[0]
    listed = re.findall(r"`(\w+)`", " ".join(re.findall(r"(?m)^\|[^|]*\|([^|]*)\|", table)))
    names = list(hjlib.__all__)
    for module in filter(inspect.ismodule, (getattr(hjlib, name) for name in dir(hjlib))):
        assert {name for name in dir(module) if not name.startswith("_")} == set(module.__all__)
        names += module.__all__
    assert sorted(listed) == sorted(names)
