"""The scalable functions at n = 32 and 100, against gradient methods. Resumable from ./store.

HJMDS and MHJMDS have notebook 03's good steps, and the others run as they come.
"""

from hjlib import experiments, parameters
from hjlib.export import Export

GRIDS = {
    "as they come": {"methods": "adaptive slsqp bfgs"},
    "the paper's": {"methods": "hjmds mhjmds", "delta": [0.17, 0.37]},
}

if __name__ == "__main__":
    p = parameters.read(problems="scalable:32 scalable:100", relative=True, budget=100)
    runs = experiments.sweeps(grids=GRIDS, **vars(p), workers=-1, store="store/large")
    export = Export("large", p)
    export.data("runs", runs.drop(columns="grid"))
    print(export.finish(f"{len(runs)} runs at n = 32 and 100."))
