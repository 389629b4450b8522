"""Tables like the paper's, its errata, and what is said of two searches."""

import math
import re

import numpy as np
import pandas as pd
import pytest
from helpers import bowl
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import rosen

import hjlib
from hjlib import Problem, experiments, paper
from hjlib._analysis import paper as printed

BOTH = ("hjmds", "mhjmds")


def searches(problem, delta=0.2, eps=0.1):
    options = {"bounds": problem.bounds, "delta": delta, "eps": eps, "trace": True}
    return [hjlib.minimize(problem.fun, problem.x0, method, **options) for method in BOTH]


def test_the_errata():
    errata = paper.errata(experiments.one_problem("paper"))
    assert errata.misprints.printed.tolist() == [0.00416, 1.01, 2.1743e-30, 1.17749e-30]
    assert errata.misprints.cells.tolist() == [1, 1, 1, 8]
    assert errata.readings.evaluations.tolist() == [38, 24, 53]
    assert errata.readings.iterations.tolist() == [9, 4, 8]
    assert errata.exact[["x1", "x2", "f"]].values.tolist() == [[17, 8, 3**4 + 100], [20, 10, 0]]
    unguarded, guarded = errata.crawl["cut off"]
    assert unguarded > 0 and guarded == 0


@pytest.mark.parametrize("column, value", [("f_plus", 6.8899), ("plus_flag", "F"), ("y1", 2.41)])
def test_any_other_difference_from_print_fails(column, value, monkeypatch):
    def wrong(*arguments):
        table = paper.steps(*arguments)
        table.loc[2, column] = value
        return table

    monkeypatch.setattr(printed, "steps", wrong)
    with pytest.raises(ValueError, match=column):
        paper.errata(experiments.one_problem("paper"))


def test_the_first_row_is_set_as_in_print():
    one, two = (paper.steps(end, paper.f) for end in searches(experiments.one_problem("paper")))
    assert [sum(~table.minus_made) for table in (one, two)] == [6, 1]
    assert paper.layout(one).iloc[0, -1] == "(1.80, 3.00)\n17.6416 (F)†"


def himmelblau(x):
    return (x[0] ** 2 + x[1] - 11) ** 2 + (x[0] + x[1] ** 2 - 7) ** 2


def test_a_trial_that_was_never_made_holds_the_users_value_or_none():
    trace = hjlib.minimize(himmelblau, [0, 0], "hjmds", delta=0.5, trace=True).trace
    assert math.isnan(paper.steps(trace).f_minus[0])
    assert paper.steps(trace, himmelblau).f_minus[0] == 171.8125
    assert "(0.00, 0.00)<br>170" in paper.layout(paper.steps(trace)).head()._repr_html_()


@given(
    st.integers(1, 4),
    st.integers(0, 99),
    st.integers(1, 120),
    st.booleans(),
    st.sampled_from(["hjmds", "mhjmds"]),
)
def test_steps_are_true_for_any_f_size_and_bounds(n, seed, maxfev, cache, method):
    rng = np.random.default_rng(seed)
    x0, below, above = rng.normal(size=n), *rng.choice([0, 0.4, np.inf], (2, n))
    options = {
        "bounds": list(zip(x0 - below, x0 + above, strict=True)),
        "delta": rng.uniform(0.1, 1, n),
    }
    trace = hjlib.minimize(
        bowl, x0, method, maxfev=maxfev, cache=cache, trace=True, **options
    ).trace
    table, shown = paper.steps(trace), set()
    for row in table.to_dict("records"):
        for name in ("x", "y", "plus", "minus"):
            if not math.isnan(row[f"f_{name}"]):
                shown.add(point := tuple(row[f"{name}{i + 1}"] for i in range(n)))
                assert row[f"f_{name}"] == bowl(np.array(point))
    probes = {tuple(e.x) for e in trace if e.role.startswith("explore")}
    assert probes <= shown <= {tuple(e.x) for e in trace}
    assert len(paper.layout(table)) == len(table)


def plant(x):
    p, d, t = x
    return math.log(abs(p) / 3e5) ** 2 + math.log(abs(d) / 0.005) ** 2 + ((t - 60) / 25) ** 2


PLANT = Problem("my_plant", plant, [2e5, 0.00312, 40])


@pytest.mark.parametrize("delta", [0.2, 0.2 * PLANT.x0])
def test_each_variable_is_printed_with_the_digits_that_it_needs(delta):
    result = hjlib.minimize(plant, PLANT.x0, "hjmds", delta=delta, maxfev=40, trace=True)
    steps = paper.steps(result)
    cells = paper.layout(steps).iloc[:, -2].str.replace("−", "-")
    shown = cells.str.extract(r"\((.*), (.*), (.*)\)\n").astype(float).to_numpy()
    error = np.abs(shown - steps[["plus1", "plus2", "plus3"]].to_numpy())
    assert (error <= np.minimum(PLANT.x0 / 200, np.divide(delta, 20))).all()


def test_the_scale_is_named_as_the_cause_and_the_remedy_works():
    said = paper.compare(PLANT, searches(PLANT))
    assert "scale" in said and "10⁻⁶" in said and "x₁" in said and "`relative = True`" in said
    results = searches(PLANT, 0.2 * PLANT.sizes, 1e-3 * PLANT.sizes.max())
    assert "scale" not in paper.compare(PLANT, results)
    assert all(end.x == pytest.approx([3e5, 0.005, 60], rel=2e-3) for end in results)


@pytest.mark.parametrize(
    "problem, cause",
    [
        (Problem("thin", lambda x: bowl(x * [1, 500]), [2, 0.003]), "scale.* x₂"),
        (Problem("huge", lambda x: bowl(x / 1e20), [5e20]), "scale.* x₁"),
        (Problem("far but near", lambda x: bowl(x - 1000), [1000, 1000]), "smaller `eps`"),
        (Problem("zero", bowl, [0, 0]), "smaller `eps`"),
        (Problem("fixed", bowl, [0.001, 1], bounds=[(0.001, 0.001), (0, 3)]), "smaller `eps`"),
        (Problem("all fixed", bowl, [1], bounds=[(1, 1)]), "smaller `eps`"),
        (Problem("slope", lambda x: x[0], [1]), "cut off"),
        (Problem("pit", lambda x: -math.inf, [1]), "without bound"),
        (Problem("void", lambda x: math.nan, [1]), "never finite"),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
@pytest.mark.filterwarnings("error")
def test_the_answer_names_the_true_cause(problem, cause):
    results = searches(problem)
    said = paper.compare(problem, results)
    assert re.search(cause, said) and ("scale" in said) == ("scale" in cause)
    assert all(f" {end.nfev:,} evaluation" in said for end in results)
    assert len(paper.layout(paper.steps(results[0]))) <= results[0].nfev


def test_only_the_papers_own_experiment_is_held_against_print():
    own = experiments.one_problem("paper")
    assert re.match("Yes.* 38 .* 24.* 53.* 442 .* 11 ", paper.compare(own, searches(own)))
    moved = experiments.one_problem("paper", [0, 3])
    for problem, delta in ((own, 0.3), (moved, 0.2), (Problem("paper", bowl, [2, 3]), 0.2)):
        assert "442" not in paper.compare(problem, searches(problem, delta))


def test_values_above_a_large_constant_are_told_apart():
    problem = Problem("raised", lambda x: 1e6 + rosen(x), [-1.2, 1])
    results = searches(problem)
    shown = re.findall(r"reaches (\S+)", paper.compare(problem, results))
    assert list(map(float, shown)) == pytest.approx([end.fun for end in results], abs=0.1)


def test_the_map_of_starts_has_what_minimize_gives():
    table = experiments.start_map(3, [0.003, 1, 0.1])
    for method in BOTH:
        ends = pd.DataFrame(
            hjlib.minimize(paper.f, [row.x1, row.x2], method, delta=0.2, eps=row.eps)
            for row in table.itertuples()
        )
        assert table[f"nfev_{method}"].equals(ends.nfev) and table[f"fun_{method}"].equals(ends.fun)


def test_a_function_of_stacks_alone_can_be_followed():
    stacks = Problem("stacks", lambda x: (x[:, 0] - 1) ** 2, [3], vectorized=True)
    assert experiments.one_problem(stacks).fun(stacks.x0) == 4


def test_one_problem_of_a_file_is_picked_as_the_error_shows(tmp_path):
    code = "import hjlib\nproblems = [hjlib.Problem(n, sum, [1]) for n in ('beam', 'shaft')]"
    (tmp_path / "my_model.py").write_text(code)
    with pytest.raises(ValueError, match="'beam' and 'shaft'") as error:
        experiments.one_problem(f"{tmp_path.as_posix()}/my_model.py:problems")
    assert experiments.one_problem(str(error.value).split("'")[-2]).name == "beam"


def test_constraints_are_refused():
    with pytest.raises(ValueError, match="'coil-spring' has constraints"):
        experiments.one_problem("coil-spring")
