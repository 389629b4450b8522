"""Bring a stored table up to date after a change to some solvers, without running the others.

    python benchmarks/cutest.py adaptive newuoa

runs those two, and keeps the rows of the rest. With no names, a script runs every method.
"""

import sys

import pandas as pd

from hjlib import profiles
from hjlib._files import read_table


def chosen(methods):
    """Those named on the command line, or else all."""
    if unknown := set(sys.argv[1:]) - set(methods):
        sys.exit(f"this script does not run {', '.join(unknown)}; it has {', '.join(methods)}")
    return sys.argv[1:] or list(methods)


def read(path):
    table = read_table(path)
    return table.astype({"m": "Int64"}) if "m" in table else table


def updated(old, new):
    """The runs of both, in their order. One that both have is taken from `new`."""
    key = ["problem", *profiles.SETTING]
    both = pd.concat([old, new])
    return both[key].drop_duplicates().merge(both.drop_duplicates(key, keep="last"))[old.columns]
