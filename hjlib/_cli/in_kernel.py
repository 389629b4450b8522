"""What a kernel of `hjlib reproduce` does before its notebook's first cell."""

import gc
import os

import matplotlib

import hjlib


def prepare() -> None:
    matplotlib.rcdefaults()  # whatever matplotlibrc says
    os.environ["HJLIB_REPRODUCE"] = "1"  # a sweep's bar then goes to stderr
    # The collector would go through these packages again and again, and for a second at the exit.
    gc.disable()
    for name in dir(hjlib):
        getattr(hjlib, name)
    gc.freeze()
    gc.enable()
