"""What an export can learn from the Jupyter kernel that it runs in."""

import re
from typing import Any, NamedTuple

from IPython import get_ipython


class Execution(NamedTuple):
    """One execution of a cell. Outside IPython, the whole program is one."""

    number: int = 0
    cell: str | None = None

    def repeats(self, earlier: "Execution") -> bool:
        """Tell whether it may be of the same cell, run again."""
        return self.number != earlier.number and self.cell == earlier.cell


def execution() -> Execution:
    """Give the one that is going on."""
    if not (cells := history()):
        return Execution()
    # Jupyter names the cell. papermill does not, but nor does it edit one, so the text will do.
    name = _request().get("metadata", {}).get("cellId")
    return Execution(len(cells), cells[-1] if is_unattended() else name)


def outcome() -> Any:
    """Give IPython's record of the running cell, whose `success` turns False if it fails."""
    shell = get_ipython()
    return shell.displayhook.exec_result if shell else None


def history() -> list[str]:
    """Give the text of each cell that has been run."""
    shell = get_ipython()
    return shell.user_ns.get("In", []) if shell else []


def is_unattended() -> bool:
    """Tell whether a program runs the cells, such as papermill, which takes no typed input."""
    return not _request().get("content", {}).get("allow_stdin", True)


def _request() -> dict[str, Any]:
    return getattr(get_ipython(), "parent_header", {})


def assigned_in(cell: str) -> list[str]:
    """Name the variables that a cell of parameters sets."""
    return re.findall(r"^(\w+) *(?::[^=\n]+)?=", cell, re.MULTILINE)
