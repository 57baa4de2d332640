"""Watching a run, reading its result, and choosing a design."""

import csv
import io
import json
import logging
import shutil
import subprocess
import sys

import numpy as np
import pyomo.environ as pyo
import pytest
from models import knapsack, odd_names, parabolas
from published_models import with_objectives
from truth import solve

from pyomo_sdnbi import ParetoResult, problems


@pytest.fixture(scope="module")
def result():
    """Minimise 10 x² and maximise 5 − 3 (x − 1)², for x in [0, 1]."""
    return solve(parabolas(lambda f: 10 * f, lambda f: 5 - 3 * f, ("min", "max")))


def x_of(point):
    return point.variables["x"]


def test_the_knee_and_weights_choose_in_normalised_objectives(result):
    assert x_of(result.knee()) == pytest.approx(0.5, abs=1e-3)
    assert x_of(result.best((1, 3))) == pytest.approx(0.75, abs=0.03)
    assert result.best((1, 0)) is result.points[0]
    assert result.best([0, 2]) is result.points[-1]


def test_the_knee_of_a_concave_front_is_its_middle():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 1))
    assert x_of(solve(with_objectives(m, 1 - (1 - m.x) ** 2, 1 - m.x**2)).knee()) == pytest.approx(
        0.5, abs=1e-3
    )


def test_the_best_point_under_a_limit_follows_the_senses(result):
    cheap = [point for point in result.points if point.objectives[0] <= 4]
    good = [point for point in result.points if point.objectives[1] >= 4.5]
    assert result.best(limits=(4, None)) is cheap[-1]
    assert result.best(limits=(None, 4.5)) is good[0]
    assert result.best((0, 1), limits=(9, 4.5)).objectives[0] == pytest.approx(9, abs=1)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({}, "Give weights"),
        ({"weights": (1, -1)}, "nonnegative"),
        ({"weights": (0, 0)}, "not all zero"),
        ({"weights": (1, 2, 3)}, "one number for each"),
        ({"limits": "low"}, "one number for each"),
        ({"limits": (None, 6)}, "No point is within.*5 for 'objectives"),
    ],
)
def test_a_wrong_choice_is_explained(result, keywords, message):
    with pytest.raises(ValueError, match=message):
        result.best(**keywords)


@pytest.mark.slow
def test_tradeoffs_are_the_slope_of_the_front_in_the_users_units(result):
    x = np.array([x_of(point) for point in result.points[1:-1]])
    rates = [point.tradeoff for point in result.points]
    assert rates[1:-1] == pytest.approx(6 * (1 - x) / (20 * x), rel=1e-3)
    assert rates[0] > rates[1] and rates[-2] > rates[-1] > 0
    steps = solve(problems.zdt5(), tolerance=0)
    assert steps.points[1].tradeoff == pytest.approx((10 / 3 - 10) / 2)


@pytest.mark.slow
def test_an_empty_result_prints_plots_and_saves_but_has_nothing_to_choose(tmp_path):
    model = parabolas()
    model.never = pyo.Constraint(expr=model.x >= 4)
    empty = solve(model)
    assert "infeasible" in str(empty)
    assert empty.to_dataframe().shape == (0, 2)
    assert empty.hypervolume() == 0
    for plot in (empty.plot, empty.plot_convergence, empty.plot_tree):
        plot().figure.savefig(io.BytesIO())
    with pytest.raises(ValueError, match=r"no point to choose.*infeasible"):
        empty.knee()


def test_the_summary_says_why_the_run_stopped_and_what_it_found():
    text = str(solve(problems.sch2(), subsolver="embedded.ipopt"))
    for words in ("has converged", "embedded.ipopt", "best 7.251", "1, 0 proven", "estimated"):
        assert words in text
    assert len(text.splitlines()) <= 10


def test_the_summary_says_when_starts_reached_different_optima():
    assert "may be local. Try more `starts`, or certify=True" in str(solve(problems.zdt3()))
    assert "may be local" not in str(solve(parabolas()))


def test_tables_hold_all_variables_or_a_chosen_few():
    model = knapsack(0, items=5)[0]
    found = solve(model, tolerance=0)
    table = found.to_dataframe()
    assert list(table) == [*found.objective_names, *(f"x[{i}]" for i in range(5))]
    assert table.iloc[:, :2].to_numpy().tolist() == found.front.tolist()
    assert found.to_dataframe(model.x).equals(table) and found.to_dataframe("x").equals(table)
    assert list(found.to_dataframe([model.x[3], "x[1]"]))[2:] == ["x[3]", "x[1]"]
    assert found.to_dataframe({"last": model.x[4]})["last"].equals(table["x[4]"])
    with pytest.raises(ValueError, match=r"no variable 'x\[7\]'. Did you mean"):
        found.to_dataframe(["x[7]"])


def test_names_stay_text_in_csv_and_in_a_notebook(tmp_path):
    found = solve(odd_names(), max_iterations=3)
    name = next(iter(found.points[0].variables))
    found.to_csv(tmp_path / "a.csv", {"=1+1": name, 'a, "b"': name, "Größe": name})
    with open(tmp_path / "a.csv", encoding="utf-8-sig", newline="") as stream:
        header, *rows = csv.reader(stream)
    assert header[2:5] == ["'=1+1", 'a, "b"', "Größe"]
    assert [[float(cell) for cell in row[:2]] for row in rows] == found.front.tolist()
    assert "&lt;b&gt;" in found._repr_html_() and "<b>" not in found._repr_html_()


@pytest.mark.parametrize("senses", [("min", "min"), ("max", "min")])
def test_every_recorded_subproblem_can_be_rebuilt_and_has_its_recorded_solution(senses):
    sign = 1 if senses[0] == "min" else -1
    model = parabolas(lambda f: 100 + sign * 10 * f, senses=senses)
    found = solve(model, max_iterations=5)
    assert {s.transformation for s in found.subproblems} == {"moo.mnbi", "moo.weighted_sum"}
    for subproblem in found.subproblems:
        clone = found.rebuild(model, subproblem)
        pyo.assert_optimal_termination(pyo.SolverFactory("embedded.ipopt").solve(clone))
        values = [objective() for objective in clone.objectives.values()]
        assert values == pytest.approx(subproblem.objectives, abs=2e-3)
    with pytest.raises(ValueError, match="no objective"):
        found.rebuild(pyo.ConcreteModel(), 0)


def test_tee_prints_a_row_per_iteration_and_logging_follows_the_run(capsys, caplog):
    with caplog.at_level(logging.INFO, "pyomo_sdnbi"):
        solve(parabolas(), tee=True, max_iterations=3)
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert [row[:2] for row in rows[2:5]] == [["1", "anchor"], ["2", "anchor"], ["3", "facet"]]
    assert [float(cell) for cell in rows[4][2:5]] == pytest.approx([0.25, 0.25, 3], abs=1e-4)
    assert "Iteration 3: 3 points" in caplog.text


@pytest.mark.parametrize(
    ("is_terminal", "progress", "is_shown"),
    [(True, None, True), (True, False, False), (False, None, False), (False, True, True)],
)
@pytest.mark.slow
def test_the_progress_bar_shows_in_a_terminal(is_terminal, progress, is_shown, monkeypatch):
    stream = io.StringIO()
    stream.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", stream)
    found = solve(parabolas(), progress=progress, tolerance=0.01)
    expected = f"{len(found.points)} points, 0 gaps, error {found.error:.1e} / 0.01"
    assert expected in stream.getvalue() if is_shown else not stream.getvalue()


MODEL_FILE = """
import pyomo.environ as pyo
model = pyo.ConcreteModel()
model.x = pyo.Var(bounds=(0, 1))
model.objectives = pyo.ObjectiveList()
model.objectives.add(model.x**2)
model.objectives.add((model.x - 1) ** 2)
"""


@pytest.mark.parametrize("arguments", [[], ["--save-results=front.csv"]])
@pytest.mark.slow
def test_the_pyomo_command_writes_the_front(tmp_path, arguments):
    (tmp_path / "model.py").write_text(MODEL_FILE)
    command = [shutil.which("pyomo"), "solve", "--solver=sdnbi", "model.py", *arguments]
    command.append("--solver-options=max_iterations=3")
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "Number of solutions: 3" in done.stdout
    if arguments:
        front = np.loadtxt(tmp_path / "front.csv", delimiter=",", skiprows=1)[:, :2]
    else:
        front = ParetoResult.from_json(*tmp_path.glob("results.*")).front
    assert front == pytest.approx(np.array([(0, 1), (0.25, 0.25), (1, 0)]), abs=1e-3)


@pytest.mark.slow
def test_the_summary_of_the_pyomo_command_is_the_front(tmp_path):
    (tmp_path / "model.py").write_text(MODEL_FILE)
    command = [shutil.which("pyomo"), "solve", "--solver=sdnbi", "model.py", "--summary"]
    command.append("--solver-options=max_iterations=3")
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    rows = done.stdout.partition("Solution Summary")[2].strip("=\n").splitlines()[1:4]
    front = np.loadtxt(rows)[:, 1:3]
    assert front == pytest.approx(np.array([(0, 1), (0.25, 0.25), (1, 0)]), abs=1e-3)


@pytest.mark.slow
def test_the_pyomo_command_takes_a_configuration_file_with_no_solver_options(tmp_path):
    (tmp_path / "model.py").write_text(MODEL_FILE)
    config = {"model": {"filename": "model.py"}, "solvers": [{"solver name": "sdnbi"}]}
    (tmp_path / "config.json").write_text(json.dumps(config))
    command = [shutil.which("pyomo"), "solve", "config.json"]
    subprocess.run(command, cwd=tmp_path, capture_output=True, check=True)
    front = ParetoResult.from_json(*tmp_path.glob("results.*")).front
    assert np.sqrt(np.abs(front)).sum(axis=1) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("report_timing", [False, True])
def test_a_script_gets_a_plain_result_with_the_keywords_of_the_pyomo_command(report_timing):
    keywords = {"tee": False, "timelimit": None, "report_timing": report_timing}
    with pyo.SolverFactory("sdnbi", solver_io=None) as solver:
        solver.set_options({"max_iterations": 3})
        found = pyo.SolverManagerFactory("serial").solve(parabolas(), opt=solver, **keywords)
    assert type(found) is ParetoResult
    assert len(found.points) == 3


def test_tee_shows_each_anchor_in_its_own_row_when_the_first_is_refined(capsys):
    solve(parabolas(second=lambda f: 1e7 * f), tee=True, max_iterations=2)
    rows = [line.split() for line in capsys.readouterr().out.splitlines()[2:4]]
    assert [float(row[2]) for row in rows] == pytest.approx([0, 1], abs=1e-3)


@pytest.mark.slow
def test_the_summary_says_how_much_of_a_list_it_leaves_out():
    found = solve(knapsack(0)[0], tolerance=0)
    assert str(found).count("from (") == 5
    assert f"and {len(found.gaps) - 5} more" in str(found)


@pytest.mark.parametrize(
    ("unit", "written"),
    [
        (lambda u: u.kW * u.hour / u.m**3, "kW·h/m³"),
        (lambda u: u.tonne / u.year, "t/year"),
        (lambda u: u.s**-1, "1/s"),
    ],
)
def test_units_are_shown_in_the_order_in_which_they_were_written(unit, written):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 1), units=unit(pyo.units))
    m.first, m.second = pyo.Objective(expr=m.x), pyo.Objective(expr=-m.x)
    assert f"first [{written}]" in str(solve(m, max_iterations=2))
