"""Scores and profiles from the table that `sweep` gives. Unsolved problems always count."""

import numpy as np
import pandas as pd

from hjlib import parameters
from hjlib._problems import ACCURACIES, origins

__all__ = [
    "at_best",
    "at_stop",
    "by_problem",
    "by_setting",
    "curves",
    "effects",
    "heat",
    "leaders",
    "losses",
    "scored",
    "solved_counts",
]

PARAMETERS = ["m", "alpha", "delta"]
SETTING = ["method", *PARAMETERS]


def scored(runs: pd.DataFrame, tau: float = 1e-5) -> pd.DataFrame:
    """The runs, with the columns that the other functions here need.

    `evals` is the evaluations needed for accuracy τ, `kappa` the same in units of n + 1, and
    `solved` whether it was reached. `suite` and `function` say where the problem comes from.
    """
    tau = parameters.read(tau=tau).tau
    column = {value: name for name, value in ACCURACIES.items()}[tau]
    origin = runs["problem"].map(origins(runs["problem"].unique()))
    evals = runs[column].astype(float)
    return runs.assign(
        suite=origin.str[0],
        function=origin.str[1],
        evals=evals,
        kappa=evals / (runs["n"] + 1),
        solved=evals.notna(),
        tau=tau,
    )


def by_setting(runs: pd.DataFrame, top: int | None = None) -> pd.DataFrame:
    """Each method's settings, best first: most problems solved, then lowest mean κ on those."""
    groups = runs.groupby(SETTING, dropna=False, sort=False)
    table = groups.agg(
        solved=("solved", "sum"), of=("solved", "size"), mean_kappa=("kappa", "mean")
    )
    table = table.reset_index().sort_values(
        ["method", "solved", "mean_kappa"], ascending=[True, False, True]
    )
    return table.groupby("method").head(top or len(table)).round({"mean_kappa": 1})


def at_best(runs: pd.DataFrame, chosen_on: pd.DataFrame | None = None) -> pd.DataFrame:
    """The runs at each method's best setting, as judged on these runs or on others."""
    return runs.merge(by_setting(runs if chosen_on is None else chosen_on, top=1)[SETTING])


def leaders(runs: pd.DataFrame, count: int) -> pd.DataFrame:
    """The runs of the `count` methods that solve most."""
    top = runs.groupby("method", sort=False)["solved"].sum().nlargest(count).index
    return runs[runs["method"].isin(top)]


def effects(runs: pd.DataFrame) -> pd.DataFrame:
    """The share of runs solved at each value of each parameter, over all values of the others.

    For `experiments.one_at_a_time` it is by n too, and the others are held at their centre.
    """
    if "varied" in runs:
        parts = runs.groupby(["size", "varied"], sort=False)
        return pd.concat(
            effects(
                part.drop(columns=["varied"]).assign(**dict.fromkeys({*PARAMETERS} - {name}))
            ).assign(n=n)
            for (n, name), part in parts
        ).reset_index(drop=True)
    long = runs.melt(["method", "solved"], PARAMETERS, "parameter").dropna(subset="value")
    long = long.astype({"value": float}).groupby(["parameter", "method", "value"])
    return long["solved"].mean().reset_index(name="share").assign(**_tau(runs))


def heat(runs: pd.DataFrame) -> pd.DataFrame:
    """The share of runs solved at each α and Δ, over all m."""
    groups = runs.groupby(["method", "alpha", "delta"], dropna=False)
    return groups["solved"].mean().reset_index(name="share").assign(**_tau(runs))


def by_problem(runs: pd.DataFrame) -> pd.DataFrame:
    """The evaluations that each method needed on each problem, or NA if it did not solve it."""
    sizes = runs[["problem", "n"]].drop_duplicates()
    return sizes.join(_wide(runs, "evals").astype("Int64"), on="problem")


def solved_counts(runs: pd.DataFrame, budget: int) -> pd.DataFrame:
    """Problems solved within a quarter of the budget, and within all of it, as "a / b"."""
    columns = {}
    for suite, part in runs.groupby("suite", sort=False):
        kappa = _wide(part, "kappa")
        early, late = ((kappa <= limit).sum().astype(str) for limit in (budget / 4, budget))
        columns[f"{suite} ({len(kappa)})"] = early + " / " + late
    return pd.DataFrame(columns).rename_axis("method").reset_index()


def losses(runs: pd.DataFrame, factor: float = 2) -> pd.DataFrame:
    """The problems that another method solved and `adaptive` did not, or not within `factor`
    times that method's evaluations."""
    others = runs[runs["solved"] & (runs["method"] != "adaptive")]
    best = others.loc[others.groupby("problem", sort=False)["evals"].idxmin()]
    ours = runs[runs["method"] == "adaptive"].set_index("problem")["evals"].rename("adaptive")
    table = best.join(ours, on="problem")
    table = table[~(table["adaptive"] <= factor * table["evals"])]
    table = table[["problem", "suite", "method", "evals", "adaptive"]]
    return table.astype({"evals": int, "adaptive": "Int64"})


def curves(runs: pd.DataFrame, budget: int) -> pd.DataFrame:
    """Each suite's data and performance profiles, as the corners of their step functions.

    `share` is the share of problems solved within x·(n + 1) evaluations (Moré and Wild), or
    within x times those of the best method on the problem (Dolan and Moré).
    """
    parts = []
    for suite, part in runs.groupby("suite", sort=False):
        evals = _wide(part, "evals")
        ratios = evals.div(evals.min(axis=1), axis=0)
        widest = np.fmax(2, 1.2 * ratios.max(axis=None))
        kinds = {"data": (_wide(part, "kappa"), 0, budget), "performance": (ratios, 1, widest)}
        for profile, (costs, first, last) in kinds.items():
            for method, cost in costs.items():
                x = np.unique([first, *cost.dropna(), last])
                share = np.searchsorted(np.sort(cost), x, side="right") / len(cost)
                labels = {"suite": suite, "profile": profile, "method": method, **_tau(runs)}
                parts.append(pd.DataFrame(labels | {"x": x, "share": share}))
    return pd.concat(parts, ignore_index=True)


def at_stop(runs: pd.DataFrame) -> pd.DataFrame:
    """The paper's measure, from runs with an `eps` column: the evaluations until Δ ≤ ε, and how
    far f then is above the best value. A count that the budget ended has a ">"."""
    runs = runs.assign(
        evaluations=np.where(runs["status"] == "maxfev", ">", "") + runs["nfev"].astype(str),
        gap=(runs["fun"] - runs["f_best"]).map("{:.2g}".format).astype(float),
    )
    keys = ["problem", "eps"]
    table = runs[keys].drop_duplicates()
    for method, part in runs.groupby("method", sort=False):
        names = {"evaluations": f"{method}\nevaluations", "gap": f"{method}\nf − best"}
        table = table.merge(part[[*keys, *names]].rename(columns=names), on=keys)
    return table


def _tau(runs: pd.DataFrame) -> dict[str, float]:
    return {"tau": runs["tau"].iloc[0]} if "tau" in runs and len(runs) else {}


def _wide(runs: pd.DataFrame, column: str) -> pd.DataFrame:
    """A row a problem and a column a method."""
    if runs.duplicated(["problem", "method"]).any():
        raise ValueError("this needs one setting of each method: choose one, as `at_best` does")
    return runs.pivot(index="problem", columns="method", values=column)[runs["method"].unique()]
