"""The peers that notebook 04 does not run itself, on its problems. Resumable from ./store.

Name methods on the command line to run only those (see stored.py).
"""

import stored

from hjlib import parameters
from hjlib.export import Export

SUITES = "more-wild more-wild-nonsmooth more-wild-noisy"
METHODS = "cobyqa py-bobyqa nomad pymoo cma-es nelder-mead powell praxis"

if __name__ == "__main__":
    p = parameters.read(problems=SUITES, methods=METHODS, budget=100)
    runs = stored.runs("peers", p)
    export = Export("peers", p)
    export.data("runs", runs)
    print(export.finish(f"{len(runs)} runs of peers on the Moré-Wild problems."))
