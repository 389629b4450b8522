"""The package, its environments and its manual."""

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

import hjlib

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
PAGES = [ROOT / "README.md", ROOT / "data/README.md", *sorted(ROOT.glob("docs/*.md"))]
SCALABLE = ["scalable:4", "scalable:12", "scalable:32"]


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
        "import hjlib._cli, hjlib.experiments as e; e.cutest_runs(); e.rough('noise');"
        "[e.stored(name) for name in e.STORED];"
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

    def solved(runs, length):
        """Count the problems that each method solves, as a mean over its settings."""
        column, budget = {"short": ("evals_1e-3", 10), "long": ("evals_1e-5", 100)}[length]
        hits = runs[column] <= budget * (runs.n + 1)
        return hits.groupby([runs.method, runs.problem]).mean().groupby("method").sum()

    def verdicts(name, query):
        return published(name).query(query).verdict.tolist()

    readings = published("paper/readings").set_index("method").evaluations
    claim = published("claim/runs").query("alpha == 1 and (m == 4 or method == 'hjmds')")
    short, long = solved(claim, "short"), solved(claim, "long")
    unrelated = published("unrelated/runs")
    on_cutest, repair = solved(unrelated, "long"), "mhjmds-no-base-move"
    peers = solved(published("cutest/runs").query("problem in @unrelated.problem"), "long")
    constrained = published("constrained/runs").query("f_best == f_best and not delta in [0.3, 3]")
    limited = solved(constrained, "long")
    study, advice = published("sweeps/runs"), published("sweeps/tuning").set_index("method")
    tuned = advice.loc["mhjmds"]

    phrases = [
        f"HJMDS takes {readings['hjmds']} evaluations and MHJMDS {readings['mhjmds']},",
        f"it takes {readings['mhjmds-literal']}.",
        f"solves {short.mhjmds:.1f} of the {claim.problem.nunique()} Moré-Wild problems",
        f"HJMDS {short.hjmds:g}; in long runs, {long.mhjmds:.1f} and {long.hjmds:g}.",
        f"For HJMDS, {advice.verdict.hjmds} α = {advice.alpha.hjmds:g}.",
        f"m = {tuned.m:g} and α = {tuned.alpha:g} save {1 - tuned.ratio:.0%} of the evaluations",
        f"on {tuned.of} smooth problems.",
        f"On {unrelated.problem.nunique()} unconstrained CUTEst problems",
        f"solves {on_cutest[repair]:.1f} of those",
        f"MHJMDS {on_cutest.mhjmds:.1f}. HJMDS solves {on_cutest.hjmds:.1f},",
        f"solves {peers.adaptive:.0f} of the",
        f"SLSQP, well scaled, {peers.slsqp:.0f}.",
        f"Of {constrained.problem.nunique()} CUTEst problems with constraints",
        f"`adaptive` solves {limited.adaptive:.0f}, SLSQP {limited.slsqp:.0f}",
        f"and NOMAD {limited.nomad:.0f}.",
    ]
    readme = " ".join((ROOT / "README.md").read_text("utf-8").split())
    assert [phrase for phrase in phrases if phrase not in readme] == []
    for counts in (peers, limited):
        assert counts[~counts.index.str.startswith("adaptive")].idxmax() == "slsqp"
    classic = pd.concat([study, published("sweeps/larger_runs")]).query("method == 'hjmds'")
    scalable = [problem.name for problem in hjlib.load_problems(SCALABLE)]
    for _, part in classic.groupby(classic.n.where(classic.problem.isin(scalable), 0)):
        for length in ("short", "long"):  # at each n, the smallest Δ is the worst
            assert solved(part.assign(method=part.delta), length).idxmin() == part.delta.min()
    chance = "within chance"
    assert verdicts("claim/primary", "method == 'mhjmds'") == ["more", "fewer", chance, "fewer"]
    assert verdicts("claim/primary", "method != 'mhjmds' and run == 'long'") == [chance] * 2
    assert verdicts("claim/repair", "run == 'long'") == ["more", chance]
    assert verdicts("solvers/leads", "run == 'long'") == [chance]
    assert verdicts("designs/solved", "against == 'slsqp'") == [chance] * 2
    assert (ROOT / "figures/how/steps.gif").stat().st_size < 1e6


@pytest.mark.slow
def test_hjmds_does_well_a_little_above_alpha_1_and_badly_just_below():
    """The figures of docs/methods.md, to within what another CPU may change."""
    grid = {"alpha": [0.9, 0.999, 1, 1.1, 1.25], "delta": [0.03, 0.07, 0.3, 0.7, 3, 7]}
    runs = hjlib.sweep(["scalable:12", "more-wild"], "hjmds", **grid)
    percent = 100 * runs["evals_1e-5"].notna().groupby(runs.alpha).mean()
    page = (ROOT / "docs/methods.md").read_text("utf-8")
    quoted = re.findall(r"(\d+)%", re.search("HJMDS solves .* of its runs at α.*", page)[0])
    assert percent.tolist() == pytest.approx(list(map(float, quoted)), abs=2)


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
