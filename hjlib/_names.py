"""Methods, parameters and columns, by the names that a reader sees."""

import re
from typing import Any

import pandas as pd

from hjlib._methods import SWEPT
from hjlib._sweeps import PEERS
from hjlib._text import SUBSCRIPTS, for_markdown, number

LABELS = {
    "hjmds": "HJMDS", "mhjmds": "MHJMDS", "mhjmds-literal": "MHJMDS, literal",
    "eps": "ε", "tau": "τ", "fun": "final f", "of": "out of", "evals": "evaluations",
    "f_start": "f at the start", "f_best": "best f", "f_goal": "solved at\nf up to",
    "gain": "difference in points\n[95% interval]", "ratio": "penalised cost ratio\n[95% interval]",
    "mean_kappa": "mean evaluations\n/ (n + 1)", "median_kappa": "median evaluations\n/ (n + 1)",
    "median_evals": "median\nevaluations", "median_f": "median\nfinal f",
    "fewer_evals": "starts with fewer\nevaluations", "outright": "and f\nno higher",
}  # fmt: skip
LABELS |= {name: peer.label for name, peer in PEERS.items()}
LABELS |= {name: parameter.symbol for name, parameter in SWEPT.items()}


def label(name: Any) -> str:
    """
    >>> label("x12"), label("mhjmds-no-base-move"), label("hjmds (2)")
    ('x₁₂', 'MHJMDS, no base move', 'HJMDS (2)')
    """
    name = str(name)
    if re.fullmatch(r"x[0-9]+", name):
        return name.translate(str.maketrans("0123456789", SUBSCRIPTS[:10]))
    if ablation := re.fullmatch(r"(adaptive|mhjmds)-no-([a-z-]+)", name):
        return f"{label(ablation[1])}, no {ablation[2].replace('-', ' ')}"
    first, *rest = re.split(r"( \(|\n)", name, maxsplit=1)
    return label(first) + "".join(rest) if rest else LABELS.get(name, name)


def named(name: str) -> str:
    """A method or a problem, for a sentence in Markdown. A comma of ours becomes brackets."""
    text = label(name)
    return for_markdown(re.sub(r", (.*)$", r" (\1)", text) if text != name else name)


def setting(row: Any) -> str:
    """Those of m, α, Δ and ε that a row has."""
    names = [name for name in (*SWEPT, "eps") if pd.notna(row.get(name))]
    return ", ".join(f"{label(name)} = {number(row[name])}" for name in names)
