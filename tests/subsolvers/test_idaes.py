"""Real IDAES flowsheets: the two studies, against sweeps written without this package's search."""

import runpy
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
import recycle_study
from idaes.core.solvers import get_solver
from idaes.core.util.model_statistics import degrees_of_freedom, number_variables
from idaes.core.util.tables import create_stream_table_dataframe
from pyomo.util.check_units import assert_units_consistent
from truth import least_costs, solve

import pyomo_sdnbi
from pyomo_sdnbi import plugin


def state(model):
    variables = model.component_data_objects(pyo.Var)
    rows = model.component_data_objects((pyo.Constraint, pyo.Objective))
    return (
        [(v.name, v.value, v.bounds, v.fixed, v.stale) for v in variables],
        [(row.name, row.active) for row in rows],
        [component.name for component in model.component_objects()],
    )


@pytest.fixture(scope="module")
def flowsheet():
    return recycle_study.build()


@pytest.fixture
def run_study(tmp_path, monkeypatch, capsys):
    """Run an example, which must print and plot, and give its model as solved and its result."""
    real, solved = plugin._SdnbiSolver.solve, []

    def leaving_the_model_alone(solver, model, **options):
        before, result = state(model), real(solver, model, **options)
        assert state(model) == before
        solved.append((model.clone(), result))
        return result

    def run(study):
        script = Path(__file__).parents[2] / f"examples/{study}_study.py"
        runpy.run_path(script, run_name="__main__")
        output = capsys.readouterr().out
        for words in ("has converged", "Annual cost (k$)", "The knee is design", "Stream Table"):
            assert words in output
        assert (tmp_path / f"{study}_front.png").read_bytes().startswith(b"\x89PNG")
        return solved[0]

    monkeypatch.setattr(plugin._SdnbiSolver, "solve", leaving_the_model_alone)
    monkeypatch.chdir(tmp_path)
    return run


@pytest.mark.slow
def test_the_recycle_front_agrees_with_a_sweep_and_loads_into_the_flowsheet(run_study, capsys):
    model, result = run_study("recycle")
    assert number_variables(model) >= 300
    assert pyo.check_optimal_termination(result)
    cost, purity = result.front[np.linspace(0, len(result.points) - 1, 10, dtype=int)].T
    swept = least_costs(model, [0, *purity[1:-1], purity[-1] - 1e-6])
    assert np.abs(swept - cost).max() <= 1e-3 * np.ptp(cost)
    assert least_costs(model, [purity[-1] + 1e-3 * np.ptp(purity)])[0] == np.inf

    knee = result.knee()
    result.load_into(model, knee)
    assert (model.fs.cost(), model.fs.purity()) == pytest.approx(knee.objectives)
    table = create_stream_table_dataframe({"effluent": model.fs.effluent})
    stored = knee.variables[recycle_study.decisions(model.fs)[1].name]
    assert table.loc["Temperature", "effluent"] == pytest.approx(stored)
    model.fs.reactor.report()
    assert f"{model.fs.reactor.volume[0].value:#.5g}" in capsys.readouterr().out
    assert_units_consistent(model.fs.reactor)
    volumes = result.to_dataframe(model.fs.reactor.volume).iloc[:, 2]  # a Reference
    assert volumes[result.points.index(knee)] == model.fs.reactor.volume[0].value


@pytest.mark.slow
def test_the_cascade_front_agrees_with_a_sweep_of_each_structure(run_study):
    model, result = run_study("cascade")
    assert pyo.check_optimal_termination(result)
    cost, conversion = result.front.T
    inside_gaps = [(gap.left[1] + gap.right[1]) / 2 for gap in result.gaps]
    swept = []
    for tanks in (1, 2, 3):
        fixed = model.clone()
        for i in (2, 3):
            fixed.fs.built[i].indicator_var.fix(i <= tanks)
            fixed.fs.left_out[i].indicator_var.fix(i > tanks)
        pyo.TransformationFactory("gdp.fix_disjuncts").apply_to(fixed)
        swept.append(least_costs(fixed, [*(conversion - 1e-5), *inside_gaps]))
    expected = [*cost, *(gap.right[0] for gap in result.gaps)]
    assert np.abs(np.min(swept, axis=0) - expected).max() <= 1e-3 * np.ptp(cost)
    assert len(result.gaps) == 2
    result.load_into(model, -1)
    assert model.fs.built[3].indicator_var.value is True
    assert pyo.check_optimal_termination(
        pyo.SolverFactory("scip_direct").solve(result.rebuild(model, 0))
    )


@pytest.mark.parametrize("name", [None, "ipopt_v2"])
@pytest.mark.slow
def test_solver_objects_from_idaes_work_with_or_without_its_binaries(flowsheet, name):
    solver = get_solver(name, solver_options={"linear_solver": "mumps"} if name else None)
    result = solve(flowsheet, subsolver=solver, max_iterations=4, starts=0)
    assert len(result.points) == 4
    cost, purity = result.front.T
    assert least_costs(flowsheet, purity[1:-1]) == pytest.approx(cost[1:-1], rel=1e-4)


def test_a_flowsheet_that_is_still_square_is_refused(flowsheet):
    model = flowsheet.clone()
    for variable in recycle_study.decisions(model.fs):
        variable.fix()
    assert degrees_of_freedom(model) == 0
    with pytest.raises(ValueError, match="no degrees of freedom"):
        solve(model)


def test_use_embedded_ipopt_puts_the_registered_solvers_back():
    before = type(pyo.SolverFactory("ipopt"))
    with pytest.raises(ZeroDivisionError), pyomo_sdnbi.use_embedded_ipopt():
        assert get_solver().name == get_solver("ipopt_v2").name == "embedded.ipopt"
        raise ZeroDivisionError
    assert type(pyo.SolverFactory("ipopt")) is before


@pytest.mark.parametrize(
    ("name", "options", "keywords"),
    [
        (None, {"halt_on_ampl_error": "yes", "OF_print_info_string": "yes"}, {}),
        (None, {"OF_ma57_automatic_scaling": "yes", "linear_system_scaling": "mc19"}, {}),
        (None, {"ma27_pivtol": 1e-6}, {"export_defined_variables": False, "io_options": {}}),
        (None, {}, {"options_string": "linear_solver=ma27 tol=1e-9", "keepfiles": True}),
        ("ipopt_v2", {}, {"writer_config": {"linear_presolve": False}}),
        ("ipopt-watertap", {"ignore_variable_scaling": True}, {"symbolic_solver_labels": True}),
    ],
)
def test_the_stand_in_takes_what_idaes_and_watertap_pass(name, options, keywords):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=1)
    m.root = pyo.Constraint(expr=m.x**2 == 2)
    with pyomo_sdnbi.use_embedded_ipopt():
        solver = get_solver(name, solver_options=options)
        assert not pyo.check_optimal_termination(solver.solve(m, options_string="max_iter=0"))
        assert pyo.check_optimal_termination(solver.solve(m, **keywords))
    assert m.x.value == pytest.approx(2**0.5, abs=1e-5)
