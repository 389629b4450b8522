"""HJMDS and MHJMDS on the unrelated CUTEst problems, at the m and α to take on Moré-Wild.

Those come from the runs of notebook 03, so run that first. Resumable from ./store.
"""

import pandas as pd
import stored
import unrelated

import hjlib
from hjlib import experiments, parameters, profiles
from hjlib.export import Export

METHODS = ["hjmds", "mhjmds"]

if __name__ == "__main__":
    p = parameters.read(problems="cutest", methods=METHODS, delta=unrelated.DELTA, budget=100)
    tuning = profiles.tuning(stored.read("data/claim/runs.csv").query("method in @METHODS"))
    print(tuning)
    problems, untuned, tables = unrelated.problems(), experiments.stored("unrelated"), []
    for row in tuning.fillna({"m": 4}).itertuples():
        if row.verdict == "keep":
            tables.append(untuned[untuned.method == row.method])
        else:
            options = {"m": row.m, "alpha": row.alpha, "delta": p.delta, "budget": p.budget}
            tables.append(
                hjlib.sweep(problems, row.method, **options, workers=-1, store="store/unrelated")
            )
    export = Export("tuned", p)
    export.data("runs", runs := pd.concat(tables, ignore_index=True))
    print(export.finish(f"{len(runs):,} runs on {len(problems)} CUTEst problems."))
