"""The one rule for what tells runs apart."""

import numpy as np
import pandas as pd
import pytest

import hjlib
from hjlib import parameters, plots, profiles, prose
from hjlib.export import Export

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def sweep(**options):
    return hjlib.sweep("scalable:2", "hjmds", **{"delta": 0.3, "budget": 25} | options)


def share(runs, tau="1e-5"):
    return runs[f"evals_{tau}"].notna().mean()


def batch(folder, name, values, edit=lambda runs: runs):
    """Write a folder for each value, as papermill runs of notebook 02 would."""
    tables = []
    for value in values:
        p = parameters.read(out=folder / str(value), **{name: value})
        export = Export("sweeps", p)
        export.data("runs", runs := edit(sweep(**{} if name == "tau" else {name: value})))
        export.finish("Done.")
        tables.append(runs)
    return hjlib.gather(folder / "*"), tables


def test_each_folder_is_scored_at_its_own_tau_unless_one_is_given(tmp_path):
    runs, [one, _] = batch(tmp_path, "tau", [0.1, 1e-7])
    for given in (runs, profiles.scored(runs)):
        table = profiles.effects(given, ["tau"])
        assert table.value.tolist() == [1e-7, 0.1]
        assert table.share.tolist() == [share(one, "1e-7"), share(one, "1e-1")]
    assert len(plots.effects(table).axes[0].get_xticks()) == 2
    assert profiles.effects(profiles.scored(runs, 1e-3), ["tau"]).share.item() == share(one, "1e-3")
    assert set(profiles.scored(hjlib.gather(tmp_path / "0.1")).tau) == {0.1}
    with pytest.warns(UserWarning, match="differ in `tau`"):
        assert profiles.tuning(runs).tuned_solves.item() == 12 * share(one, "1e-7")


def test_each_budget_is_a_point_of_its_own(tmp_path):
    runs, tables = batch(tmp_path, "budget", [5, 15, 100])
    table = profiles.effects(runs, ["budget"])
    assert table.value.tolist() == [5, 15, 100] and table.share.is_unique
    assert table.share.tolist() == list(map(share, tables))
    assert "5·(n + 1), 15·(n + 1) or 100·(n + 1)" in prose.caption("", runs)


def test_a_problems_own_start_counts_once_and_other_seeds_give_other_units():
    parts = [sweep(repeats=2, seed=seed, alpha=[1, 2]).assign(seed=seed) for seed in range(8)]
    runs = pd.concat(parts).query("problem == 'tridia-2'")
    runs["evals_1e-5"] = np.where(runs.start == 0, 30, np.nan)
    [row] = profiles.tuning(runs).itertuples()
    assert row.tuned_solves == pytest.approx(1 / 9) and row.verdict == "keep"
    assert "from 9 starts" in prose.caption("", runs)


def test_folders_with_and_without_repeats_gather(tmp_path):
    runs, [_, three] = batch(tmp_path, "repeats", [1, 3])
    assert profiles.tuning(runs).tuned_solves.item() == pytest.approx(12 * share(three))


def test_a_function_that_only_some_rows_have_leaves_the_others_their_own(tmp_path):
    runs, _ = batch(
        tmp_path, "budget", [5], lambda r: r.assign(function=np.where(r.index < 2, "mine", None))
    )
    assert profiles.scored(runs).function.nunique() == 11


@pytest.mark.parametrize("name", ["eps", "reach", "seed", "start"])
def test_counts_are_of_problems_whatever_tells_the_runs_apart(name):
    parts = {1: sweep(eps=0.1), 2: sweep(), 3: sweep(eps=0.2)}
    runs = pd.concat(part.assign(**{name: value}) for value, part in parts.items())
    runs = runs.assign(seconds=np.arange(36))  # a result, which is no part of the setting
    repeat = name in ("seed", "start")
    solved = 12 * (share(runs) if repeat else share(parts[2]))
    assert f"{round(12 * share(runs), 1):g} of 12 problems" in prose.advice(runs)
    data = plots.profiles(runs).data.query("profile == 'data'")
    assert 12 * data.share.max() == pytest.approx(solved)
    [label] = set(data.method)
    assert label == "hjmds" if repeat else label.endswith(f"{'ε' if name == 'eps' else name} = 2)")


def test_a_column_of_the_users_is_a_parameter_beside_delta():
    runs = pd.concat(sweep(delta=[0.3, 0.7], eps=0.1**r).assign(reach=r) for r in (1, 9))
    table = profiles.sensitivity(runs).set_index("parameter")
    assert table.best["reach"] == 9 and "delta" in table.index


@pytest.mark.parametrize("values", [[None, True, False], [True, False], ["b", None, "a"]])
def test_none_truth_and_text_are_values_as_they_were_given(values):
    parts = [sweep(eps=0.1 ** (1 + 4 * i)) for i in range(len(values))]
    runs = pd.concat(part.assign(kind=v) for part, v in zip(parts, values, strict=True))
    table = profiles.effects(runs, "kind")
    found = dict(zip(map(repr, table.value), table.share, strict=True))
    assert found == {repr(value): share(part) for value, part in zip(values, parts, strict=True)}
    labels = [tick.get_text() for tick in plots.effects(table).axes[0].get_xticklabels()]
    assert sorted(labels) == sorted(map(str, values))
    assert profiles.sensitivity(runs, "kind")[["good_from", "good_to"]].isna().all(axis=None)
