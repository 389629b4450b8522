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


def test_the_conda_environment_is_in_step():
    python, _, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    extras = ",".join(PROJECT["optional-dependencies"])
    assert python == f"python{PROJECT['requires-python']}"
    assert pip == {"pip": ["-r requirements.lock", f"-e .[{extras}]"]}


def test_a_built_wheel_reproduces_in_an_empty_folder(tmp_path):
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site := tmp_path / "site")
    (empty := tmp_path / "empty").mkdir()
    code = (
        "import hjlib._cli, hjlib.experiments as e; e.cutest_runs(); e.rough('noise');"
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
def test_a_pages_code_runs_and_its_links_lead_somewhere(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, namespace = page.read_text("utf-8"), {}
    for name, code in re.findall(r"```python\n(?:# (\w+\.py)\n)?(.*?)```", text, re.DOTALL):
        if name:
            (tmp_path / name).write_text(code, "utf-8")
        else:
            exec(code, namespace)
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", text)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def readme_figures(read):
    """Each figure in the README's table, beside the one in the results that `read` gives."""
    lines = (ROOT / "README.md").read_text("utf-8").splitlines()
    rows = [
        line.strip("|").split("|") for line in lines if re.match(r"\| \w.* \| \d+ / \d+ \|", line)
    ]
    names = ("solved", "cutest", "noise", "false_successes")
    solved, cutest, noise, success = (
        pd.read_csv(io.StringIO(read(f"data/solvers/{name}.csv")), index_col=0, dtype=str)
        for name in names
    )
    table = pd.concat(
        [
            solved,
            cutest.iloc[:, 0],
            noise["1% of f"],
            success["solved"] + " / " + success["false successes"],
        ],
        axis=1,
    )
    stand_ins = {"py-bobyqa": "py-bobyqa-noisy", "nelder-mead-wide": "nelder-mead"}
    assert len(rows) >= 7
    for name, *cells in rows:
        method = name.strip().lower().replace(", ", "-")
        results = table.loc[method].fillna(table.loc[stand_ins.get(method, method)]).fillna("")
        for cell, result in zip(cells, results, strict=True):
            yield (
                name,
                *([float(x) for x in re.findall(r"[\d.]+", text)] for text in (cell, result)),
            )


def test_the_readme_quotes_the_published_results():
    """From git, as `make reproduce` on another CPU rewrites the files themselves."""
    if not ((ROOT / ".git").exists() and shutil.which("git")):
        pytest.skip("this is no git checkout")

    def published(name):
        return subprocess.check_output(["git", "show", f":{name}"], cwd=ROOT, encoding="utf-8")

    for name, quoted, result in readme_figures(published):
        assert quoted == result, name


def test_the_readme_agrees_with_the_results_here_as_a_rerun_must():
    for name, quoted, result in readme_figures(lambda name: (ROOT / name).read_text("utf-8")):
        assert quoted == pytest.approx(result, abs=159**0.5 / 2), name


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
