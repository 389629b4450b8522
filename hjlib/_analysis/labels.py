"""Methods, parameters and columns, by the names that a reader sees."""

import re
from typing import Any

from hjlib._formats.text import SUBSCRIPTS, for_markdown
from hjlib._methods import SWEPT

# A peer that is not here is shown by its name.
METHOD_LABELS = {
    "hjmds": "HJMDS",
    "mhjmds": "MHJMDS",
    "mhjmds-literal": "MHJMDS, literal",
    "mhjmds-no-base-move": "the repair",
    "nelder-mead": "Nelder-Mead",
    "nelder-mead-wide": "Nelder-Mead, wide",
    "powell": "Powell",
    "cobyqa": "COBYQA",
    "bfgs": "BFGS",
    "slsqp": "SLSQP",
    "newuoa": "NEWUOA",
    "praxis": "PRAXIS",
    "pymoo": "pymoo",
    "cma-es": "CMA-ES",
    "py-bobyqa": "Py-BOBYQA",
    "py-bobyqa-noisy": "Py-BOBYQA, noisy",
    "nomad": "NOMAD",
}
# The columns that hjlib's functions give, each with its unit.
COLUMN_LABELS = {
    "suite": "problem set",
    "of": "out of",
    "fun": "final f",
    "f_start": "f at the start",
    "f_best": "best f",
    "f_goal": "solved at\nf up to",
    "median_f": "median\nfinal f",
    "nfev": "evaluations",
    "evals": "evaluations\nto solve",
    "median_evals": "median\nevaluations",
    "kappa": "evaluations to solve\n/ (n + 1)",
    "median_kappa": "median evaluations\n/ (n + 1)",
    "ratio": "ratio of\ncosts",
    "against": "baseline",
    "method_solves": "solved by\nmethod",
    "other_solves": "solved by\nbaseline",
    "baseline_solves": "solved,\nuntuned",
    "tuned_solves": "solved",
    "at": "others held at",
    "view": "runs",
    "delta_from": "Δ from",
    "delta_to": "Δ to",
    "p": "p-value",
    "p_holm": "p-value,\ncorrected",
    "fewer_evals": "starts with fewer\nevaluations",
    "outright": "of those, with\nf no higher",
    "best": "best value",
    "good_from": "good range,\nfrom",
    "good_to": "good range,\nto",
    "effect": "effect, % of\nruns solved",
}
SYMBOLS = {name: each.symbol for name, each in SWEPT.items()} | {"eps": "ε", "tau": "τ"}
LABELS = METHOD_LABELS | COLUMN_LABELS | SYMBOLS


def label(name: Any) -> str:
    """Give the words that a reader sees for a method, a parameter or a column.

    >>> label("x12"), label("mhjmds-no-expansion"), label("hjmds (2)")
    ('x₁₂', 'MHJMDS, no expansion', 'HJMDS (2)')
    """
    if (name := str(name)) in LABELS:
        return LABELS[name]
    if re.fullmatch(r"x[0-9]+", name):
        return name.translate(str.maketrans("0123456789", SUBSCRIPTS[:10]))
    if ablation := re.fullmatch(r"(adaptive|mhjmds)-no-([a-z-]+)", name):
        return f"{label(ablation[1])}, no {ablation[2].replace('-', ' ')}"
    if "\n" in name:
        return "\n".join(map(label, name.split("\n")))
    first, bracket, rest = name.partition(" (")
    return label(first) + bracket + rest if bracket else name


def named(name: str) -> str:
    """Give a method or a problem for a sentence in Markdown. A comma of ours becomes brackets."""
    if name.partition(" (")[0] in COLUMN_LABELS or label(name) == name:
        return for_markdown(name)
    return for_markdown(re.sub(r", (.*)$", r" (\1)", label(name)))
