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
PARAMETERS = parameters.read(
    problems="cutest", methods=f"{PAPERS} {OTHERS}", delta=[0.2, 1], budget=100
)


def write(runs):
    solved = profiles.scored(runs[runs.delta != 0.2]).groupby("method")["solved"].sum()
    peers = solved.drop(["adaptive", *PAPERS.split()])
    export = Export("cutest", PARAMETERS)
    export.data("runs", runs)
    summary = (
        f"adaptive solves {solved['adaptive']} of {runs.problem.nunique()} CUTEst problems "
        f"(the best peer, {peers.idxmax()}: {peers.max()})."
    )
    print(export.finish(summary))


if __name__ == "__main__":
    write(stored.runs("cutest", PARAMETERS, s2mpj.problems()))
