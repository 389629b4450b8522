"""The scalable functions at n = 32 and 100, against gradient methods. Resumable from ./store.

Name methods on the command line to run only those (see stored.py).
"""

import stored

from hjlib import parameters, profiles
from hjlib.export import Export

METHODS = "adaptive slsqp bfgs hjmds mhjmds"

if __name__ == "__main__":
    p = parameters.read(problems="scalable:32 scalable:100", methods=METHODS, delta=1, budget=100)
    runs = stored.runs("large", p)
    print(profiles.solved_counts(profiles.scored(runs).assign(suite=runs.n), p.budget))
    export = Export("large", p)
    export.data("runs", runs)
    print(export.finish(f"{len(runs)} runs at n = 32 and 100."))
