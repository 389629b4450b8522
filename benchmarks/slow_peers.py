"""The peers that are too slow for notebook 04, on its problems. Resumable from ./store."""

import hjlib
from hjlib import parameters
from hjlib.export import Export

SUITES = "more-wild more-wild-nonsmooth more-wild-noisy"

if __name__ == "__main__":
    p = parameters.read(problems=SUITES, methods="cobyqa py-bobyqa nomad", budget=100)
    runs = hjlib.sweep(**vars(p), workers=-1, store="store/peers")
    export = Export("peers", p)
    export.data("runs", runs)
    print(export.finish(f"{len(runs)} runs of the slow peers."))
