"""Sentences made from results, so that other parameters cannot leave a false one."""

from collections.abc import Iterable

import pandas as pd

from hjlib import profiles
from hjlib._methods import METHODS
from hjlib._render import for_markdown, label, number
from hjlib._sweeps import PEERS

__all__ = [
    "Text",
    "advice",
    "best",
    "cause",
    "counts",
    "parts",
    "solved_caption",
    "standing",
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


def counts(outcomes: pd.DataFrame) -> Text:
    """From `paper.outcomes`."""
    each = (
        f"{label(row.method)} takes {row.evaluations} evaluations to reach f = {number(row.f)}"
        for row in outcomes.itertuples()
    )
    return Text(f"{'; '.join(each)}.")


def best(runs: pd.DataFrame) -> Text:
    """Each method's best setting, and its worst."""
    sentences = []
    for method, table in profiles.by_setting(runs).groupby("method"):
        top, worst = table.iloc[0], table["solved"].min()
        values = [f"{label(p)} = {number(top[p])}" for p in profiles.PARAMETERS if pd.notna(top[p])]
        text = f"{label(method)} solves {top['solved']} of {top['of']} problems"
        if len(table) > 1:
            text += f" at its best setting ({', '.join(values)}), and {worst} at its worst"
        sentences.append(f"{text}.")
    return Text(" ".join(sentences))


def advice(runs: pd.DataFrame) -> Text:
    """From `profiles.effects`: the value of each parameter that solves most, and by how much."""
    lines = []
    for (method, name), part in profiles.effects(runs).groupby(["method", "parameter"]):
        top, worst = part.loc[part["share"].idxmax()], part.loc[part["share"].idxmin()]
        gap = 100 * (top["share"] - worst["share"])
        if len(part) > 1 and gap < 3:
            lines.append(f"- {label(method)}: {label(name)} hardly matters ({gap:.1f} points).")
        elif len(part) > 1:
            lines.append(
                f"- {label(method)}: {label(name)} = {top['value']:g} does best ({top['share']:.0%}"
                f" of runs solved), and {worst['value']:g} worst ({worst['share']:.0%})."
            )
    return Text("\n".join(lines) or "No parameter took more than one value, so there is no advice.")


def verdict(comparisons: pd.DataFrame, starts: pd.DataFrame) -> Text:
    """From `claim.paired` and `claim.map_summary`. A clear lead's interval excludes a tie."""
    table = comparisons.dropna(subset="gain_low")
    more, fewer = (table["gain_low"] > 0).sum(), (table["gain_high"] < 0).sum()
    cheaper, dearer = (table["ratio_high"] < 1).sum(), (table["ratio_low"] > 1).sum()
    ahead = ((table["gain_low"] > 0) | (table["ratio_high"] < 1)).sum()
    if table.empty:
        opening = "These problems are too few to judge the claim."
    elif ahead > len(table) / 2 and not fewer + dearer:
        opening = "The claim holds on these problems."
    elif ahead:
        opening = "The claim holds only in part on these problems."
    elif fewer + dearer:
        opening = "The claim does not carry over to these problems."
    else:
        opening = "These problems neither support the claim nor refute it."
    medians = starts.pivot(index="eps", columns="method", values="median_evals")[::-1]
    by_eps = (
        f"{row.mhjmds:g} against {row.hjmds:g} at ε = {number(row.Index)}"
        for row in medians.itertuples()
    )
    return Text(
        f"{opening} Of {len(table)} comparisons with HJMDS, MHJMDS solves clearly more problems in "
        f"{more} and clearly fewer in {fewer}; it needs clearly fewer evaluations in {cheaper} and "
        f"clearly more in {dearer}. On the paper's own function, from {starts['starts'].iloc[0]} "
        f"starts, its median evaluations are {_listing(by_eps)}."
    )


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
        if len(peers := solved[solved.index.isin(PEERS)]):
            names = _listing(map(label, peers.index[peers == peers.max()]))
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
        winners = _listing(f"{label(method)} on {count}" for method, count in slower.items())
        text += f" On {slower.sum()} more, another needs under half its evaluations: {winners}."
    return Text(text)


def parts(runs: pd.DataFrame) -> Text:
    """What `adaptive` loses without each of its parts."""
    solved = runs.groupby("method", sort=False)["solved"].sum()
    without = (
        f"{count} without {method.removeprefix('adaptive-no-')}"
        for method, count in solved.items()
        if method not in METHODS
    )
    return Text(f"adaptive solves {solved['adaptive']} problems in all, and {_listing(without)}.")


def _extent(share: float) -> str:
    words = {"all": share >= 1, "most": share > 0.5, "some": share > 0.2, "little": share > 0}
    return next((word for word, holds in words.items() if holds), "none")


def _listing(items: Iterable[str]) -> str:
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last
