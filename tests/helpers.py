import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parent.parent
FIXTURES = ROOT / "tests" / "fixtures"
needs_tex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")


def bowl(x):
    return float(((x - np.arange(1, len(x) + 1)) ** 2).sum())


class Watched:
    """An objective that keeps its own account of the calls it gets."""

    def __init__(self, fun=bowl):
        self.fun, self.points, self.values = fun, [], []

    def __call__(self, x, *args):
        self.points.append(tuple(x.tolist()))
        self.values.append(self.fun(x, *args))
        return self.values[-1]


def contents(folder):
    files = filter(Path.is_file, folder.rglob("*"))
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def step_4(x, fx, y, fy, m):
    """The paper's pattern move, as a user would write it."""
    if fy < fx:
        for _ in range(m - 1):
            z = 2 * y - x
            fz = yield z
            if fz > fy:
                break
            y, fy = z, fz
        return y, fy, y, fy
    for _ in range(m - 1):
        z = (y + x) / 2
        fz = yield z
        if fz < fx:
            return x, fx, z, fz
        if fz > fy:
            break
        y, fy = z, fz
    return x, fx, x, fx


def compile_tables(folder, tables, document):
    """Fail on anything that runs off its column or page, or is missing from the font."""
    body = "".join(table.read_text("utf-8") + "Text.\\clearpage\n" for table in tables)
    assert not re.search(r"\\(resizebox|scalebox|tiny)", body)  # so nothing is set below 7 pt
    assert body.count(r"\label{tab:") == body.count(r"\caption{")
    preamble = rf"\documentclass{document}\usepackage{{booktabs}}\begin{{document}}"
    (folder / "all.tex").write_text(preamble + body + r"\end{document}", "utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "all.tex"]
    for _ in range(2):  # the second pass reads the labels
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    log = (folder / "all.log").read_text(errors="replace")
    assert done.returncode == 0, log[-2000:]
    assert not re.findall(
        "Overfull.*|Float too large.*|Missing character.*|.*multiply defined", log
    )
