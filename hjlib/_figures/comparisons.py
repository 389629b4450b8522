"""Figures that compare methods over many runs. Those that take runs take them as they come."""

import math
import re
import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import LinearSegmentedColormap, LogNorm

from hjlib._analysis import profiles as scores
from hjlib._analysis.labels import label
from hjlib._analysis.pooling import ready
from hjlib._figures.axes import budget_ticks, share_axis
from hjlib._figures.style import LOOKS, Figure, colour_map, describe, lines, log_axis, panels, plain
from hjlib._formats.text import number
from hjlib._inputs.typed import WIDE, read_grid
from hjlib._scoring import SHORT_BUDGET, SHORT_TAU, accuracy, at_accuracy
from hjlib._tables.cells import check_columns

BUDGETS_DRAWN = 100
GAINS = ["gain", "gain_low", "gain_high"]


def profiles(curves: pd.DataFrame, width: str = WIDE, *, tau: Any = None, ax: Any = None) -> Figure:
    """Draw data and performance profiles: a panel for each suite and kind. Higher is better.

    `curves` is what `sweep` or `gather` gives, or some of `profiles.curves`. Runs are scored at the
    accuracy `tau`: by default 10⁻⁵, or as `profiles.scored` has scored them. A method with several
    settings is shown at its best, which the legend names.
    With a list such as ``tau=[1e-3, 1e-5]`` there is a data profile for each, as a mean over a
    method's settings, and lines mark the short and the long run of `claim.paired`.
    `width` is "one-column", "two-column" or a length such as "84mm". `ax` is your own Axes: one a
    panel, or a single one for the data profile of all the problems.
    """
    if are_runs := "problem" in curves or "share" not in curves or np.ndim(tau):
        scored = ["suite", "tau", "kappa"] if "solved" in curves else []
        check_columns(curves, ["problem", "n", "method", "nfev", *scored], "plots.profiles")
    else:
        kind = ["tau", "marks"] if "marks" in curves else ["profile"]
        check_columns(curves, ["suite", *kind, "method", "x", "share"], "plots.profiles")
    if np.ndim(tau):
        return _marked_profiles(_by_accuracy(curves, tau), width, ax)
    if "marks" in curves and not are_runs:
        return _marked_profiles(curves, width, ax)
    alone = ax is not None and np.size(ax) == 1
    if are_runs:
        runs = ready(curves) if tau is None else scores.scored(curves, tau)
        curves = scores.curves(runs.assign(suite="all") if alone else runs, _longest(runs))
    elif tau is not None and set(curves.get("tau", ())) != {tau}:
        raise ValueError(
            f"these curves were not made at tau={tau}, and cannot be scored again: give the runs, "
            "or make the curves from profiles.scored(runs, tau)"
        )
    curves = curves[curves["profile"] == curves["profile"].iloc[0]] if alone else curves
    groups, looks = curves.groupby(["suite", "profile"], sort=False), lines(curves["method"])
    if alone and len(groups) > 1:
        raise ValueError(f"these curves need {len(groups)} Axes, one a suite")
    with panels(curves, len(groups), width, {"plot": "profiles"}, ax) as (figure, axes):
        for panel, ((suite, profile), part) in zip(axes, groups, strict=True):
            methods = part.groupby("method", sort=False)
            for i, (method, curve) in enumerate(methods):
                marks = (0.25 * (i + 1) / len(methods), 0.25)  # staggered, so they seldom collide
                look: Any = looks[method] | {"markevery": marks, "clip_on": False}
                panel.step(curve["x"], curve["share"], where="post", **look)
            if profile == "performance":
                log_axis(panel, "x", base=2)
            unit = "(n + 1)" if profile == "data" else "the best method's"
            about = "" if suite in ("all", "other") else f"{suite}: "
            describe(panel, title=f"{about}{profile} profile", xlabel=f"evaluations / {unit}")
            panel.set_xlim(part["x"].min(), part["x"].max())
            share_axis(panel, part)
    return figure


def _longest(runs: pd.DataFrame) -> int:
    """Give the smallest whole budget that holds every run, also where all failed at once."""
    return max(1, math.ceil((runs["nfev"] / (runs["n"] + 1)).max()))


def _by_accuracy(runs: pd.DataFrame, taus: Any) -> pd.DataFrame:
    """Make each suite's data profile at each τ, with the budgets that `marks` names."""
    runs, parts = runs if "solved" in runs else scores.scored(runs), []
    taus = list(read_grid(accuracy, "tau", taus))
    for suite, part in runs.groupby("suite", sort=False):
        last = _longest(part := ready(part))
        budgets = np.unique(
            np.r_[np.geomspace(1, last, BUDGETS_DRAWN).round(2), min(SHORT_BUDGET, last)]
        )
        for tau in taus:
            marks = ["short"] * (tau == SHORT_TAU) + ["long"] * (tau == taus[-1])
            solved = at_accuracy(part, tau)["kappa"].to_numpy()[:, None] <= budgets
            keys = [part["method"].to_numpy(), part["problem"].to_numpy()]
            shares = pd.DataFrame(solved).groupby(keys, sort=False).mean()
            for method, share in shares.groupby(level=0, sort=False).mean().iterrows():
                labels = {"suite": suite, "tau": tau, "marks": " ".join(marks) or "none"}
                parts.append(
                    pd.DataFrame(labels | {"method": method, "x": budgets, "share": share})
                )
    return pd.concat(parts, ignore_index=True)


def _marked_profiles(curves: pd.DataFrame, width: str, ax: Any) -> Figure:
    groups, looks = curves.groupby(["suite", "tau", "marks"], sort=False), lines(curves["method"])
    layout: Any = {"across": curves["tau"].nunique(), "aspect": 0.66, "narrowest": 1.5}
    with panels(curves, len(groups), width, {"plot": "profiles"}, ax, **layout) as (figure, axes):
        for panel, ((suite, _, marks), part) in zip(axes, groups, strict=True):
            methods, last = part.groupby("method", sort=False), part["x"].max()
            for i, (method, curve) in enumerate(methods):
                look: Any = looks[method] | {"markevery": (0.3 * (i + 1) / len(methods), 0.3)}
                panel.step(curve["x"], curve["share"], where="post", clip_on=False, **look)
            for length in marks.replace("none", "").split():
                x = min(SHORT_BUDGET, last) if length == "short" else last
                panel.axvline(x, color="0.5", linewidth=0.7, zorder=0)
                low = length == "long"
                place: Any = {"ha": "right", "va": "bottom" if low else "top", "color": "0.3"}
                place |= {"xycoords": ("data", "axes fraction"), "textcoords": "offset points"}
                panel.annotate(f"{length} run", (x, 0.02 if low else 0.98), (-3, 0), **place)
            budget_ticks(panel, last, panel.bbox.width / panel.figure.dpi - 0.3)
            panel.set_xlim(1, 1.1 * last)
            title = "" if suite in ("all", "other") else suite
            describe(panel, title=title, xlabel="evaluations / (n + 1)")
            share_axis(panel, part)
    return figure


def winners(starts: pd.DataFrame, width: str = WIDE) -> Figure:
    """Draw `experiments.start_map`: how many times fewer evaluations a method needs, by ε."""
    check_columns(starts, ["eps", "x1", "x2", "nfev_hjmds", "nfev_mhjmds"], "plots.winners")
    ends = [LOOKS["mhjmds"][0], "white", LOOKS["hjmds"][0]]
    shades = colour_map(LinearSegmentedColormap.from_list("", ends))
    groups = starts.groupby("eps", sort=False)
    layout: Any = {"across": 3, "aspect": 1, "narrowest": 1.1}
    with panels(starts, len(groups), width, {"plot": "winners"}, **layout) as (figure, axes):
        for ax, (eps, part) in zip(axes, groups, strict=True):
            counts = part.pivot(index="x2", columns="x1")
            ratio = counts["nfev_mhjmds"] / counts["nfev_hjmds"]
            edges = np.linspace(0, 4, len(ratio) + 1)
            mesh = ax.pcolormesh(edges, edges, ratio, cmap=shades, norm=LogNorm(1 / 8, 8))
            ax.plot(2, 3, "wX", markeredgecolor="k", markersize=8, label="Chen and Du's start")
            ax.plot(2, 1, "wD", markeredgecolor="k", markersize=6, label="the minimum")
            ax.set(box_aspect=1, xticks=[0, 2, 4], yticks=[0, 2, 4])
            describe(ax, title=f"ε = {number(eps)}", xlabel="start x₁", ylabel="start x₂")
        bar = figure.colorbar(mesh, ax=axes, location="bottom", extend="both", aspect=40)
        bar.set_ticks([1 / 8, 1 / 2, 1, 2, 8], labels=["1/8", "1/2", "1", "2", "8"])
        bar.minorticks_off()
        bar.set_label("evaluations of MHJMDS / those of HJMDS")
        figure.set_figheight(figure.get_figheight() + 0.5)
    return figure


def intervals(table: pd.DataFrame, width: str = WIDE, *, title: str = "") -> Figure:
    """Draw `claim.paired` of a dict: each difference in the share solved, with its interval."""
    check_columns(table, ["settings", "suite", *GAINS], "plots.intervals")
    against, method = map(label, table.columns[2:4])
    names = table["settings"] + (", " + table["suite"] if table["suite"].nunique() > 1 else "")
    with panels(table, 1, width, {"plot": "intervals", "title": title}) as (figure, [ax]):
        letters, rows = int(15 * figure.get_figwidth()), -np.arange(len(table))
        names = [plain(textwrap.fill(name, letters // 2 - 3)) for name in names]
        heading = f"{method} against {against}, with 95% intervals. {title}".strip()
        heading = _wrapped(heading, letters)
        figure.suptitle(plain(heading), fontsize="medium")
        row_inches = 0.2 + 0.13 * max(name.count("\n") for name in names)
        figure.set_figheight(0.9 + 0.15 * heading.count("\n") + row_inches * len(table))
        ax.axvline(0, color="0.6", linewidth=0.6)
        ax.hlines(rows, table["gain_low"], table["gain_high"], "k", linewidth=1)
        ax.plot(table["gain"], rows, "ko")
        ax.set_yticks(rows, names)
        ax.set_ylim(0.5 - len(table), 0.5)
        meaning = f"lead in % of problems; right favours {method}"
        describe(ax, xlabel=textwrap.fill(meaning, letters // 2 + 2))
    return figure


def _wrapped(text: str, letters: int) -> str:
    """In lines that never break inside a formula such as "τ = 0.1" or "(n + 1)"."""
    tied = re.sub(" ([=+]) ", "\xa0\\1\xa0", text)
    return textwrap.fill(tied, letters).replace("\xa0", " ")
