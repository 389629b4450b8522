"""Every method on the small unconstrained CUTEst problems. Long, and resumable from ./store."""

import s2mpj

import hjlib
from hjlib import parameters, profiles, prose
from hjlib.export import Export

PAPERS = "hjmds mhjmds mhjmds-literal mhjmds-no-base-move"
OTHERS = """adaptive nelder-mead nelder-mead-wide powell cobyqa bfgs slsqp newuoa praxis pymoo
    cma-es py-bobyqa nomad"""

if __name__ == "__main__":
    p = parameters.read(problems="cutest", methods=f"{PAPERS} {OTHERS}", delta=[0.2, 1], budget=100)
    # One sweep, so that every run is scored against the lowest value of them all.
    options = vars(p) | {"problems": s2mpj.problems()}
    runs = hjlib.sweep(**options, workers=-1, store="store/cutest")
    export = Export("cutest", p)
    export.data("runs", runs)
    print(export.finish(prose.standing(profiles.scored(runs[runs.delta != 0.2]))))
