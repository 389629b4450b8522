"""Every method on the small unconstrained CUTEst problems. Long, and resumable from ./store.

Name methods on the command line to run only those (see stored.py).
"""

import dataclasses

import s2mpj
import stored

import hjlib
from hjlib import parameters, profiles
from hjlib.export import Export

PAPERS = "hjmds mhjmds mhjmds-literal mhjmds-no-base-move"
OTHERS = """adaptive nelder-mead nelder-mead-wide powell cobyqa bfgs slsqp newuoa praxis pymoo
    cma-es py-bobyqa nomad"""
P = parameters.read(problems="cutest", methods=f"{PAPERS} {OTHERS}", delta=[0.2, 1], budget=100)
MATTERS = 1e-9  # of f(x0) − f_best: a hundredth of the finest accuracy that is scored


def sweep(problems, methods):
    options = vars(P) | {"problems": problems, "methods": methods}
    return hjlib.sweep(**options, workers=-1, store="store/cutest")


def rerun(problems, methods):
    """A problem's best value is the lowest that any run reached. The new runs are scored against
    the stored one, and wherever they have changed it, every method runs again."""
    old = stored.read("data/cutest/runs.csv")
    best = old.groupby("problem")["f_best"].first()
    known = [dataclasses.replace(q, f_best=best[q.name]) for q in problems]
    runs = stored.updated(old, sweep(known, methods))
    lowest = runs.groupby("problem")["fun"].min()
    runs["f_best"] = runs["problem"].map(lowest)
    shift = (lowest - best).abs()
    changed = [q for q in problems if shift[q.name] > MATTERS * (q.fun(q.x0) - best[q.name])]
    print("The best value has changed on", [q.name for q in changed])
    return stored.updated(runs, sweep(changed, P.methods)) if changed else runs


if __name__ == "__main__":
    problems, methods = s2mpj.problems(), stored.chosen(P.methods)
    runs = sweep(problems, methods) if methods == list(P.methods) else rerun(problems, methods)
    solved = profiles.scored(runs[runs.delta != 0.2]).groupby("method")["solved"].sum()
    peers = solved.drop(["adaptive", *PAPERS.split()])
    export = Export("cutest", P)
    export.data("runs", runs)
    summary = (
        f"adaptive solves {solved['adaptive']} of {len(problems)} CUTEst problems "
        f"(the best peer, {peers.idxmax()}: {peers.max()})."
    )
    print(export.finish(summary))
