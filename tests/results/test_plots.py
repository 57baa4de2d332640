"""What the plots draw."""

import dataclasses
import io
import sys

import numpy as np
import pyomo.environ as pyo
import pytest
from matplotlib import pyplot
from models import knapsack, odd_names, parabolas
from truth import solve

from pyomo_sdnbi import Unresolved, problems

UNPROVEN = "Feasible, not shown to be optimal"


@pytest.fixture(scope="module")
def tnk():
    return solve(problems.tnk())


def drawn(ax, label):
    return [item for item in [*ax.lines, *ax.patches] if item.get_label() == label]


def segments(ax):
    lines = [line.get_xdata() for line in ax.lines if line.get_linestyle() == "-"]
    return {(x[i], x[i + 1]) for x in lines for i in range(len(x) - 1)}


def test_gaps_are_shaded_and_never_joined_across(tnk):
    ax = pyplot.subplots()[1]
    assert tnk.plot(ax) is ax
    assert drawn(ax, "Pareto point")[0].get_xydata().tolist() == tnk.front.tolist()
    gaps = {(gap.left[0], gap.right[0]) for gap in tnk.gaps}
    for box, gap in zip(drawn(ax, "Gap"), tnk.gaps, strict=True):
        assert box.get_xy()[:4].mean(axis=0) == pytest.approx(np.add(gap.left, gap.right) / 2)
        sides = np.sort(np.ptp(box.get_xy(), axis=0))
        assert sides == pytest.approx([0.025, 0.2473], abs=3e-3)  # a level gap still shows
    assert len(segments(ax) - gaps) == len(segments(ax)) == len(tnk.points) - 1 - len(gaps)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x[1]", "x[2]")


def test_unresolved_stretches_are_marked_and_not_joined(tnk):
    first, second, *_, last = (point.objectives for point in tnk.points)
    stretches = [Unresolved(first, second, "crash"), Unresolved(last, (np.nan, np.nan), "crash")]
    ax = dataclasses.replace(tnk, unresolved=stretches).plot()
    assert len(drawn(ax, "Unresolved")) == len(drawn(ax, "Unresolved end")) == 1
    assert (first[0], second[0]) not in segments(ax)


def test_a_discrete_front_is_never_joined():
    assert not segments(solve(knapsack(0)[0], max_iterations=5).plot())


@pytest.mark.parametrize("sign", [1, -1])
def test_the_approximations_enclose_the_true_front(sign):
    model = parabolas(lambda f: sign * f, senses=("min" if sign > 0 else "max", "min"))
    ax = solve(model, max_iterations=4).plot(approximations=True, subspaces=True)
    x = np.linspace(0.01, 0.99, 99)
    for name, side in (("Outer", -1), ("Inner", 1)):
        line = drawn(ax, f"{name} approximation")[0].get_xydata() * (sign, 1)
        line = line[np.isfinite(line[:, 0])]
        line = line[np.lexsort((-line[:, 1], line[:, 0]))]
        margin = side * (np.interp(x**2, *line.T) - (x - 1) ** 2)
        assert -1e-4 < margin.min() < margin.max() < 0.3
    assert len(drawn(ax, "Convex subspace")) == 1


def test_names_and_units_are_drawn_as_they_are():
    result = solve(odd_names(), max_iterations=3)
    ax = result.plot()
    assert (ax.get_xlabel(), ax.get_ylabel()) == (r"$\oops in M$ <b> [kg²]", "Größe [kg²/s]")
    for other in (ax, result.plot_tree(), result.plot_variables("x")[0]):
        other.figure.savefig(io.BytesIO())  # as mathematics, the label would raise


def test_the_other_plots_show_the_history_the_tree_and_the_designs(tnk):
    errors = drawn(tnk.plot_convergence(), "Estimated error")[0].get_ydata()
    assert list(errors) == [record.error for record in tnk.history[1:]]
    assert len(tnk.plot_tree().patches) == len(tnk.tree)
    axes = tnk.plot_variables({"first": "x[1]", "second": "x[2]"})
    assert [ax.get_ylabel() for ax in axes] == ["first", "second"]
    assert axes[1].lines[-1].get_xydata() == pytest.approx(tnk.front)


def test_a_missing_matplotlib_names_the_extra(tnk, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(ImportError, match="`plot` extra"):
        patch.setitem(sys.modules, "matplotlib.pyplot", None)
        tnk.plot()


def test_long_names_are_wrapped_to_fit_their_axes():
    m = parabolas()
    m.reactor_control_volume = block = pyo.Block()
    block.properties_out = pyo.Block([0.0])
    block.properties_out[0].temperature = pyo.Var(range(3), initialize=300)
    axes = solve(m, max_iterations=3).plot_variables(block)
    axes[0].figure.canvas.draw()
    boxes = [ax.yaxis.label.get_window_extent() for ax in axes]
    assert axes[0].get_ylabel().replace("\n", "") == block.properties_out[0].temperature[0].name
    assert not boxes[1].overlaps(boxes[0])


@pytest.mark.parametrize("color_by", [None, "x"])
def test_points_that_are_not_shown_optimal_are_hollow_and_not_joined(color_by):
    result = solve(parabolas(), points=7)
    result.points[2] = dataclasses.replace(result.points[2], is_optimal=False)
    ax = result.plot(color_by=color_by)
    assert UNPROVEN in [text.get_text() for text in ax.get_legend().get_texts()]
    assert len(segments(ax)) == 4
    hollow = ax.collections[-1].get_offsets() if color_by else drawn(ax, UNPROVEN)[0].get_xydata()
    assert hollow.tolist() == result.front[[2]].tolist()
    assert drawn(result.plot_parallel(), UNPROVEN)


def test_a_large_legend_covers_no_point_and_a_maximised_objective_says_so():
    (model := knapsack(0, items=10)[0]).objectives[2].sense = pyo.maximize
    model.objectives[2].expr = -model.objectives[2].expr
    ax = solve(model).plot(color_by="configuration")
    ax.figure.draw_without_rendering()
    assert not ax.get_legend().get_window_extent().overlaps(ax.get_window_extent())
    assert (ax.get_xlabel(), ax.get_ylabel()) == (
        "objectives[1]",
        "objectives[2] (higher is better)",
    )
