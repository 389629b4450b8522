"""Sentences made from results, so that other parameters cannot leave a false one."""

import itertools
import re
from collections.abc import Iterable
from typing import Any

import pandas as pd

from hjlib import profiles
from hjlib._methods import METHODS, OWN_METHODS
from hjlib._render import for_markdown, label, number, setting

__all__ = [
    "Text",
    "advice",
    "best",
    "cause",
    "counts",
    "leads",
    "parts",
    "recommendation",
    "scoring",
    "sides",
    "solved_caption",
    "standing",
    "tally",
    "verdict",
    "weaknesses",
]


class Text(str):
    """Markdown, which a notebook shows as prose."""

    def _repr_markdown_(self) -> str:
        return str(self)


def solved_caption(tau: float, budget: int) -> str:
    """For `profiles.solved_counts`.

    >>> solved_caption(1e-5, 100)
    'Problems solved at τ = 10⁻⁵ within 25 / 100 times (n + 1) evaluations.'
    """
    limits = f"{budget / 4:g} / {budget}"
    return f"Problems solved at τ = {number(tau)} within {limits} times (n + 1) evaluations."


def scoring(parameters: Any) -> str:
    """For a caption: what counts as solved, from the `tau` and `budget` of `parameters.read`."""
    return f"Solved is τ = {number(parameters.tau)} within {parameters.budget}·(n + 1) evaluations."


def _name(method: str) -> str:
    return for_markdown(re.sub(r", (.*)", r" (\1)", label(method)))


def counts(outcomes: pd.DataFrame) -> Text:
    """From `paper.outcomes`."""
    each = (
        f"{_name(row.method)} takes {row.evaluations} evaluations to reach f = {number(row.f)}"
        for row in outcomes.itertuples()
    )
    return Text(f"{'; '.join(each)}.")


def best(runs: pd.DataFrame) -> Text:
    """Each method's best setting, and its worst."""
    sentences = []
    for method, table in profiles.by_setting(runs).groupby("method"):
        top, worst = table.iloc[0], table["solved"].min()
        text = f"{_name(method)} solves {top['solved']} of {top['of']} problems"
        if top["solved"] > worst:
            text += f" at its best setting ({setting(top)}), and {worst} at its worst"
            edges = [label(p) for p in profiles.PARAMETERS if _on_edge(p, top[p], table[p])]
            if edges:
                text += f"; the best is on the grid's edge in {_listing(edges)}"
        elif len(table) > 1:
            text += " at every setting"
        sentences.append(f"{text}.")
    return Text(" ".join(sentences))


def advice(runs: pd.DataFrame) -> Text:
    """From `profiles.effects`: the value of each parameter that solves most, and by how much."""
    if not runs["solved"].any():
        return Text("No run solved its problem within the budget, so there is no advice.")
    lines = []
    for (method, name), part in profiles.effects(runs).groupby(["method", "parameter"]):
        top, worst = part.loc[part["share"].idxmax()], part.loc[part["share"].idxmin()]
        gap = 100 * (top["share"] - worst["share"])
        if len(part) > 1 and gap < 3:
            lines.append(f"- {_name(method)}: {label(name)} hardly matters ({gap:.1f} points).")
        elif len(part) > 1:
            lines.append(
                f"- {_name(method)}: {label(name)} = {top['value']:g} does best ({top['share']:.0%}"
                f" of runs solved), and {worst['value']:g} worst ({worst['share']:.0%})."
            )
    return Text("\n".join(lines) or "No parameter took more than one value, so there is no advice.")


def recommendation(runs: pd.DataFrame, larger: pd.DataFrame) -> Text:
    """From a grid and `experiments.one_at_a_time`: the values that solve most over the sizes."""
    shares = profiles.effects(runs).assign(n=runs["n"].mode()[0])
    shares = pd.concat([shares, profiles.effects(larger)]) if len(larger) else shares
    lines = []
    for method, table in shares.groupby("method"):
        parts = ((name, table[table["parameter"] == name]) for name in profiles.PARAMETERS)
        if clauses := list(filter(None, itertools.starmap(_choice, parts))):
            lines.append(f"- For {_name(method)}, take {_listing(clauses)}.")
    return Text("\n".join(lines) or "These runs do not tell the settings apart.")


def _choice(name: str, shares: pd.DataFrame) -> str:
    """One parameter's best value over the sizes, and what qualifies it."""
    by_size = shares.pivot(index="value", columns="n", values="share")
    if not (mean := by_size.mean(axis=1)).max() > mean.min():
        return ""
    top = mean.idxmax()
    close = [f"{value:g}" for value in mean.index[mean > mean[top] - 0.05] if value != top]
    notes = [f"{_listing(close)} within 5 points"] if close else []
    lost = by_size.max() - by_size.loc[top]
    notes += [f"{by_size[n].idxmax():g} at n = {n}" for n in lost.index[lost > 0.1]]
    notes += ["the grid's edge"] * _on_edge(name, top, shares["value"])
    return f"{label(name)} = {top:g}" + (f" ({'; '.join(notes)})" if notes else "")


def verdict(comparisons: pd.DataFrame, starts: pd.DataFrame) -> Text:
    """From `claim.paired` and `claim.map_summary`. A clear lead's interval excludes a tie."""
    table = comparisons.dropna(subset="gain_low")
    ahead, behind = _clearly(table, 1).sum(), _clearly(table, -1).sum()
    if table.empty:
        opening = "These problems are too few to judge the claim."
    elif ahead > len(table) / 2 and not behind:
        opening = "The claim holds on these problems."
    elif ahead:
        opening = "The claim holds only in part on these problems."
    elif behind:
        opening = "The claim does not carry over to these problems."
    else:
        opening = "These problems neither support the claim nor refute it."
    medians = starts.pivot(index="eps", columns="method", values="median_evals")[::-1]
    by_eps = (
        f"{row.mhjmds:g} against {row.hjmds:g} at ε = {number(row.Index)}"
        for row in medians.itertuples()
    )
    return Text(
        f"{opening} {tally(table) if len(table) else ''} On the paper's own function, from "
        f"{starts['starts'].iloc[0]:,} starts, MHJMDS's median evaluations are {_listing(by_eps)}."
    )


def sides(table: pd.DataFrame) -> Text:
    """From `claim.paired`: the comparisons that go for its method, against it, and neither way."""
    ahead, behind = _clearly(table, 1), _clearly(table, -1)
    rest = table[~(ahead | behind)]
    leaning = rest[rest["gain"] > 0].nlargest(3, "gain")
    unsure = f"{len(rest)} comparisons show no difference" if len(rest) else "nothing"
    if len(leaning):
        unsure += f". It leads in {sum(rest['gain'] > 0)} of those, most in {_rows(leaning)}"
    return Text(
        f"- **For {_name(table.columns[3])}:** {_rows(table[ahead])}.\n"
        f"- **Against it:** {_rows(table[behind])}.\n- **Open:** {unsure}."
    )


def tally(table: pd.DataFrame) -> Text:
    """From `claim.paired`: in how many comparisons a difference was shown, and which way."""
    against, method = map(_name, table.columns[2:4])
    if (table := table.dropna(subset="gain_low")).empty:
        return Text(f"These problems are too few to compare {method} with {against}.")
    shown = [
        f"clearly {word} in {len(rows)}" + (f": {_rows(rows)}" if len(table) < 7 else "")
        for word, sign in (("ahead", 1), ("behind", -1))
        if len(rows := table[_clearly(table, sign)])
    ]
    same_cost = not ((table["ratio_high"] < 1) | (table["ratio_low"] > 1)).any()
    return Text(
        f"Of {len(table)} comparison{'s' * (len(table) > 1)} with {against}, {method} is "
        f"{'. It is '.join(shown) or 'clearly ahead or behind in none'}."
        + " No difference in evaluations was shown."
        * bool(shown and same_cost)
    )


def _clearly(table: pd.DataFrame, sign: int) -> pd.Series:
    """The comparisons in which an interval puts the method ahead (1) or behind (-1)."""
    if sign > 0:
        return (table["gain_low"] > 0) | (table["ratio_high"] < 1)
    return (table["gain_high"] < 0) | (table["ratio_low"] > 1)


def _rows(table: pd.DataFrame) -> str:
    against, method = table.columns[2:4]

    def describe(row: dict[str, Any]) -> str:
        figures = f"{row[method]:g} against {row[against]:g} of {row['of']}"
        if row["ratio_high"] < 1 or row["ratio_low"] > 1:
            figures += f", with {row['ratio']:.2f} times the evaluations"
        return f"{for_markdown(row['suite'])}, {for_markdown(row['settings'])} ({figures})"

    return "; ".join(map(describe, table.to_dict("records"))) or "nothing"


def cause(moves: pd.DataFrame, runs: pd.DataFrame) -> Text:
    """From `experiments.uphill_moves`, and runs of HJMDS, MHJMDS and its ablations."""
    made, uphill, paid = moves[["pattern moves", "uphill", "then successful"]].sum()
    solved = runs.groupby("method")["solved"].sum()
    gains = solved - solved["mhjmds"]
    loss, kept, stays = gains[["hjmds", "mhjmds-no-contraction", "mhjmds-no-base-move"]]
    causes = {"dropping uphill points": kept, "moving the base": stays}
    if loss <= 0:
        conclusion = "MHJMDS solves no fewer than HJMDS here, so there is no loss to explain."
    else:
        shares = (f"{name} explains {_extent(gain / loss)}" for name, gain in causes.items())
        conclusion = f"Of its loss to HJMDS, {_listing(shares)}."
    return Text(
        f"Of HJMDS's {made:,} pattern moves, {uphill:,} go uphill, and {paid:,} of those "
        f"({paid / max(uphill, 1):.0%}) lead to a successful exploration. Of "
        f"{runs['problem'].nunique()} problems HJMDS solves {solved['hjmds']}. MHJMDS solves "
        f"{solved['mhjmds']}; with its uphill points kept, {solved['mhjmds'] + kept}; with its "
        f"base left behind, {solved['mhjmds'] + stays}. {conclusion}"
    )


def standing(runs: pd.DataFrame) -> Text:
    """For each suite, the problems that `adaptive` solves and those that the best peer does."""
    clauses = []
    for suite, part in runs.groupby("suite", sort=False):
        solved = part.groupby("method")["solved"].sum()
        clause = f"{solved['adaptive']} of {part['problem'].nunique()} {suite} problems"
        if len(peers := solved[~solved.index.isin(OWN_METHODS) & (solved > 0)]):
            names = _listing(map(_name, peers.index[peers == peers.max()]))
            clause += f" (the best peer, {names}: {peers.max()})"
        clauses.append(clause)
    return Text(f"adaptive solves {_listing(clauses)}.")


def weaknesses(runs: pd.DataFrame) -> Text:
    """What `profiles.losses` comes to."""
    table = profiles.losses(runs)
    missed = table["problem"][table["adaptive"].isna()]
    text = f"Of {runs['problem'].nunique()} problems, adaptive misses {len(missed)} that another "
    text += "method solves" + (f": {_listing(map(for_markdown, missed))}." if len(missed) else ".")
    if len(slower := table.dropna()["method"].value_counts()):
        winners = _listing(f"{_name(method)} on {count}" for method, count in slower.items())
        text += f" On {slower.sum()} more, another needs under half its evaluations: {winners}."
    return Text(text)


def leads(table: pd.DataFrame) -> Text:
    """From a table of "early / late" counts: every figure in which a method beats `adaptive`."""
    table, found = table.set_index("method"), []
    for column, (side, when) in itertools.product(table, enumerate(("early", "in the end"))):
        solved = table[column].dropna().str.split(" / ").str[side].astype(float)
        if len(ahead := solved[solved > solved["adaptive"]].sort_values(ascending=False)):
            names = _listing(f"{_name(method)} {count:g}" for method, count in ahead.items())
            found.append(
                f"{for_markdown(column)}, {when} ({names}, against {solved['adaptive']:g})"
            )
    return Text(
        f"adaptive is beaten at {'; '.join(found)}."
        if found
        else "adaptive solves the most, or ties, in every column."
    )


def parts(runs: pd.DataFrame) -> Text:
    """What `adaptive` loses without each of its parts."""
    solved = runs.groupby("method", sort=False)["solved"].sum()
    without = (
        f"{count} without {method.removeprefix('adaptive-no-')}"
        for method, count in solved.items()
        if method not in METHODS
    )
    return Text(f"adaptive solves {solved['adaptive']} problems in all, and {_listing(without)}.")


def _on_edge(name: str, value: float, grid: pd.Series) -> bool:
    """Whether a value beyond this one might do better. There is no m below 1."""
    return bool(
        grid.nunique() > 2 and value in (grid.min(), grid.max()) and (name, value) != ("m", 1)
    )


def _extent(share: float) -> str:
    words = {"all": share >= 1, "most": share > 0.5, "some": share > 0.2, "little": share > 0}
    return next((word for word, holds in words.items() if holds), "none")


def _listing(items: Iterable[str]) -> str:
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last
