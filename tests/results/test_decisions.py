"""From a front to one design: limits, exact choices, short lists, configurations, expressions."""

import copy
import functools
import itertools
import json
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
import surfaces
from models import knapsack, parabolas, priced, snapshot
from published_models import with_objectives
from pyomo.gdp import Disjunct, Disjunction
from solvers import Faulty
from truth import distance_to, solve, true_front, worst_shortfall

from pyomo_sdnbi import ParetoResult, problems

Condition = pyo.TerminationCondition


def arcs():
    x = np.linspace(0, 1, 400_001)
    return np.column_stack([x**2, (x - 1) ** 2])


def flipped():
    m = parabolas()
    m.objectives[2].set_value(1000 - 50 * m.objectives[2].expr)
    m.objectives[2].set_sense(pyo.maximize)
    return m


CASES = {
    "convex": (parabolas, arcs),
    "maximised": (flipped, lambda: arcs() * (1, -50) + (0, 1000)),
    "disconnected": (problems.zdt3, lambda: true_front("zdt3")),
    "concave pieces": (problems.tnk, lambda: true_front("tnk")),
    "discrete": (lambda: knapsack(2, items=10)[0], lambda: knapsack(2, items=10)[1]),
    "surface": (surfaces.triangle, lambda: surfaces.triangle_front(900)),
    "discrete surface": tuple(lambda i=i: surfaces.random_binary(2, 3, 10)[i] for i in (0, 1)),
}


@functools.cache
def case(name):
    """The model, its true front, and a coarse result, so that ``best`` is well off."""
    model, truth = (make() for make in CASES[name])
    options = {"tolerance": 0.02 if truth.shape[1] == 2 else 0.15}
    return (
        model,
        truth,
        solve(model, **options | ({"tolerance": 0.2} if "discrete" in name else {})),
    )


def unit(result, z):
    return (np.asarray(z) - result.ideal) / (result.nadir - result.ideal)


def at(result, shares):
    span = result.nadir - result.ideal
    return [None if s is None else result.ideal[i] + s * span[i] for i, s in enumerate(shares)]


WISHES = {
    2: [
        {"weights": (0.3, 0.7)},
        {"weights": (0.8, 0.2), "limits": (None, 0.4)},
        {"limits": (0.37, None)},
        {"limits": (None, 0.53)},
        {"reference": (0.1, 0.3)},
        {"reference": (0.9, 0.6), "weights": (1, 3)},
        {"reference": (0.0, 0.0), "limits": (0.12, None)},
    ],
    3: [
        {"weights": (0.2, 0.5, 0.3)},
        {"limits": (0.4, None, 0.45)},
        {"weights": (0, 1, 2), "limits": (0.3, None, None)},
        {"reference": (0.1, 0.3, 0.0)},
        {"reference": (0.1, 2.0, 0.0)},
    ],
}


def merits(result, z, wish):
    z, limits = unit(result, np.atleast_2d(z)), np.array(wish.get("limits", np.nan), dtype=float)
    weights = np.array(wish.get("weights", np.isnan(limits) | ("reference" in wish))) * np.ones(
        z.shape[1]
    )
    weights = weights / weights.max()
    is_aspired = "reference" in wish
    levels = ((z - wish["reference"]) * weights).max(axis=1) if is_aspired else z @ weights
    return np.where((z > limits + 1e-6).any(axis=1), np.inf, levels)


@pytest.mark.parametrize("name", CASES)
def test_solve_best_is_exact(name):
    model, truth, result = case(name)
    before, points = snapshot(model), copy.deepcopy(result.points)
    count, targets = truth.shape[1], unit(result, truth)
    for wish in WISHES[count]:
        given = {key: item if key == "weights" else at(result, item) for key, item in wish.items()}
        point, true = result.solve_best(model, **given), merits(result, truth, wish)
        (ours,) = merits(result, point.objectives, wish)
        assert ours <= true.min() + 1e-5, wish
        if count == 2:
            assert distance_to(truth, [point.objectives]) < 1e-4, wish
            nearest = targets[true <= true.min() + 1e-9] - unit(result, point.objectives)
            assert np.abs(nearest).max(axis=1).min() < 1e-4, wish
        gains = unit(result, point.objectives) - targets
        assert gains[(gains >= -1e-9).all(axis=1)].max(initial=0) < 1e-4, wish
        if np.isfinite(merits(result, result.front, wish)).any():
            assert ours <= merits(result, result.best(**given).objectives, wish)[0] + 1e-8
        result.load_into(twin := model.clone(), point)
        assert [f() for f in twin.objectives.values()] == pytest.approx(point.objectives, abs=1e-9)
    assert snapshot(model) == before
    assert result.points == points


def test_the_exact_design_on_a_surface_is_the_weighted_centre():
    model, _, result = case("surface")
    weights = np.array([0.2, 0.5, 0.3])
    rates = weights / (result.nadir - result.ideal)
    point = result.solve_best(model, weights)
    assert list(point.variables.values()) == pytest.approx(
        rates @ surfaces.CORNERS / rates.sum(), abs=1e-6
    )


@pytest.mark.parametrize(("name", "factor"), [("convex", 1), ("maximised", -50)])
def test_the_tradeoff_is_the_price_of_the_limit_and_takes_one_solve(name, factor, tmp_path):
    model, _, result = case(name)
    result.to_json(tmp_path / "front.json")
    counter = Faulty("embedded.ipopt")
    again = ParetoResult.from_json(tmp_path / "front.json")
    point = again.solve_best(CASES[name][0](), limits=(0.1, None), subsolver=counter)
    assert point.tradeoff == pytest.approx(factor * (1 - 0.1**-0.5), rel=1e-5)
    assert len(counter.time_limits) == 1
    assert point.objectives == pytest.approx(
        result.solve_best(model, limits=(0.1, None)).objectives
    )


@pytest.mark.parametrize("subsolver", [None, "embedded.bonmin"])
def test_a_limit_just_at_the_end_of_a_piece_has_the_slope_of_that_piece(subsolver):
    m = pyo.ConcreteModel()
    m.feed, m.large = pyo.Var(bounds=(1e4, 1e5)), pyo.Var(domain=pyo.Binary)
    profit = 1e5 * pyo.sqrt(m.feed) * (1 + 0.5 * m.large) - 2e6 * m.large
    with_objectives(m, profit, 2e4 * m.feed + 1.5e9 * m.large, ("max", "min"))
    result = solve(m, subsolver=subsolver)
    (gap,) = result.gaps
    for first, second in (result.front[0], gap.left, gap.right, result.front[-1]):
        for limits in ((first, None), (None, second)):
            point = result.solve_best(m, limits=limits, subsolver=subsolver)
            feed, large = point.variables["feed"], point.variables["large"]
            assert point.tradeoff == pytest.approx(0.4 * feed**0.5 / (1 + 0.5 * large), rel=0.1)


def test_limits_that_leave_one_point_are_named_as_the_cause():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 1))
    result = solve(with_objectives(m, m.x, 1 - m.x), limits=(0, None))
    assert result.front.tolist() == [pytest.approx([0, 1], abs=1e-7)]
    assert "within the limits" in result.solver.message


def test_a_limit_in_a_gap_gives_the_end_of_the_piece_before_it():
    model, _, result = case("disconnected")
    point = result.solve_best(model, limits=(0.15, None))
    assert point.objectives == pytest.approx((0.0830015, 0.6696524), abs=2e-5)


def test_solve_best_fails_clearly():
    model, _, result = case("convex")
    with pytest.raises(ValueError, match=r"best value of 'objectives\[1\]' is .*limit is -1"):
        result.solve_best(model, limits=(-1, None))
    with pytest.raises(RuntimeError, match="segmentation fault"):
        result.solve_best(model, (1, 1), subsolver=Faulty("embedded.ipopt", failing=range(99)))
    with pytest.raises(RuntimeError, match="time limit"):
        result.solve_best(model, (1, 1), time_limit=0)
    with pytest.raises(ValueError, match="no option 'subsolvre'"):
        result.solve_best(model, (1, 1), subsolvre="ipopt")
    with pytest.raises(ValueError, match="model must be a ConcreteModel"):
        result.solve_best((1, 1))
    with pytest.raises(ValueError, match="or None for no limit"):
        result.solve_best(model, (1, 1), limits=(None, float("nan")))
    with pytest.raises(ValueError, match="lacks 1 of"):
        result.solve_best(problems.mop1(), (1, 1))
    with pytest.raises(ValueError, match=r"not the one that was solved.*objectives\[2\]"):
        result.solve_best(parabolas(second=lambda f: 2 * f), (1, 1))
    tighter = parabolas()
    tighter.cap = pyo.Constraint(expr=tighter.x <= 0.2)
    with pytest.raises(ValueError, match=r"not the one that was solved.*'cap' is violated"):
        result.solve_best(tighter, (1, 1))


@pytest.mark.parametrize(
    ("wish", "message"),
    [
        ({"limits": (1,)}, "limits must hold one number for each"),
        ({"reference": (0, float("nan"))}, "reference must hold finite numbers"),
        ({"reference": (0, 1, 2)}, "reference must hold one number for each"),
        ({"weights": (0, 0)}, "not all zero"),
        ({}, "Give weights"),
    ],
)
def test_a_malformed_wish_is_refused(wish, message):
    model, _, result = case("convex")
    for choose in (result.best, functools.partial(result.solve_best, model)):
        with pytest.raises(ValueError, match=message):
            choose(**wish)


def test_best_meets_a_reference_evenly():
    result = case("maximised")[2]
    point = result.best(reference=at(result, (0.1, 0.1)))
    assert point.objectives == pytest.approx((0.25, 987.5), rel=1e-4)


@pytest.mark.parametrize(
    ("name", "shares"),
    [
        ("convex", (0.5, 0.3)),
        ("maximised", (None, 0.05)),
        ("disconnected", (0.6, 0.7)),
        ("concave pieces", (0.45, None)),
        ("discrete", (0.7, 0.8)),
        ("surface", (0.5, None, 0.4)),
        ("discrete surface", (None, 0.6, 0.7)),
    ],
)
@pytest.mark.slow
def test_a_run_with_limits_covers_its_region_and_solves_nothing_outside(name, shares):
    model, truth, whole = case(name)
    limits, before = at(whole, shares), snapshot(model)
    bounds = np.array(shares, dtype=float)
    region = unit(whole, truth)[~(unit(whole, truth) > bounds).any(axis=1)]
    options = {"tolerance": 0} if "discrete" in name else {}
    result = solve(model, limits=limits, **options)
    front = unit(whole, result.front)
    assert pyo.check_optimal_termination(result), result
    assert result.limits == tuple(limits)
    solved = unit(whole, [s.objectives for s in result.subproblems if s.objectives])
    assert not (solved > bounds + 1e-6).any()
    assert surfaces.beaten_by(region, front) < 2e-4
    if "discrete" in name:
        assert np.sort(front, axis=0) == pytest.approx(np.sort(region, axis=0))
    elif len(shares) == 2:
        assert worst_shortfall(region, front) <= 0.05
        assert np.ptp(front, axis=0) == pytest.approx(np.ptp(region, axis=0), rel=2e-3)
    else:
        assert surfaces.shortfall(region, front) <= result.tolerance
    assert snapshot(model) == before


def test_limits_hold_for_later_choices_rebuilt_subproblems_and_files(tmp_path):
    result = solve(model := parabolas(), limits=(None, 0.25), tolerance=0.05)
    result.to_json(tmp_path / "front.json")
    again = ParetoResult.from_json(tmp_path / "front.json")
    assert again.solve_best(model, (1, 0)).objectives == pytest.approx((0.25, 0.25), abs=1e-5)
    pyo.SolverFactory("embedded.ipopt").solve(clone := again.rebuild(model, 0))
    assert clone.x.value == pytest.approx(0.5, abs=1e-5)
    assert "limit 0.25" in str(again)


def test_a_checkpoint_with_other_limits_is_refused(tmp_path):
    solve(parabolas(), limits=(None, 0.25), checkpoint=tmp_path / "run", max_iterations=3)
    with pytest.raises(ValueError, match=r"'limit on objectives\[2\]' differs"):
        solve(parabolas(), limits=(None, 0.5), checkpoint=tmp_path / "run")


@pytest.mark.slow
def test_workers_that_build_the_model_get_its_limits():
    result = solve(parabolas(), limits=(0.25, None), workers=2, model_factory=parabolas)
    assert result.nadir == pytest.approx((0.25, 1), abs=1e-4)


@pytest.mark.parametrize(
    ("build", "limits", "words"),
    [
        (
            flipped,
            (None, 1001),
            "The best value of 'objectives[2]' is 1000, and its limit is 1001.",
        ),
        (parabolas, (0.04, 0.25), "'objectives[2]' within the other limits is 0.64,"),
        (surfaces.plane, (0.2, 0.3, 0.1), "'objectives[1]' within the other limits is 0.6,"),
        (problems.zdt5, (0.5, None), "The best value of 'objectives[1]' is 1,"),
    ],
)
def test_a_limit_that_nothing_meets_gives_the_best_value(build, limits, words):
    result = solve(build(), limits=limits)
    assert result.solver.termination_condition == Condition.infeasible
    assert words in result.solver.message


def test_limits_are_not_blamed_for_an_infeasible_model():
    model = parabolas()
    model.never = pyo.Constraint(expr=model.x >= 99)
    assert "model seems infeasible" in solve(model, limits=(1, None)).solver.message


def test_a_region_that_a_local_solver_cannot_enter_is_approached_from_outside():
    class CannotEnter(Faulty):
        def solve(self, model, **keywords):
            results = super().solve(model, **keywords)
            self.has_been_outside = getattr(self, "has_been_outside", False) or not len(model.row)
            if not self.has_been_outside:
                results.solver.termination_condition = Condition.infeasible
            return results

    model = parabolas()
    model.x.value = 0.0
    result = solve(model, limits=(None, 0.01), subsolver=CannotEnter("embedded.ipopt"), starts=0)
    assert pyo.check_optimal_termination(result), result
    assert result.ideal == pytest.approx((0.81, 0), abs=1e-4)


@pytest.mark.parametrize(
    "limits", [(1,), (1, 2, 3), (float("nan"), 1), "12", 3, (None, "x"), (-float("inf"), None)]
)
def test_malformed_limits_are_refused(limits):
    with pytest.raises(ValueError, match="limit"):
        solve(parabolas(), limits=limits)


def radius(result, chosen):
    z, own = unit(result, result.front), unit(result, [point.objectives for point in chosen])
    return np.linalg.norm(z[:, None] - own, axis=2).min(axis=1).max()


@pytest.mark.parametrize("name", ["convex", "disconnected"])
@pytest.mark.parametrize("k", [2, 3, 4, 5])
def test_select_leaves_the_least_possible_distance(name, k):
    result = case(name)[2]
    first, *inner, last = result.points
    chosen = result.select(k)
    least = min(radius(result, [first, *c, last]) for c in itertools.combinations(inner, k - 2))
    assert [chosen[0], chosen[-1], len(set(chosen))] == [first, last, k]
    assert radius(result, chosen) == pytest.approx(least)


def test_select_on_a_surface_holds_each_objectives_best():
    result = case("surface")[2]
    chosen = result.select(7)
    assert np.min([point.objectives for point in chosen], axis=0).tolist() == result.ideal.tolist()
    assert radius(result, chosen) < 0.6 * radius(result, result.select(3))
    assert result.select(10**6) == result.points
    assert result.select(1) == [result.knee()]


@pytest.mark.parametrize("k", [0, -1, 2.5, "3", True])
def test_select_refuses_a_bad_count(k):
    with pytest.raises(ValueError, match="k must be"):
        case("convex")[2].select(k)


def plant():
    """A boiler is cheap and a heat pump is clean. A filter always pays, and fans sometimes do."""
    m = pyo.ConcreteModel()
    m.wool, m.rate = pyo.Var(bounds=(0, 1)), pyo.Var(bounds=(0, 10))
    m.filter, m.fans = pyo.Var(domain=pyo.Binary), pyo.Var(domain=pyo.Integers, bounds=(0, 2))
    m.unit = Disjunct(["boiler", "pump"])
    m.unit["boiler"].c = pyo.Constraint(expr=m.rate >= 8 - m.wool)
    m.unit["pump"].c = pyo.Constraint(expr=m.rate >= 3 - m.wool - 1.5 * m.fans)
    m.choice = Disjunction(expr=list(m.unit.values()))
    m.cost = pyo.Expression(expr=m.wool + 5 * m.unit["pump"].binary_indicator_var + 2 * m.fans)
    return with_objectives(m, m.cost - m.filter, m.rate)


@functools.cache
def plant_result():
    return solve(plant())


def test_configurations_show_only_what_differs_by_the_users_names():
    result = plant_result()
    assert [(c.variables, c.label) for c in result.configurations] == [
        ({"fans": 0, "unit[boiler]": True, "unit[pump]": False}, "fans = 0, unit[boiler]"),
        ({"fans": 0, "unit[boiler]": False, "unit[pump]": True}, "fans = 0, unit[pump]"),
        ({"fans": 1, "unit[boiler]": False, "unit[pump]": True}, "fans = 1, unit[pump]"),
        ({"fans": 2, "unit[boiler]": False, "unit[pump]": True}, "fans = 2, unit[pump]"),
    ]
    assert [point for c in result.configurations for point in c.points] == result.points
    assert "fans = 1, unit[pump]: " in str(result)
    (only,) = case("convex")[2].configurations
    assert (only.points, only.variables) == (case("convex")[2].points, {})


def test_a_file_that_lists_no_discrete_variables_gives_the_same_configurations(tmp_path):
    plant_result().to_json(path := tmp_path / "front.json")
    assert ParetoResult.from_json(path).configurations == plant_result().configurations
    document = json.loads(path.read_text())
    del document["discrete_variables"], document["limits"]
    path.write_text(json.dumps(document))
    assert ParetoResult.from_json(path).configurations == plant_result().configurations


def test_solve_best_chooses_among_disjuncts():
    point = plant_result().solve_best(plant(), limits=(None, 2.345))
    assert point.objectives == pytest.approx((4.655, 2.345), abs=1e-5)
    assert point.tradeoff == pytest.approx(-1)


def test_a_released_file_gives_an_exact_design():
    result = ParetoResult.from_json(Path(__file__).parents[1] / "stored" / "result-v1.json")
    limit = at(result, (0.31, None))
    point = result.solve_best(priced(), limits=limit)
    assert (
        unit(result, point.objectives)[1] <= unit(result, result.best(limits=limit).objectives)[1]
    )
    assert sum(len(c.points) for c in result.configurations) == len(result.points)


def test_expressions_are_evaluated_at_each_point_and_the_model_is_left_alone(tmp_path):
    result, before = plant_result(), snapshot(model := plant())
    wanted = {
        "cost": model.cost,
        "saved": 8 - model.rate,
        "pump": model.unit["pump"].indicator_var,
        "undefined": pyo.log(model.rate - 5),
    }
    table, (first, second) = result.to_dataframe(wanted), result.front.T
    assert table["cost"].to_numpy() == pytest.approx(first + 1)
    assert table["saved"].to_numpy() == pytest.approx(8 - second)
    assert table["pump"].tolist() == (second < 5).tolist() == table["undefined"].isna().tolist()
    titles = result.to_dataframe([model.cost, 2 * model.wool, model.objectives]).columns[2:]
    assert list(titles) == ["cost", "2*wool", "objectives[1]", "objectives[2]"]
    result.to_csv(tmp_path / "front.csv", model.wool + model.fans)
    assert (tmp_path / "front.csv").read_text().splitlines()[0].endswith("wool + fans")
    (ax,) = result.plot_variables(8 - model.rate)
    assert ax.lines[-1].get_ydata() == pytest.approx(8 - second)
    assert snapshot(model) == before


def test_an_expression_of_another_model_is_refused():
    other = pyo.ConcreteModel()
    other.wool, other.silk = pyo.Var(), pyo.Var()
    for expression, missing in ((2 * other.silk, "silk"), (2 * other.wool, "rate")):
        with pytest.raises(ValueError, match=f"of another model.*no variable '{missing}'"):
            plant_result().to_dataframe([expression])


def test_a_title_may_not_repeat_an_objectives_name():
    result = plant_result()
    with pytest.raises(ValueError, match="that of an objective's column"):
        result.to_dataframe({result.objective_names[0]: 2 * plant().wool})


def test_a_plot_is_coloured_by_configuration_variable_or_objective():
    result, model = plant_result(), plant()
    ax = result.plot(color_by="configuration")
    groups = {c.get_label(): len(c.get_offsets()) for c in ax.collections}
    assert groups == {c.label: len(c.points) for c in result.configurations}
    for by, values in (
        (model.wool, [point.variables["wool"] for point in result.points]),
        ("objectives[2]", result.front[:, 1]),
        (model.objectives[1], result.front[:, 0]),
        (2 * model.rate, 2 * result.front[:, 1]),
    ):
        assert result.plot(color_by=by).collections[0].get_array().data == pytest.approx(values)
    with pytest.raises(ValueError, match="no variable 'colour'"):
        result.plot(color_by="colour")


def test_three_objectives_are_drawn_in_space_as_pairs_and_on_parallel_axes():
    result = case("surface")[2]
    assert result.plot(chosen=0, subspaces=True).get_zlabel() == result.objective_labels[2]
    panels = result.plot_matrix(color_by="x[0]", chosen=1)
    assert panels[1, 1].collections[0].get_offsets().tolist() == result.front[:, 1:].tolist()
    lines = result.plot_parallel(chosen=2).collections[0].get_segments()
    assert np.array(lines)[:, :, 1] == pytest.approx(unit(result, result.front))
    assert max(bar.get_width() for bar in result.plot_tree().patches) == len(result.points)
    with pytest.raises(ValueError, match="cannot be drawn for 3 objectives"):
        result.plot(approximations=True)


def test_write_prints_or_saves_the_summary(tmp_path, capsys):
    result = plant_result()
    result.write()
    result.write(filename=tmp_path / "summary.txt")
    assert capsys.readouterr().out == (tmp_path / "summary.txt").read_text() == f"{result}\n"
