"""Figures that compare methods over many runs. Those that take runs take them as they come."""

import itertools
import math
import re
import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from matplotlib.ticker import PercentFormatter

from hjlib import profiles as scores
from hjlib._inputs.typed import WIDE
from hjlib._names import label
from hjlib._render.style import Figure, describe, lines, log_axis, panels, plain
from hjlib._results.pooling import PARAMETERS, ready
from hjlib._text import number

ORDER = PARAMETERS[::-1]  # those that most methods use come first
MOST_NAMED = 13  # lines; more could not be told apart
ROUND = (1, 2, 5, 10, 25, 50, 100, 250, 1000)  # the budgets that get a tick
RING: dict[str, Any] = {"ls": "", "marker": "o", "ms": 10, "fillstyle": "none"}


def profiles(
    curves: pd.DataFrame, width: str = WIDE, *, tau: float | None = None, ax: Any = None
) -> Figure:
    """Data and performance profiles: a panel for each suite and kind. Higher is better.

    `curves` is what `sweep` or `gather` gives, or some of `profiles.curves`. Runs are scored at the
    accuracy `tau`: by default 10⁻⁵, or as `profiles.scored` has scored them. A method with several
    settings is shown at its best, which the legend names.
    `width` is "one-column", "two-column" or a length such as "84mm". `ax` is your own Axes: one a
    panel, or a single one for the data profile of all the problems.
    """
    alone = ax is not None and np.size(ax) == 1
    if "profile" not in curves:
        runs = ready(curves) if tau is None else scores.scored(curves, tau)
        budget = math.ceil((runs["nfev"] / (runs["n"] + 1)).max())
        curves = scores.curves(runs.assign(suite="all") if alone else runs, budget)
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
            _share_axis(panel, part)
    return figure


def lead(table: pd.DataFrame, width: str = WIDE) -> Figure:
    """`claim.by_budget`: each method's lead against the budget, with its band.

    A marker shows where the lead, or the lag, is clear. There is a panel for each τ, and a row of
    panels for each suite and baseline.
    """
    shown = table.assign(against=table.get("against", "the baseline"))
    rows, taus = shown.groupby(["suite", "against"], sort=False), shown["tau"].unique()
    looks, across = lines(shown["method"]), len(taus)
    gains = shown.filter(regex="^gain")
    low, high = min(gains.min(axis=None), -1), max(gains.max(axis=None), 1)
    layout: Any = {"across": across, "aspect": min(0.3 * across, 0.85), "narrowest": 0.5}
    with panels(table, len(rows) * across, width, {"plot": "lead"}, **layout) as (figure, axes):
        inches = (figure.get_figwidth() - 0.6) / across - 0.35
        for ax, ((key, part), tau) in zip(axes, itertools.product(rows, taus), strict=True):
            ax.axhline(0, color="0.3", linewidth=0.6)
            for method, curve in part[part["tau"] == tau].groupby("method", sort=False):
                band: Any = {"color": looks[method]["color"], "alpha": 0.2, "linewidth": 0}
                ax.fill_between(curve["budget"], curve["gain_low"], curve["gain_high"], **band)
                clear = ((curve["gain_low"] > 0) | (curve["gain_high"] < 0)).tolist()
                ax.plot(curve["budget"], curve["gain"], markevery=clear, **looks[method])
            log_axis(ax, "x")
            marked = np.union1d(np.intersect1d(part["budget"], ROUND), part["budget"].max())
            _ticks(ax.xaxis, np.log(marked), marked, room=14 * inches, first=[len(marked) - 1])
            ax.set_ylim(1.08 * low, 1.08 * high)
            describe(ax, title=f"τ = {number(tau)}")
            if tau == taus[0]:
                about = "" if key[0] in ("all", "other") else f"{key[0]}:\n"
                describe(ax, ylabel=f"{about}lead over {label(key[1])}\n(% of problems)")
            else:
                ax.set_yticklabels([])
        axes[0].plot([], [], " ", label="marked: the band is off zero")
        describe(axes[-1 - across // 2], xlabel="budget: evaluations / (n + 1)")
        figure.set_figheight(max(figure.get_figheight(), 1.9 * len(rows)))
    return figure


def effects(table: pd.DataFrame, width: str = WIDE) -> Figure:
    """The share of runs solved against each parameter that varies, from runs or from
    `profiles.effects`. A column `mean_kappa` adds a row of panels for the cost, and a column `best`
    rings the values to take. With `problem` and `kappa` in place of `share`, the lines are the
    problems, and each method gets a row of panels."""
    table = table.reset_index(drop=True) if "parameter" in table else scores.effects(table)
    values = table.groupby("parameter")["value"].transform("nunique")
    shown = table[values >= min(values.max(), 2)]
    shown = shown.sort_values("parameter", key=lambda names: names.map(ORDER.index), kind="stable")
    rows, across = _rows_of_effects(shown), shown["parameter"].nunique()
    line = "problem" if "problem" in table else "method"
    looks = lines(table[line])
    if len(looks) > MOST_NAMED and line == "problem":
        looks = dict.fromkeys(looks, {"color": "0.3", "alpha": 0.4, "marker": "."})
    layout: Any = {"across": across, "aspect": 0.3 * across, "narrowest": 0.7}
    count = max(len(rows) * across, 1)
    with panels(table, count, width, {"plot": "effects"}, **layout) as (figure, axes):
        for r, (title, part, measure) in enumerate(rows):
            for i, (_, points) in enumerate(part.groupby("parameter", sort=False)):
                ax = axes[r * across + i]
                if measure == "share":
                    heights = _share_axis(ax, points)
                else:
                    heights = _cost_axis(ax, shown[measure])
                best = points[points["best"]] if "best" in points else points[:0]
                places = _value_axis(ax, points, best, figure.get_figwidth() / across)
                for name, curve in points.sort_values([line, "value"]).groupby(line):
                    ax.plot(places[curve.index], heights[curve.index], clip_on=False, **looks[name])
                for row, name in best[line].items():
                    colour = looks[name]["color"]
                    ax.plot(places[row], heights[row], color=colour, clip_on=False, **RING)
                describe(ax, title=title)
                if i:
                    ax.set(ylabel="", yticklabels=[])
        for ax in axes:
            ax.axison = ax.has_data()
        if "best" in shown and shown["best"].any():
            axes[0].plot([], [], color="k", label="the value to take", **RING)
        if not across:
            describe(axes[0], title="No method here uses m, α or Δ.")
    return figure


def _rows_of_effects(table: pd.DataFrame) -> list[tuple[str, pd.DataFrame, str]]:
    """Each row of panels: its title, its points, and the column that gives their heights."""
    if "problem" in table:
        return [(label(method), part, "kappa") for method, part in table.groupby("method")]
    if "n" in table:
        return [(f"n = {n}", part, "share") for n, part in table.groupby("n")]
    return [("", table, measure) for measure in ("share", "mean_kappa") if measure in table]


def heat(table: pd.DataFrame, width: str = WIDE) -> Figure:
    """The share solved at each α and Δ, from runs or from `profiles.heat`: a panel a method."""
    table = table if "share" in table else scores.heat(table)
    methods = table.groupby("method")
    low = math.floor(10 * min(table["share"].min(), 0.9)) * 10
    high = max(math.ceil(10 * table["share"].max()) * 10, low + 10)
    with panels(table, len(methods), width, {"plot": "heat"}) as (figure, axes):
        for ax, (method, part) in zip(axes, methods, strict=True):
            grid = 100 * part.pivot(index="alpha", columns="delta", values="share")
            edges = [np.arange(size + 1) - 0.5 for size in grid.shape[::-1]]
            mesh = ax.pcolormesh(*edges, grid, cmap="YlGnBu", vmin=low, vmax=high)
            for (row, column), share in np.ndenumerate(grid if max(grid.shape) <= 8 else []):
                ink = "white" if share > low + 0.62 * (high - low) else "black"
                text = "" if math.isnan(share) else f"{share:.0f}"
                ax.text(column, row, text, ha="center", va="center", color=ink)
            for axis, values in ((ax.xaxis, grid.columns), (ax.yaxis, grid.index)):
                _ticks(axis, np.arange(len(values)), values, room=28)
            describe(ax, title=label(method), xlabel="Δ", ylabel="α")
        figure.colorbar(mesh, ax=axes, label=plain(f"% {_solved(table)}"))
    return figure


def winners(starts: pd.DataFrame, width: str = WIDE) -> Figure:
    """`experiments.start_map`: how many times fewer evaluations a method needs, a panel an ε."""
    classic, modified = (look["color"] for look in lines(["hjmds", "mhjmds"]).values())
    shades = LinearSegmentedColormap.from_list("", [modified, "white", classic])
    groups = starts.groupby("eps", sort=False)
    layout: Any = {"across": 3, "aspect": 1, "narrowest": 1.1}
    with panels(starts, len(groups), width, {"plot": "winners"}, **layout) as (figure, axes):
        for ax, (eps, part) in zip(axes, groups, strict=True):
            counts = part.pivot(index="x2", columns="x1")
            ratio = counts["nfev_mhjmds"] / counts["nfev_hjmds"]
            edges = np.linspace(0, 4, len(ratio) + 1)
            mesh = ax.pcolormesh(edges, edges, ratio, cmap=shades, norm=LogNorm(1 / 8, 8))
            ax.plot(2, 3, "wX", markeredgecolor="k", markersize=8, label="the paper's start")
            ax.plot(2, 1, "w*", markeredgecolor="k", markersize=10, label="the minimum")
            ax.set(box_aspect=1, xticks=[0, 2, 4], yticks=[0, 2, 4])
            describe(ax, title=f"ε = {number(eps)}", xlabel="start x₁", ylabel="start x₂")
        bar = figure.colorbar(mesh, ax=axes, location="bottom", extend="both", aspect=40)
        bar.set_ticks([1 / 8, 1 / 2, 1, 2, 8], labels=["1/8", "1/2", "1", "2", "8"])
        bar.minorticks_off()
        bar.set_label("evaluations of MHJMDS / HJMDS")
        figure.set_figheight(figure.get_figheight() + 0.5)
    return figure


def intervals(table: pd.DataFrame, width: str = WIDE, *, title: str = "") -> Figure:
    """`claim.paired`: each difference in the share solved, with its interval."""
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


def _ticks(axis: Any, places: Any, values: Any, room: float, first: Any = ()) -> None:
    """Ticks for the values of a grid, thinned until their labels fit in `room` characters.
    Those with the indices in `first` are the last to go."""
    names = ["any" if math.isnan(value) else f"{value:.3g}" for value in values]
    shares, kept = (places - places[0]) / (np.ptp(places) or 1), list[int]()
    for i in (*first, *range(len(names))):
        if all(
            abs(shares[i] - shares[j]) * room > len(names[i] + names[j]) / 2 + 0.5 for j in kept
        ):
            kept.append(i)
    ticks = values if axis.get_scale() == "log" else places
    axis.set_ticks([ticks[i] for i in sorted(kept)], [names[i] for i in sorted(kept)])


def _value_axis(ax: Axes, points: pd.DataFrame, best: pd.DataFrame, inches: float) -> pd.Series:
    """The places of the points. The values stand evenly, so that each has room for its label."""
    values = np.unique(points["value"])
    first = np.searchsorted(values, best["value"])
    _ticks(ax.xaxis, np.arange(len(values)), values, 13 * (inches - 0.55), first)
    ax.set_xlim(-0.4, len(values) - 0.6)
    describe(ax, xlabel=label(points["parameter"].iloc[0]))
    return points["value"].rank(method="dense") - 1


def _solved(table: pd.DataFrame) -> str:
    return f"solved at τ = {number(table['tau'].iloc[0])}" if "tau" in table else "solved"


def _share_axis(ax: Axes, part: pd.DataFrame) -> pd.Series:
    ax.set(ylim=(-0.02, 1.02), ylabel=plain(_solved(part)))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.grid(axis="y", color="0.92", linewidth=0.5)
    if not part["share"].any():
        ax.text(0.5, 0.55, "nothing\nsolved", ha="center", transform=ax.transAxes)
    return part["share"]


def _cost_axis(ax: Axes, costs: pd.Series) -> pd.Series:
    """The heights of the points. Runs that solved nothing lie in a band above the rest."""
    low, high = costs.agg(["min", "max"]).fillna(1) * [0.8, 1.25]
    band = (high / low) ** 0.12
    log_axis(ax, "y")
    round_values = (t * 10**k for k in range(-3, 9) for t in (1, 1.5, 2, 3, 5, 7))
    ticks = [value for value in round_values if low <= value <= high]
    ticks = ticks[:: math.ceil(len(ticks) / 5)]
    names = [f"{tick:g}" for tick in ticks]
    if costs.isna().any():
        ax.axhspan(high, high * band**2, color="0.92")
        ticks, names = [*ticks, high * band], [*names, "never"]
    ax.set_yticks(ticks, names)
    ax.set(ylim=(low, high * band**2), ylabel="evaluations to solve\n/ (n + 1)")
    return costs.fillna(high * band)
