"""HJMDS and MHJMDS on the unrelated CUTEst problems, at the m and α that are best on Moré-Wild.

Those come from the runs of notebook 03, so run that first. Resumable from ./store.
"""

import pandas as pd
import stored
import unrelated

import hjlib
from hjlib import parameters, profiles
from hjlib.export import Export

METHODS = ["hjmds", "mhjmds"]

if __name__ == "__main__":
    p = parameters.read(problems="cutest", methods=METHODS, delta=unrelated.DELTA, budget=100)
    tuning, problems, tables = (
        profiles.scored(stored.read("data/claim/runs.csv")),
        unrelated.problems(),
        [],
    )
    for method in METHODS:
        own = tuning[tuning.method == method].fillna({"m": 4})
        m, alpha = own.groupby(["m", "alpha"]).solved.mean().idxmax()
        print(f"{method}: m = {m}, α = {alpha}")
        options = {"m": m, "alpha": alpha, "delta": p.delta, "budget": p.budget}
        tables.append(hjlib.sweep(problems, method, **options, workers=-1, store="store/unrelated"))
    export = Export("tuned", p)
    export.data("runs", runs := pd.concat(tables, ignore_index=True))
    print(export.finish(f"{len(runs):,} runs on {len(problems)} CUTEst problems."))
