"""A sweep's progress bar, which also counts the parts of runs that are under way."""

import math
import os
import sys
from typing import Any

from tqdm import tqdm

WATCHED_SECONDS = 1  # before the bar appears, and between its updates
LOG_DELAY, LOG_SECONDS = 3, 30  # the same, where updates cannot overwrite each other
FORMAT = "{l_bar}{bar}| {n:.0f}/{total} [{elapsed}]"
WITH_TIME_LEFT = "{l_bar}{bar}| {n:.0f}/{total} [{elapsed}<{remaining}]"


class Progress:
    """Shows the runs that are `done`, and the time left once there is some work to judge it by."""

    def __init__(self, problems: int, total: int, done: int) -> None:
        self.done = self._at_first = done
        in_notebook = "ipykernel.zmqshell" in sys.modules and _has_kernel()
        watched = in_notebook or (sys.stderr and sys.stderr.isatty())
        self._pace = WATCHED_SECONDS if watched else LOG_SECONDS
        # `hjlib reproduce` passes a notebook's stderr on to its own terminal.
        in_cell = in_notebook and "HJLIB_REPRODUCE" not in os.environ
        self._bar = tqdm(
            desc=f"Runs on {problems} problem{'s' if problems > 1 else ''}",
            total=total,
            initial=done,
            file=_CellOutput() if in_cell else None,
            bar_format=FORMAT,
            delay=WATCHED_SECONDS if watched else LOG_DELAY,
            maxinterval=math.inf,
            miniters=0,
            smoothing=0,
        )
        self.close = self._bar.close

    def show(self, under_way: float = 0) -> None:
        bar, count = self._bar, self.done + under_way
        bar.bar_format = WITH_TIME_LEFT if count > self._at_first else FORMAT
        if bar.update(count - bar.n):
            bar.mininterval = self._pace


def _has_kernel() -> bool:
    from IPython import get_ipython

    return hasattr(get_ipython(), "kernel")


class _CellOutput:
    """A file that is one line of a cell's output. Of stderr, papermill would save every update."""

    encoding = "utf-8"
    _handle: Any = None

    def write(self, text: str) -> None:
        from IPython.display import Pretty, display

        if not text.strip():
            return
        line = Pretty(text.strip())
        if self._handle:
            self._handle.update(line)
        else:
            self._handle = display(line, display_id=True)
