"""The scalable functions at n = 32 and 100, against gradient methods. Resumable from ./store.

HJMDS and MHJMDS also run at notebook 03's six values of Δ, which takes seconds.
Name methods on the command line to run only those (see stored.py).
"""

import stored
from unrelated import DELTA

import hjlib
from hjlib import parameters
from hjlib.export import Export

METHODS = "adaptive slsqp bfgs hjmds mhjmds"

if __name__ == "__main__":
    p = parameters.read(problems="scalable:32 scalable:100", methods=METHODS, delta=1, budget=100)
    runs = stored.runs("large", p)
    more = hjlib.sweep(p.problems, ["hjmds", "mhjmds"], delta=DELTA, budget=p.budget)
    runs = stored.updated(runs, more)
    p.delta += DELTA  # for the manifest
    export = Export("large", p)
    export.data("runs", runs)
    print(export.finish(f"{len(runs)} runs at n = 32 and 100."))
