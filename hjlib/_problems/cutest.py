"""CUTEst problems, through the S2MPJ translation that OptiProfiler bundles."""

import functools
import re
from typing import Any

import numpy as np

from hjlib._inputs.checks import Vector, require, unknown
from hjlib._problems.problem import Problem

DEFAULT_MAX_N, MOST_CONSTRAINTS = 12, 20
# Selections leave out these sums of more than 100 groups, which S2MPJ evaluates one by one in
# Python: together they take longer than all the rest. Each still loads by its name.
SLOW = [
    "ARGLINB", "BENNETT5LS", "CHWIRUT1LS", "ENSOLS", "GAUSS1LS", "GAUSS2LS", "GAUSS3LS",
    "FBRAIN3LS", "HAHN1LS", "KIRBY2LS", "MUONSINELS", "NELSONLS", "VESUVIALS", "VESUVIOLS",
    "VESUVIOULS",
]  # fmt: skip
SLOW_CONSTRAINED = ["DIXCHLNG", "DIXCHLNV", "HS89", "HS90", "HS91", "HS92", "HS105"]
# They leave out these too, which fall without bound and so have no best value to score against:
# HIMMELBH as x₁ → −∞, INDEF along (−1, ..., −1), and n10FOLDTRLS along (−1, 1, 0, 0).
UNBOUNDED = ["HIMMELBH", "INDEF", "n10FOLDTRLS"]


def load(spec: str) -> list[Problem]:
    """`spec` is a problem's name, or "n<=N" or "" for the unconstrained ones up to a size."""
    require("optiprofiler", "cutest")
    limit = re.fullmatch(r"n(?:<=|≤)(\d+)", spec or f"n<={DEFAULT_MAX_N}")
    if limit:
        names = _select(ptype="u", maxdim=int(limit[1]), excludelist=SLOW + UNBOUNDED)
        return [_problem(name) for name in names]
    for name in (spec, spec.upper()):  # a few names have lower-case letters
        try:
            _native(name)
        except (ModuleNotFoundError, ValueError):  # no such problem, or no such size
            continue
        return [_problem(name)]
    stem = re.sub(r"[-_]\d+$", "", spec).upper()
    names = _select(ptype="ubln", sizes="all")
    if sized := [f"cutest:{name}" for name in names if name.partition("_")[0] == stem]:
        raise ValueError(f"there is no cutest:{spec}; its sizes are {', '.join(sized)}")
    raise ValueError(unknown("CUTEst problem", spec, names))


def constrained() -> list[Problem]:
    require("optiprofiler", "cutest")
    sizes: Any = {"maxdim": DEFAULT_MAX_N, "maxcon": MOST_CONSTRAINTS}
    return [_problem(name) for name in _select(ptype="ln", excludelist=SLOW_CONSTRAINED, **sizes)]


def _select(sizes: str = "default", **criteria: Any) -> list[str]:
    from optiprofiler.problem_libs.s2mpj import s2mpj_select

    # Stated here so that OptiProfiler's own configuration cannot change the selection.
    fixed = {"variable_size": sizes, "test_feasibility_problems": 0}
    return sorted(s2mpj_select(criteria, library_options=fixed))


@functools.cache
def _native(name: str) -> Any:
    from optiprofiler.problem_libs.s2mpj import s2mpj_load

    return s2mpj_load(name)


def _problem(name: str) -> Problem:
    native = _native(name)
    bounded = np.isfinite([native.xl, native.xu]).any()
    bounds = list(zip(native.xl, native.xu, strict=True)) if bounded else None
    counts = {
        "ineq": native.m_linear_ub + native.m_nonlinear_ub,
        "eq": native.m_linear_eq + native.m_nonlinear_eq,
    }
    constraints = [
        {"type": k, "fun": functools.partial(_slack, name, k)} for k in counts if counts[k]
    ]
    fun, x0 = functools.partial(_evaluate, name), np.clip(native.x0, native.xl, native.xu)
    return Problem(f"cutest:{name}", fun, x0, bounds=bounds, constraints=constraints)


def _slack(name: str, kind: str, x: Vector) -> Vector:
    native = _native(name)
    with np.errstate(all="ignore"):
        if kind == "eq":
            return np.r_[native.aeq @ x - native.beq, native.ceq(x)]
        return np.r_[native.bub - native.aub @ x, -native.cub(x)]


# Stores name their folders by this function's bytecode, so leave it as it is, with its names.
def _evaluate(name: str, x: Vector) -> float:
    with np.errstate(all="ignore"):
        return float(_native(name).fun(x))
