"""Our methods and the peers on the small constrained CUTEst problems. Resumable from ./store."""

import hjlib
from hjlib import parameters, profiles
from hjlib.export import Export

METHODS = "adaptive hjmds mhjmds slsqp cobyqa nomad"

if __name__ == "__main__":
    p = parameters.read(
        problems="cutest-constrained", methods=METHODS, delta=[0.3, 1, 3], budget=100
    )
    runs = hjlib.sweep(**vars(p), workers=-1, store="store/constrained")
    print(profiles.scored(runs).groupby(["method", "delta"], dropna=False).solved.sum())
    export = Export("constrained", p)
    export.data("runs", runs)
    print(export.finish(f"{len(runs):,} runs on {runs.problem.nunique()} CUTEst problems."))
