import itertools
import json
from fractions import Fraction

import numpy as np
import pytest
from helpers import Watched, bowl
from scipy.optimize import (
    Bounds,
    LinearConstraint,
    OptimizeWarning,
    basinhopping,
    minimize,
    rosen,
    shgo,
)

import hjlib

pytestmark = pytest.mark.parametrize("solver", [hjlib.hjmds, hjlib.mhjmds, hjlib.adaptive])


def test_scipy_visits_the_points_that_hjlib_does(solver):
    theirs, ours = Watched(), Watched()
    minimize(theirs, [5, 5], method=solver, options={"delta": 0.2}, bounds=Bounds(1.5, 9))
    hjlib.minimize(ours, [5, 5], solver.__name__, delta=0.2, bounds=[(1.5, 9)] * 2)
    assert theirs.points == ours.points


def test_args_and_tol(solver):
    def f(x, shift):
        return abs(x[0] - shift) ** 1.5

    loose, tight = (minimize(f, [0], (np.pi,), solver, tol=tol) for tol in (1e-2, 1e-9))
    assert loose.nfev < tight.nfev and tight.x == pytest.approx([np.pi], abs=1e-8)


def test_a_tol_of_0_is_the_finest_step_that_the_floats_allow(solver):
    result = minimize(lambda x: abs(x[0] - np.pi), [0], method=solver, tol=0)
    assert result.success and result.x == pytest.approx([np.pi], abs=1e-15, rel=0)


def test_maxiter_and_disp(solver, capsys):
    result = minimize(rosen, [-1.2, 1], method=solver, options={"maxiter": 3, "disp": True})
    assert (result.nit, result.status, result.success) == (3, 2, False)
    assert "maxiter" in capsys.readouterr().out


def test_both_callback_forms_are_called_once_an_iteration(solver):
    points, results = [], []
    result = minimize(bowl, [5, 5], method=solver, callback=points.append)
    minimize(
        bowl,
        [5, 5],
        method=solver,
        callback=lambda intermediate_result: results.append(intermediate_result),
    )
    assert len(points) == result.nit
    assert [bowl(x) for x in points] == [each.fun for each in results]
    assert results[-1].fun == result.fun


def test_a_callback_stops_the_search_as_it_does_nelder_mead(solver):
    def stop(intermediate_result):
        raise StopIteration

    ours, theirs = (
        minimize(bowl, [5, 5], method=m, callback=stop) for m in (solver, "Nelder-Mead")
    )
    assert (ours.status, ours.success, ours.message) == (theirs.status, False, theirs.message)
    assert ours.nit == 1


@pytest.mark.parametrize(
    "constraints", [{"type": "eq", "fun": lambda x: x.sum() - 2}, LinearConstraint([1, 1], 0, 2)]
)
def test_constraints_are_honoured(solver, constraints):
    for given in (constraints, [constraints]):
        result = minimize(bowl, [0, 0], method=solver, constraints=given)
        assert result.x == pytest.approx([0.5, 1.5], abs=1e-3) and result.maxcv < 1e-8


def test_a_gradient_is_not_ignored_in_silence(solver):
    with pytest.warns(RuntimeWarning, match="jac"):
        result = minimize(lambda x: (bowl(x), 2 * x), [0, 0], method=solver, jac=True)
    assert result.fun < 1e-9


def test_basinhopping_finds_the_deeper_well(solver):
    def wells(x):
        return (x[0] ** 2 - 1) ** 2 + 0.3 * x[0]

    local = {"method": solver, "options": {"delta": 0.1}}
    result = basinhopping(wells, [1.0], niter=20, stepsize=2, minimizer_kwargs=local, seed=0)
    assert result.x == pytest.approx([min(np.roots([4, 0, -4, 0.3]))], abs=1e-4)


def test_one_pair_of_bounds_serves_all_variables(solver):
    assert minimize(bowl, [0, 0], bounds=[(-2, 0.5)], method=solver).x.tolist() == [0.5, 0.5]


def test_an_option_that_hjlib_lacks_is_a_warning(solver):
    with pytest.warns(OptimizeWarning, match="'return_all'.*ignored"):
        assert minimize(bowl, [0, 0], method=solver, options={"return_all": True}).success


@pytest.mark.filterwarnings("ignore::scipy.optimize.OptimizeWarning")
def test_shgo(solver):
    result = shgo(
        bowl,
        [(-3, 3), (-3, 1.5)],
        minimizer_kwargs={"method": solver},
    )
    assert result.x == pytest.approx([1, 1.5], abs=1e-4)


@pytest.mark.filterwarnings("ignore::scipy.optimize.OptimizeWarning")
def test_lmfit(solver):
    lmfit = pytest.importorskip("lmfit")
    t, start = np.arange(9.0), lmfit.create_params(slope=1, offset=0)
    fit = lmfit.minimize(lambda p: p["slope"] * t + p["offset"] - (2 * t - 3), start, solver)
    assert fit.params.valuesdict() == pytest.approx({"slope": 2, "offset": -3}, abs=1e-3)
    assert fit.method is solver and fit.message.startswith("Converged")
    assert (
        lmfit.minimize(lambda p: p["slope"] + p["offset"] * t, start, "powell").method == "Powell"
    )


@pytest.mark.filterwarnings("ignore::scipy.optimize.OptimizeWarning")
def test_an_lmfit_summary_is_json_with_the_method_as_text(solver):
    model, t = pytest.importorskip("lmfit.models").LinearModel(), np.arange(9.0)
    fit = model.fit(2 * t - 3, x=t, method=solver)
    assert solver.__name__ in json.loads(json.dumps(fit.summary(), default=str))["method"]


@pytest.mark.filterwarnings("ignore::scipy.optimize.OptimizeWarning")
def test_lmfits_user_is_told_how_to_raise_the_budget(solver):
    lmfit, calls = pytest.importorskip("lmfit"), itertools.count()

    def ever_lower(p):
        return 1 / (1 + next(calls)) + 0 * p["a"]

    start = lmfit.create_params(a={"value": 0.5, "min": 0, "max": 1})
    fit = lmfit.minimize(ever_lower, start, solver, max_nfev=20000, calc_covar=False)
    assert 2000 <= fit.nfev < 2010 and 'options={"maxfev": ...}' in fit.message
    options = {"options": {"maxfev": 3000}, "max_nfev": 20000, "calc_covar": False}
    assert 3000 <= lmfit.minimize(ever_lower, start, solver, **options).nfev < 3010


@pytest.mark.filterwarnings("ignore::scipy.optimize.OptimizeWarning")
def test_shgo_drops_our_options_and_basinhopping_does_not(solver, tmp_path):
    """As docs/interface.md says. If this fails, SciPy has changed, and so must that page."""
    given = {"method": solver, "options": {"maxfev": 5, "log": tmp_path / "log"}}
    assert shgo(bowl, [(0, 3.3)] * 2, minimizer_kwargs=given).nlfev > 5
    assert not (tmp_path / "log").exists()
    given = {"method": solver, "options": {"maxfev": 5}}
    assert basinhopping(bowl, [0, 0], niter=1, minimizer_kwargs=given).nfev == 10


@pytest.mark.parametrize(
    "constraint",
    [
        {"fun": lambda x, a, b: a + b - x.sum(), "args": np.array([0.25, 0.75])},
        {"fun": lambda x, a, b: a + b - x.sum(), "args": range(2)},
        {"fun": lambda x: 1 - Fraction(x.sum())},
        {"fun": lambda x: np.array([1 - Fraction(x.sum()), 3], dtype=object)},
        {"fun": lambda x: 1 - x.sum(), "name": "budget"},
    ],
)
def test_constraints_that_slsqp_takes(solver, constraint):
    result = minimize(bowl, [0, 0], method=solver, constraints=constraint | {"type": "ineq"})
    assert result.x == pytest.approx([0, 1], abs=1e-2)


def test_a_misspelt_key_of_a_constraint_is_caught(solver):
    with pytest.raises((TypeError, ValueError), match="'arg'.*'args'"):
        minimize(bowl, [0, 0], method=solver, constraints={"type": "eq", "fun": sum, "arg": ()})
