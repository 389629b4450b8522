"""Every method on the small unconstrained CUTEst problems. Long, and resumable from ./store.

Name methods on the command line to run only those (see stored.py).
"""

import s2mpj
import stored

from hjlib import parameters, profiles
from hjlib.export import Export

PAPERS = "hjmds mhjmds mhjmds-literal mhjmds-no-base-move"
OTHERS = """adaptive nelder-mead nelder-mead-wide powell cobyqa bfgs slsqp newuoa praxis pymoo
    cma-es py-bobyqa nomad"""

if __name__ == "__main__":
    p = parameters.read(problems="cutest", methods=f"{PAPERS} {OTHERS}", delta=[0.2, 1], budget=100)
    runs = stored.runs("cutest", p, s2mpj.problems())
    solved = profiles.scored(runs[runs.delta != 0.2]).groupby("method")["solved"].sum()
    peers = solved.drop(["adaptive", *PAPERS.split()])
    export = Export("cutest", p)
    export.data("runs", runs)
    summary = (
        f"adaptive solves {solved['adaptive']} of {runs.problem.nunique()} CUTEst problems "
        f"(the best peer, {peers.idxmax()}: {peers.max()})."
    )
    print(export.finish(summary))
