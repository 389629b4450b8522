"""Sentences that only the notebooks of earlier releases call. `hjlib.prose` passes them on."""

from typing import Any

import pandas as pd

from hjlib import profiles
from hjlib._compat.verdicts import judged as judged
from hjlib._methods import METHODS, OWN_METHODS
from hjlib._names import named
from hjlib._render.advice import advice
from hjlib._text import Text, listing, number, sentences


def scoring(parameters: Any) -> str:
    """For a caption: what counts as solved, from the `tau` and `budget` of `parameters.read`."""
    return f"Solved is τ = {number(parameters.tau)} within {parameters.budget}·(n + 1) evaluations."


def solved_caption(tau: float, budget: int) -> str:
    """A caption for `profiles.solved_counts` with a budget."""
    limits = f"{budget / 4:g} / {budget}"
    return f"Problems solved at τ = {number(tau)} within {limits} times (n + 1) evaluations."


def counts(outcomes: pd.DataFrame) -> Text:
    """From `paper.outcomes`."""
    return sentences(
        f"{named(row.method)} takes {row.evaluations} evaluations to reach f = {number(row.f)}"
        for row in outcomes.itertuples()
    )


def best(runs: pd.DataFrame) -> Text:
    """What each method solves at its best setting."""
    return sentences(
        f"{named(row.method)} solves at most {row.solved} of {row.of} problems"
        for row in profiles.by_setting(runs, top=1).itertuples()
    )


def recommendation(runs: pd.DataFrame, larger: pd.DataFrame) -> Text:
    """`advice`, which the runs at `larger` sizes do not change."""
    return advice(runs)


def cause(moves: pd.DataFrame, runs: pd.DataFrame) -> Text:
    """From `experiments.uphill_moves`, and runs of HJMDS, MHJMDS and its ablations."""
    made, uphill = moves["pattern moves"].sum(), moves["uphill"].sum()
    return Text(f"Of HJMDS's {made:,} pattern moves, {uphill:,} go uphill. {best(runs)}")


def standing(runs: pd.DataFrame) -> Text:
    """The problems that `adaptive` solves, and those that the best peer does."""
    solved = profiles.by_setting(runs.assign(suite=""), top=1).set_index("method")["solved"]
    ours, peers = solved["adaptive"], solved.drop(OWN_METHODS, errors="ignore")
    peer = f", and the best peer, {named(peers.idxmax())}, {peers.max()}" if len(peers) else ""
    return Text(f"adaptive solves {ours} of {runs['problem'].nunique()} problems{peer}.")


def weaknesses(runs: pd.DataFrame) -> Text:
    """What `profiles.losses` comes to."""
    missed = profiles.losses(runs)["adaptive"].isna()
    return Text(
        f"adaptive misses {missed.sum()} problems that another method solves, and needs over "
        f"twice another's evaluations on {(~missed).sum()} more."
    )


def leads(table: pd.DataFrame) -> Text:
    """From `profiles.solved_counts`: the methods that beat `adaptive` in any figure."""
    cells = table.set_index("method").stack().dropna()
    solved = cells.str.split(" / ", expand=True).astype(float).unstack()
    ahead = solved.index[(solved > solved.loc["adaptive"]).any(axis=1)]
    return Text(f"In some figure, adaptive is behind {listing(map(named, ahead)) or 'no method'}.")


def parts(runs: pd.DataFrame) -> Text:
    """What `adaptive` solves with all its parts, and without each."""
    return best(runs[~runs["method"].isin(METHODS.keys() - {"adaptive"})])
