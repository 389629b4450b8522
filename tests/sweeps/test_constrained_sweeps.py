"""Sweeps of problems with constraints: only feasible points count, for every method alike."""

import json

import numpy as np
import pytest
from helpers import Watched, bowl, step_4
from pandas.testing import assert_frame_equal

import hjlib
from hjlib import Problem, experiments, minimize, profiles, sweep

BELOW = {"type": "ineq", "fun": lambda x: 1 - x[0] - x[1]}
PEERS = pytest.mark.parametrize(
    "peer", ["slsqp", "cobyqa", pytest.param("nomad", marks=pytest.mark.slow)]
)


def below(x0, f_best=2, fun=bowl, constraints=BELOW, **options):
    return Problem("p", fun, x0, f_best, constraints=constraints, **options)


def test_a_row_is_what_minimize_gives():
    [truss] = hjlib.load_problems("three-bar-truss")
    methods = ["adaptive", "hjmds", hjlib.variant(step_4)]
    for method, row in zip(methods, sweep(truss, methods, budget=40).itertuples(), strict=True):
        options = {"bounds": truss.bounds, "constraints": truss.constraints, "eps": 1e-10}
        result = minimize(truss.fun, truss.x0, method, maxfev=120, **options)
        assert (row.nfev, row.fun) == (result.nfev, result.fun)


def walk(fun, x0, constraints):
    """Through f's own minimum, which is not allowed, to 10⁻² and then 10⁻⁴ above the best value."""
    for x in ([1, 2], [0.05, 0.95], [0.007, 0.993]):
        constraints[0]["fun"](x), fun(x), constraints[0]["fun"](x)


@pytest.mark.parametrize("x0", [[1, 2], [1e4, 1e4], [-1, 2]])
def test_only_feasible_points_count_and_an_infeasible_start_does_not_set_the_gap(x0):
    [row] = sweep(below(x0), walk).to_dict("records")
    assert (row["nfev"], row["evals_1e-1"], row["evals_1e-3"]) == (3, 2, 3)
    assert np.isnan(row["evals_1e-5"]) and row["fun"] == pytest.approx(2.000098)
    runs = profiles.scored(sweep(below(x0), walk), 1e-3)
    assert profiles.goals(runs, below(x0)).f_goal.item() == pytest.approx(2.002)


def test_a_run_with_no_feasible_point_has_no_f_and_sets_no_best_value():
    never = {"type": "ineq", "fun": lambda x: -1 - x @ x}
    runs = sweep(below([1, 2], None, constraints=never), ["adaptive", "hjmds", "slsqp"], budget=9)
    assert set(runs.status) == {"infeasible"} and runs[["fun", "f_best"]].isna().all(axis=None)
    [estimated] = experiments.with_best(below([1, 2], None))
    assert estimated.f_best == pytest.approx(2)


@PEERS
@pytest.mark.parametrize("kind", ["ineq", "eq"])
def test_a_peer_gets_the_constraints_and_pays_once_a_point(peer, kind):
    f, limit = Watched(), Watched(BELOW["fun"])
    problem = below([30, 0.5], fun=f, constraints={"type": kind, "fun": limit}, bounds=(-40, 40))
    [row] = sweep(problem, peer, budget=40).itertuples()
    assert f.points == limit.points and len(f.points) == row.nfev + 3  # which set the tolerance
    assert not row.fun < 2 - 1e-6 and not row.status.startswith("error")
    if (peer, kind) != ("nomad", "eq"):
        assert row.fun == pytest.approx(2, abs=0.05)


@PEERS
def test_a_peer_keeps_a_fixed_variable_in_the_constraints(peer):
    """With x₂ = 2, the limit holds x₁ at −1."""
    [row] = sweep(below([-3, 2], bounds=[(None, None), (2, 2)]), peer, budget=40).itertuples()
    assert row.fun == pytest.approx(4, abs=1e-2) and not row.status.startswith("error")


def test_a_solver_that_takes_no_constraints_is_refused_by_name_before_any_work():
    def mine(fun, x0, **others):
        fun(x0)

    with pytest.raises(ValueError, match="powell, mine cannot take the constraints of 'p'"):
        sweep([below([0, 0], fun=(f := Watched())), "paper"], ["adaptive", "powell", mine])
    assert not f.points


def test_a_vectorized_f_still_gets_its_constraints():
    problem = below([3, 3], fun=lambda x: ((x - [1, 2]) ** 2).sum(axis=-1), vectorized=True)
    assert sweep(problem, "adaptive", delta=[1, 2]).fun.tolist() == pytest.approx([2, 2])


@pytest.mark.slow
def test_workers_and_dask_give_the_same_table():
    distributed = pytest.importorskip("distributed")
    options = {"problems": ["coil-spring", below([3, 3])], "methods": "adaptive mhjmds"}
    expected = sweep(**options)
    assert_frame_equal(sweep(**options, workers=2), expected, check_exact=True)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 2}
    with distributed.LocalCluster(n_workers=1, **local) as cluster:
        runs = sweep(**options, scheduler=cluster.scheduler_address)
    assert_frame_equal(runs, expected, check_exact=True)


@pytest.mark.filterwarnings("ignore:.*no longer gives")
def test_a_store_reuses_runs_and_sees_a_changed_constraint(tmp_path):
    limit = {"most": 1}
    f, given = Watched(), {"type": "ineq", "fun": lambda x: limit["most"] - x.sum()}

    def run(constraints=given):
        return sweep(below([3, 3], None, f, constraints), ["adaptive", "hjmds"], store=tmp_path)

    first = run()
    f.points.clear()
    assert_frame_equal(run(), first, check_exact=True)
    assert len(f.points) < first.nfev.sum() / 10
    assert {json.loads(p.read_text())["version"] for p in tmp_path.glob("*/*.json")} == {3}
    limit["most"] = 2
    assert run().f_best[0] == pytest.approx(0.5)
    assert run(given | {"fun": lambda x: 2.5 - x.sum()}).f_best[0] == pytest.approx(0.125)
    assert run(None).f_best[0] == pytest.approx(0)


@pytest.mark.parametrize("name, minimum", [("HS13", 1), ("SNAKE", 0)])
def test_no_stored_best_value_lies_below_the_true_minimum(name, minimum):
    runs = experiments.stored("constrained").query(f"problem == 'cutest:{name}'")
    assert minimum - 1e-12 <= runs.f_best.iloc[0] <= minimum + 1e-6
