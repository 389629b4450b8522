"""The figure of data and performance profiles."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hjlib._analysis.pooling import with_scores
from hjlib._analysis.profiles import at_accuracies, at_best_settings
from hjlib._analysis.scores import SHORT_BUDGET
from hjlib._analysis.settings import UNNAMED_SUITES, among
from hjlib._figures.axes import budget_ticks, check_axes, share_axis
from hjlib._figures.style import Figure, describe, lines, log_axis, panels
from hjlib._inputs.typed import WIDE, read_grid
from hjlib._scoring import accuracy
from hjlib._tables.cells import check_columns


def profiles(curves: pd.DataFrame, width: str = WIDE, *, tau: Any = None, ax: Any = None) -> Figure:
    """Draw data and performance profiles: a panel for each suite and kind. Higher is better.

    `curves` is what `sweep` or `gather` gives, or the `data` of such a figure. Runs are scored at
    the accuracy `tau`: by default 10⁻⁵, or as `profiles.scored` has scored them. A method with
    several settings is shown at its cheapest, which the legend names.
    With a list such as ``tau=[1e-3, 1e-5]`` there is a data profile for each, as a mean over a
    method's settings, and lines mark the short and the long run of `claim.paired`.
    `width` is "one-column", "two-column" or a length such as "84mm". `ax` is your own Axes: one a
    panel, or a single one for the data profile of all the problems.
    """
    if tau is None and "problem" not in curves:
        check_columns(curves, ["suite", "method", "x", "share"], "plots.profiles")
        return _draw(curves, width, ax)
    check_columns(curves, ["problem", "n", "method", "nfev"], "plots.profiles")
    if np.ndim(tau):
        taus = list(read_grid(accuracy, "tau", tau))
        return _draw(at_accuracies(with_scores(curves), taus), width, ax)
    runs = with_scores(curves, tau)
    if ax is not None and np.size(ax) == 1:
        return _draw(
            at_best_settings(runs.assign(suite="all")).query("profile == 'data'"), width, ax
        )
    return _draw(at_best_settings(runs), width, ax)


def _draw(curves: pd.DataFrame, width: str, ax: Any) -> Figure:
    groups = curves.groupby(among(curves, ["suite", "tau", "profile"]), sort=False)
    check_axes(ax, len(groups))
    looks = lines(curves["method"])
    layout: Any = {"across": curves["tau"].nunique(), "narrowest": 1.5} if "marks" in curves else {}
    with panels(curves, len(groups), width, {"plot": "profiles"}, ax, **layout) as (figure, axes):
        for panel, (_, part) in zip(axes, groups, strict=True):
            methods = part.groupby("method", sort=False)
            for i, (method, curve) in enumerate(methods):
                staggered = (0.3 * (i + 1) / len(methods), 0.3)  # so that markers seldom collide
                look: Any = looks[method] | {"markevery": staggered}
                panel.step(curve["x"], curve["share"], where="post", **look)
            _label_panel(panel, part)
    return figure


def _label_panel(ax: Axes, curves: pd.DataFrame) -> None:
    about, last = curves.iloc[0], curves["x"].max()
    if about.get("profile") == "performance":
        log_axis(ax, "x", base=2)
        describe(ax, xlabel="evaluations / fewest")
    else:
        budget_ticks(ax, last)
        describe(ax, xlabel="evaluations / (n + 1)")
    for run, x, height in (("short", min(SHORT_BUDGET, last), 0.93), ("long", last, 0.06)):
        if run in about.get("marks", ""):
            ax.axvline(x, color="0.5", linewidth=0.7, zorder=0)
            place: Any = {"xycoords": ("data", "axes fraction"), "textcoords": "offset points"}
            ax.annotate(f"{run} run", (x, height), (-3, -3), ha="right", color="0.3", **place)
    ax.set_xlim(1, 1.1 * last)
    share_axis(ax, curves)
    describe(ax, title="" if about["suite"] in UNNAMED_SUITES else about["suite"])
