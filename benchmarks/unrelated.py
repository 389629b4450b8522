"""Notebook 03's comparison on the CUTEst problems that are unrelated to Moré and Wild's.

They are scored against the best values of `make cutest`. Resumable from ./store.
"""

import dataclasses

import s2mpj

import hjlib
from hjlib import experiments, parameters
from hjlib.export import Export

METHODS, DELTA = "hjmds mhjmds mhjmds-no-base-move", [0.07, 0.2, 0.3, 0.7, 1.1, 2.3]


def problems():
    best = experiments.cutest_runs().query("not related").groupby("problem").f_best.min()
    return [
        dataclasses.replace(problem, f_best=best[problem.name])
        for problem in s2mpj.problems()
        if problem.name in best
    ]


if __name__ == "__main__":
    p = parameters.read(problems="cutest", methods=METHODS, delta=DELTA, budget=100)
    runs = hjlib.sweep(**vars(p) | {"problems": problems()}, workers=-1, store="store/unrelated")
    export = Export("unrelated", p)
    export.data("runs", runs)
    print(export.finish(f"{len(runs):,} runs on {runs.problem.nunique()} CUTEst problems."))
