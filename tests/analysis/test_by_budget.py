"""The lead by budget: its counts, the coverage of its band, and the words made from it."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

import hjlib
from hjlib import claim, experiments, prose


def runs_of(kappas, functions=None):
    """From {method: the evaluations / (n + 1) that it needed on each problem}."""
    parts = [
        pd.DataFrame({"method": method, "evals_1e-5": 2 * np.where(np.less(k, 100), k, np.nan)})
        for method, k in kappas.items()
    ]
    runs = pd.concat(parts).rename_axis("problem").reset_index().astype({"problem": str})
    runs = runs.assign(n=1, m=4, alpha=1.0, delta=1.0)
    return runs if functions is None else runs.assign(function=np.tile(functions, len(kappas)))


def table_of(kappas, functions=None, **options):
    return claim.by_budget(runs_of(kappas, functions), ["mhjmds"], tau=1e-5, **options)


def test_the_gain_is_the_difference_in_the_share_solved_within_each_budget():
    table = table_of({"hjmds": [10, 30, 60, 999], "mhjmds": [5, 5, 999, 999]}).set_index("budget")
    assert table.gain[[3, 5, 10, 25, 50, 100]].tolist() == [0, 50, 25, 25, 0, -25]
    assert table.gain_low.isna().all()  # four functions are too few


def simulated(rng, advantage=1.0):
    """Three problems for each of 22 functions, which suit one method or the other alike."""
    functions = np.repeat(np.arange(22), 3)
    hardness, suits = rng.normal(3.3, 1, 22)[functions], rng.normal(0, 0.4, (2, 22))[:, functions]
    first, second = np.exp(hardness + suits + rng.normal(0, 0.3, suits.shape))
    return {"hjmds": first, "mhjmds": second / advantage}, functions


@pytest.mark.slow
def test_on_ties_the_band_holds_zero_at_all_budgets_in_95_of_100_trials(monkeypatch):
    monkeypatch.setattr(claim, "FLIPS", 1000)
    rng, trials, misses, pointwise = np.random.default_rng(0), 300, 0, 0
    for _ in range(trials):
        kappas, functions = simulated(rng)
        table = table_of(kappas, functions)
        misses += ((table.gain_low > 0) | (table.gain_high < 0)).any()
        solved = {name: k[:, None] <= table.budget.to_numpy() for name, k in kappas.items()}
        sums = (1 * solved["mhjmds"] - solved["hjmds"]).reshape(22, 3, -1).sum(axis=1)
        pointwise += (sums.sum(axis=0) ** 2 > 1.96**2 * (sums**2).sum(axis=0)).any()
    assert binomtest(misses, trials, 0.05).pvalue > 0.05
    assert pointwise > 2 * misses  # intervals for one budget at a time would not do


@pytest.mark.slow
def test_the_band_holds_a_true_lead_and_mostly_shows_it(monkeypatch):
    monkeypatch.setattr(claim, "FLIPS", 1000)
    rng = np.random.default_rng(1)
    tables = [table_of(*simulated(rng, advantage=2)) for _ in range(100)]
    truth = np.mean([table.gain for table in tables], axis=0)
    assert sum(((t.gain_low <= truth) & (truth <= t.gain_high)).all() for t in tables) >= 85
    assert sum((table.gain_low > 0).any() for table in tables) >= 80


def test_a_gain_is_the_difference_of_the_shares_solved():
    runs = experiments.stored("unrelated")
    table = claim.by_budget(runs, "mhjmds")
    early = (runs["evals_1e-3"] <= 5 * (runs.n + 1)).groupby(runs.method).mean()
    row = table.query("tau == 1e-3 and budget == 5 and method == 'mhjmds'")
    assert row.gain.item() == pytest.approx(100 * (early["mhjmds"] - early["hjmds"]), abs=0.05)


def test_no_budget_lies_beyond_the_one_that_the_runs_had():
    runs = hjlib.sweep(["bard", "meyer"], budget=12)
    for wanted, last in ((None, 12), (100, 12), (6, 6)):
        assert claim.by_budget(runs, "mhjmds", budget=wanted).budget.max() == last


def test_a_method_that_was_not_run_is_named():
    with pytest.raises(ValueError, match="'adaptive'.*sweep it too"):
        claim.by_budget(hjlib.sweep("paper"), "mhjmds", against=hjlib.adaptive)


@pytest.mark.parametrize(
    "hjmds, mhjmds, says",
    [
        ([20] * 8 + [40] * 8, [3] * 8 + [999] * 8, "ahead of HJMDS at some budgets up to 15·"),
        ([20] * 8 + [40] * 8, [3] * 8 + [999] * 8, "behind at some budgets from 50 on"),
        ([3] * 8 + [999] * 8, [20] * 8 + [40] * 8, "ahead of HJMDS at some budgets from 50·"),
        ([60] * 8, [20] * 8, "from 25 to 50·(n + 1), and up to 100 never clearly behind"),
        ([80] * 8, [999] * 8, "clearly behind HJMDS at a budget of 100·(n + 1)"),
        ([9] * 8, [8] * 8, "at no budget up to 100·(n + 1) clearly ahead"),
        ([999] * 5, [1] * 5, "too few functions"),
    ],
)
def test_the_words_follow_the_data(hjmds, mhjmds, says):
    assert says in prose.tally(table_of({"hjmds": hjmds, "mhjmds": mhjmds}))


def test_a_finding_on_one_set_is_not_passed_off_as_that_of_another():
    few = table_of({"hjmds": [9], "mhjmds": [9]}).assign(suite="chosen")
    many = table_of({"hjmds": [50] * 8, "mhjmds": [1] * 8}).assign(suite="stored")
    assert prose.tally(pd.concat([few, many])).startswith("On the stored problems, MHJMDS is clear")
