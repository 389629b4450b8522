"""How often hjlib's verdicts are right, on simulated runs with a known truth.

A function has three problems, which share its difficulty and how well each setting suits it.
"""

import numpy as np
import pandas as pd

from hjlib import claim, profiles
from hjlib._formats.files import shipped

PROBLEMS, REPEATS = 3, 4  # for each function; values of Δ
LIKING, SCATTER = 0.2, 0.4  # of the logarithm of the evaluations: by unit and setting; by run


def race(rng, advantage, functions=22):
    """Simulate two methods. The second needs `advantage` times fewer evaluations."""
    function = np.repeat(np.arange(functions), PROBLEMS)
    difficulty, tables = rng.normal(3.3, 1, functions)[function], []
    for method, factor in (("hjmds", 1), ("mhjmds", advantage)):
        liking = rng.normal(0, 0.4, functions)[function] + rng.normal(0, 0.3, function.size)
        evals = 2 * np.exp(difficulty + liking) / factor
        needed = {"evals_1e-3": evals / 2, "evals_1e-5": evals}
        columns = {name: np.where(each <= 200, each, np.nan) for name, each in needed.items()}
        columns |= {"problem": np.arange(function.size).astype(str), "function": function}
        tables.append(pd.DataFrame(columns | {"method": method, "n": 1}))
    return pd.concat(tables, ignore_index=True)


def false_verdicts(trials):
    """Give the share of trials with equal methods in which a short or a long run gets a verdict."""
    rng = np.random.default_rng(0)
    tables = (claim.paired(race(rng, 1), 100, seed) for seed in range(trials))
    return np.mean([(table.verdict != "within chance").any() for table in tables])


def tuning_study(rng, units, saving, unit="function"):
    """Simulate 36 settings at four Δ. One needs `saving` fewer evaluations, and the rest are equal.

    The units are functions with three problems each, or starts of one problem.
    """
    shape = units, PROBLEMS if unit == "function" else 1, 4, 9, REPEATS
    each, problem, m, alpha, delta = np.indices(shape)
    cost = 3 + rng.normal(0, 1 if unit == "function" else 0.1, (units, 1, 1, 1, 1))
    cost = cost + rng.normal(0, LIKING, (units, 1, 4, 9, 1)) + rng.normal(0, SCATTER, shape)
    kappa = np.exp(cost) * np.where((m == 2) & (alpha == 5), 1 - saving, 1)
    columns = {unit: each, "problem": each * PROBLEMS + problem if unit == "function" else problem}
    columns |= {"m": 2 ** (m + 1), "alpha": 2.0 ** (alpha - 2), "delta": delta + 1}
    columns |= {"kappa": np.where(kappa <= 100, kappa, np.nan), "solved": kappa <= 100}
    return pd.DataFrame({name: v.ravel() for name, v in columns.items()}).assign(method="mhjmds")


def changes_advised(units, saving, trials, unit="function"):
    """Give the shares of trials in which `tuning` advises a change, and the one that saves."""
    rng = np.random.default_rng(0)
    table = pd.concat(
        profiles.tuning(tuning_study(rng, units, saving, unit)) for _ in range(trials)
    )
    changed = table.verdict == "change"
    return changed.mean(), (changed & (table.m == 8) & (table.alpha == 8)).mean()


def changes_advised_when_shuffled(trials):
    """Give the share of changes on notebook 02's runs, with each function's settings shuffled."""
    rng, verdicts = np.random.default_rng(0), []
    runs = profiles.scored(pd.read_csv(shipped("data/sweeps/runs.csv")))
    for _, own in runs.groupby("method"):
        own = own[["method", "problem", "function", "m", "alpha", "delta", "kappa", "solved"]]
        setting = own.groupby(["m", "alpha"], dropna=False).ngroup().to_numpy()
        values = own[["m", "alpha"]].groupby(setting).first().to_numpy()
        function = own.function.factorize()[0]
        for _ in range(trials):
            orders = rng.random((function.max() + 1, len(values))).argsort()
            m, alpha = values[orders[function, setting]].T
            verdicts.append(profiles.tuning(own.assign(m=m, alpha=alpha)).verdict.item())
    return np.mean(np.array(verdicts) == "change")


if __name__ == "__main__":
    for unit, units in (("function", 8), ("function", 12), ("function", 31), ("start", 8)):
        false, _ = changes_advised(units, 0, 1000, unit)
        _, found = changes_advised(units, 0.25, 500, unit)
        print(f"tuning, {units} {unit}s: a false change in {false:.1%}, 25% found in {found:.1%}")
    print(f"tuning, shuffled real runs: a false change in {changes_advised_when_shuffled(300):.1%}")
    print(f"paired, equal methods: some verdict in {false_verdicts(1000):.1%}")
