"""What came of the paper's two methods on one problem."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import OptimizeResult

from hjlib._analysis.labels import label
from hjlib._analysis.paper import SETTINGS, misprints, printed_cells, readings
from hjlib._formats.text import Text, apart, for_markdown, listing
from hjlib._methods import Status
from hjlib._problems import Problem, paper_function
from hjlib._prose.sentences import fill

SHORT_STEP = 0.01  # of a variable's size. With less, a search may spend its budget on the way
RESCALE = "Set `relative = True`, with a `delta` of about 0.2 and a smaller `eps`."
ENDINGS = {
    Status.NEVER_FINITE: "f was never finite. Choose an `x0` at which it has a value.",
    Status.UNBOUNDED: "f falls without bound. Make it a `hjlib.Problem` with `bounds`.",
    Status.MAXFEV: "A search was cut off there, before its step had shrunk to ε. A larger `eps` "
    "ends it sooner, if f has a minimum.",
}


def compare(problem: Problem, results: Sequence[OptimizeResult]) -> Text:
    """Say how far each method got on a problem, and what to change if that may be no minimum.

    `results` are its searches, made with ``trace=True``. If they are the paper's own
    experiment, it says how they compare with the printed tables.
    """
    first = results[0]
    is_papers, settings = problem.fun is paper_function, first.trace.settings
    if is_papers and all(np.all(getattr(settings, name) == SETTINGS[name]) for name in SETTINGS):
        return _against_print()
    show = apart([first.trace[0].f, *(end.fun for end in results)])
    ends = [
        f"{label(end.trace.method)} reaches {show(end.fun)} in {end.nfev:,} evaluations"
        for end in results
    ]
    name = "the paper's function" if is_papers else for_markdown(problem.name)
    advice = _advice(problem, max(results, key=lambda end: end.status))
    return Text(f"On {name}, from f = {show(first.trace[0].f)}, {listing(ends)}. {advice}")


def _against_print() -> Text:
    cells = printed_cells()
    errors = misprints(cells)
    return fill(
        "Yes: at the paper's settings HJMDS takes {} evaluations and MHJMDS {}. That is MHJMDS as "
        "the paper's table runs it; as its text states it, it takes {}. Of the tables' {} cells, "
        "{} differ from ours, through {} errors that may come from our damaged copy.",
        *readings()["evaluations"],
        len(cells),
        errors["cells"].sum(),
        len(errors),
    )


def _advice(problem: Problem, end: OptimizeResult) -> str:
    """Name the cause of a search's end: a step that does not suit some variable, if it is that."""
    settings = end.trace.settings
    first = np.where(settings.lower < settings.upper, settings.delta, np.nan)
    shares = first / problem.sizes
    if end.status in (Status.MAXFEV, Status.STEP_TOO_SMALL) and np.nanmin(shares) < SHORT_STEP:
        j = np.nanargmin(shares)
        cause = "The scale is the trouble: the first step is only {:.2g} times the size of {}. "
        return fill(cause, shares[j], f"x{j + 1}") + RESCALE
    if end.status in ENDINGS:
        return ENDINGS[end.status]
    last = first * end.trace.iterations[-1].delta / np.max(settings.delta)
    unresolved = np.flatnonzero(last > np.maximum(problem.sizes, np.abs(end.x)))
    if unresolved.size:
        cause = "The scale is the trouble: even the last step is larger than {} itself. "
        return fill(cause, [f"x{j + 1}" for j in unresolved]) + RESCALE
    return "To see whether that is a minimum, take a smaller `eps`."
