"""Notebook 03's comparison on the CUTEst problems that are unrelated to Moré and Wild's.

They share their best values with `make cutest`, so run that first. Where a run here gets lower,
both tables are scored again. Resumable from ./store.
"""

import dataclasses

import cutest
import s2mpj
import stored

from hjlib import experiments, parameters
from hjlib.export import Export

METHODS = "hjmds mhjmds mhjmds-no-base-move mhjmds-no-contraction"
DELTA = [0.007, 0.03, 0.07, 0.17, 0.37, 0.83]
# The Moré-Wild functions and close variants of them, which cannot count as unseen. Model-labelled.
RELATIVES = [
    "BARD", "BDQRTIC", "BOX3", "BROWNAL", "BROWNDEN", "CHNROSNB", "CHNRSNBM", "CUBE", "ERRINROS",
    "ERRINRSM", "EXTROSNB", "FLETCHCR", "FREUROTH", "GENROSE", "HEART6LS", "HEART8LS", "HELIX",
    "JENSMP", "KOWOSB", "MANCINO", "MEYER3", "MGH09LS", "MGH10LS", "MGH10SLS", "MGH17LS",
    "MGH17SLS", "NONDIA", "OSBORNEA", "OSBORNEB", "POWELLSG", "ROSENBR", "ROSENBRTU", "WATSON",
]  # fmt: skip


def problems():
    best = experiments.stored("cutest").groupby("problem").f_best.min()
    return [
        dataclasses.replace(problem, f_best=best[problem.name])
        for problem in s2mpj.problems()
        if problem.name.removeprefix("cutest:") not in RELATIVES
    ]


if __name__ == "__main__":
    p = parameters.read(problems="cutest", methods=METHODS, delta=DELTA, relative=True, budget=100)
    sweep, chosen = stored.sweeper("unrelated", p), problems()
    runs, others = sweep(chosen, p.methods), stored.read("data/cutest/runs.csv")
    for problem in chosen:
        own = runs[runs.problem == problem.name]
        if own.fun.min() < problem.f_best - stored.negligible(problem, own):
            problem = dataclasses.replace(problem, f_best=own.fun.min())
            runs = stored.rescored(runs, problem, sweep)
            others = stored.rescored(others, problem, stored.sweeper("cutest", cutest.PARAMETERS))
    cutest.write(others)
    export = Export("unrelated", p)
    export.data("runs", runs)
    print(export.finish(f"{len(runs):,} runs on {runs.problem.nunique()} CUTEst problems."))
