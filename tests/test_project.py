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
        "import hjlib._extensions.cli, hjlib.experiments as e; e.cutest_runs(); e.rough('noise');"
        "[e.stored(name) for name in e.STORED];"
        "e.slow_peer_runs(['bard'], 100); print(hjlib.__file__);"
        "exit(hjlib._extensions.cli.main(['reproduce', '1']))"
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

    evidence = published("claim/evidence").set_index("settings")
    primary, tuned = evidence.iloc[0], evidence.loc["best setting, held out"]
    repair, literal = published("claim/repair").iloc[0], published("claim/variants").iloc[-1]
    leads = published("solvers/leads").query("suite == 'unrelated CUTEst' and budget == 100")
    lead, coarse = (leads.set_index("tau").loc[tau] for tau in (1e-5, 1e-3))
    trust = published("solvers/false_successes").set_index("method")
    ours, cma = (trust.loc[name].to_dict("list") for name in ("adaptive", "cma-es"))
    costs = list(zip(ours["median_kappa"], cma["median_kappa"], strict=True))
    limited = published("designs/solved").set_index("method").iloc[:, -1]
    scored = published("constrained/runs").dropna(subset="f_best").problem.nunique()
    readings = published("paper/readings").set_index("method").evaluations
    phrases = [
        f"| HJMDS, the classic method | 38 | {readings['hjmds']} |",
        f"| MHJMDS, the paper's | 24 | {readings['mhjmds']} |",
        f"it takes {readings['mhjmds-literal']}",
        f"MHJMDS solves {primary.mhjmds:g} of {primary.of} benchmark problems",
        f"and HJMDS {primary.hjmds:g} (p = {primary.p:.1g})",
        f"{tuned.mhjmds:g} against {tuned.hjmds:g}",
        f"{repair['the repair solves']:g} of {repair.of} unrelated CUTEst problems",
        f"in place of {repair['it solves']:g}",
        f"at {literal.solved:g} (p = {literal.p:.1g})",
        f"solves {lead.adaptive} of them",
        f"{lead.peer.upper()}, solves {lead['it solves']}",
        f"with {coarse.peer.upper()}, {coarse.adaptive} to {coarse['it solves']}",
        f"solves {sum(ours['solved'])} with {sum(ours['false successes'])} false successes",
        f"CMA-ES {sum(cma['solved'])} with {sum(cma['false successes'])}.",
        *(f"of {one} and {other}" for one, other in costs),
        f"solves {limited['adaptive']} of {scored} CUTEst problems",
        f"SLSQP, {limited['slsqp']}.",
        f"HJMDS solves {limited['hjmds']} and MHJMDS {limited['mhjmds']}.",
    ]
    readme = " ".join((ROOT / "README.md").read_text("utf-8").split())
    assert [phrase for phrase in phrases if phrase not in readme] == []
    curves = published("claim/by_budget")
    papers, repaired = (curves[curves.method == m] for m in ("mhjmds", "mhjmds-no-base-move"))
    assert papers.budget[papers.gain_low > 0].max() == 10
    assert papers.budget[papers.gain_high < 0].min() == 25 and repaired.gain_high.min() >= 0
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
