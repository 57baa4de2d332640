"""The numbers of one run are never taken for those of another."""

import json
from pathlib import Path

import pyomo.environ as pyo
import pytest
from models import plants
from truth import solve

from pyomo_sdnbi import ParetoResult, compare

STORED = Path(__file__).parents[1] / "stored"


def without_wind():
    """A model whose inputs have all changed since its result was found."""
    m, goals = plants()
    m.out["wind"].fix(0)
    result = solve(m, objectives=goals, points=2)
    m.price = 60
    m.out["wind"].fix(40)
    return m, result


def test_a_variable_that_is_fixed_at_another_value_is_refused_by_name():
    m, result = without_wind()
    with pytest.raises(ValueError, match=r"'out\[wind\]' was 0.0, and is 40 now"):
        result.load_into(m, 0)
    assert [variable.value for variable in m.out.values()] == [None, None, 40]


@pytest.mark.parametrize(("inputs", "wind", "price"), [("keep", 40, 60), ("restore", 0, 50)])
def test_inputs_are_kept_or_restored_on_request(inputs, wind, price, tmp_path):
    m, result = without_wind()
    result.to_json(tmp_path / "front.json")
    ParetoResult.from_json(tmp_path / "front.json").load_into(m, 0, inputs=inputs)
    assert [variable.value for variable in m.out.values()] == pytest.approx([60, 40, wind])
    assert (m.price.value, m.out["wind"].fixed) == (price, True)


def test_by_default_params_stay_and_a_decision_that_was_fixed_since_is_written():
    m, goals = plants()
    result = solve(m, objectives=goals, points=2)
    m.price = 60
    m.out["coal"].fix(1)
    result.load_into(m, 0)
    assert (m.price.value, m.out["coal"].value) == (60, pytest.approx(60))
    with pytest.raises(ValueError, match="inputs must be"):
        result.load_into(m, 0, inputs=True)


def test_a_param_that_refuses_its_old_value_leaves_all_as_it_was():
    m, goals = plants()
    m.tax = pyo.Param(initialize=-1, mutable=True)
    result = solve(m, objectives=goals, points=2)
    m.price, m.tax = 60, 1
    m.tax.domain = pyo.NonNegativeReals
    with pytest.raises(ValueError, match="'tax' refuses"):
        result.load_into(m, 0, inputs="restore")
    assert (m.price.value, m.tax.value, m.out["coal"].value) == (60, 1, None)


def test_imported_suffixes_are_cleared_and_exported_ones_kept():
    m, goals = plants()
    m.part = pyo.Block()
    m.dual, m.part.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.dual[m.demand] = m.part.rc[m.out["gas"]] = m.scaling_factor[m.demand] = 2
    solve(m, objectives=goals, points=2).load_into(m, -1)
    assert (len(m.dual), len(m.part.rc), len(m.scaling_factor)) == (0, 0, 1)


def test_a_table_has_the_params_of_each_run():
    m, goals = plants()
    m.levy = pyo.Param(m.out.index_set(), default=1, mutable=True)
    results = {"old": solve(m, objectives=goals, points=2)}
    m.price, m.levy["gas"] = 60, 2
    results["new"] = solve(m, objectives=goals, points=2)
    m.price, m.levy["gas"], m.later = 0, 0, pyo.Param(initialize=10, mutable=True)
    bill = {"bill": (m.price + m.levy["gas"] + m.later) * m.out["gas"]}
    assert results["old"].to_dataframe(bill)["bill"].tolist() == pytest.approx([61 * 40] * 2)
    both = compare(results).to_dataframe(bill)["bill"].tolist()
    assert both == pytest.approx([61 * 40] * 2 + [72 * 40] * 2)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda m: m.most_gas.set_value(55), "'most_gas' is 55.0 and was 50.0"),
        (lambda m: m.out["gas"].fix(40), r"'out\[gas\]' is fixed at 40 and was free"),
        (lambda m: m.spare.unfix(), "'spare' is free and was fixed at 0.0"),
    ],
)
def test_solve_best_refuses_inputs_that_have_changed_where_no_point_shows_it(change, words):
    m, goals = plants()
    m.most_gas, m.unused = (pyo.Param(initialize=50, mutable=True) for _ in range(2))
    m.spare = pyo.Var(bounds=(0, 1), initialize=0)
    m.spare.fix()
    m.out["gas"].setub(m.most_gas)
    m.reserve = pyo.Constraint(expr=m.out["coal"] <= 60 + m.spare)
    result = solve(m, objectives=goals, points=2)
    m.unused = 7
    assert result.solve_best(m, limits={"carbon": 61}).objectives == pytest.approx(
        (4000 + 4 * 40 / 0.9, 61)
    )
    change(m)
    with pytest.raises(ValueError, match=words):
        result.solve_best(m, limits={"carbon": 61})


def test_a_file_without_inputs_takes_a_constant_variable_for_a_fixed_one(tmp_path):
    stored = json.loads((STORED / "result-v4.json").read_text())
    del stored["inputs"], stored["digests"]
    (tmp_path / "old.json").write_text(json.dumps(stored | {"version": 3}))
    result, (m, _) = ParetoResult.from_json(tmp_path / "old.json"), plants()
    m.out["coal"].fix(1)
    result.load_into(m, 0)
    with pytest.raises(ValueError, match="does not hold its run's Params"):
        result.load_into(m, 0, inputs="restore")
    m.out["wind"].fix(40)
    with pytest.raises(ValueError, match=r"'out\[wind\]' was 10.0"):
        result.load_into(m, 0)


def test_version_4_opens_with_its_inputs():
    result, (m, _) = ParetoResult.from_json(STORED / "result-v4.json"), plants()
    m.out["wind"].fix(40)
    result.load_into(m, 0, inputs="restore")
    assert (m.price.value, m.out["wind"].value) == (55, 10)
    assert result.solve_best(m, limits={"carbon": 56}).objectives == pytest.approx((4650, 56))


@pytest.mark.parametrize("bounds", [(0, 10), (0, None)])
@pytest.mark.parametrize("edited", ["objective", "row"])
def test_a_checkpoint_notices_a_callback_that_has_changed_away_from_its_points(
    edited, bounds, tmp_path
):
    def tariff(arguments, fgh, fixed):
        over, rebate = max(arguments[0] - 4, 0), data["rebate"]
        return (
            3 * arguments[0] - rebate * over**2,
            [3 - 2 * rebate * over],
            [-2 * rebate * (over > 0)],
        )

    m, data = pyo.ConcreteModel(), {"rebate": 0.0}
    m.x, m.y = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=bounds, initialize=1)
    m.room, m.tariff = pyo.Constraint(expr=m.x + m.y <= 10), pyo.ExternalFunction(fgh=tariff)
    bill = m.tariff(m.y)
    if edited == "row":
        m.bill = pyo.Var()
        m.tie, bill = pyo.Constraint(expr=m.bill == bill), m.bill
    options = {"objectives": [2 * m.x + bill, -m.x - m.y], "checkpoint": tmp_path / "run.jsonl"}
    first = solve(m, points=3, **options)
    assert solve(m, points=3, **options).solver_calls == first.solver_calls
    data["rebate"] = 0.5
    with pytest.raises(ValueError, match=r"a function in .* has other values"):
        solve(m, points=3, **options)
