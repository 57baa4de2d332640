"""Networks whose layers are indexed by their ``id()``, as OMLT's are."""

import numpy as np
import pyomo.environ as pyo
import pytest
from truth import solve

WEIGHTS, BIASES, OUTPUTS = (
    np.array([1.0, -2.0, 0.5]),
    np.array([0.5, 1.0, -0.2]),
    np.array([1, 0.6, -4]),
)


def network(addresses=(140_000_000_001, 140_000_000_002)):
    """One hidden layer of ReLUs, with big-M rows."""
    m = pyo.ConcreteModel()
    m.x, m.layers = pyo.Var(bounds=(-2, 2)), pyo.Set(initialize=addresses)
    m.layer = pyo.Block(m.layers)
    hidden, last = m.layer.values()
    hidden.z, hidden.on = pyo.Var(range(3), bounds=(0, 6)), pyo.Var(range(3), domain=pyo.Binary)
    hidden.big_m, hidden.rows = pyo.Param(initialize=6, mutable=True), pyo.ConstraintList()
    for i, z in hidden.z.items():
        sums = float(WEIGHTS[i]) * m.x + float(BIASES[i])
        for row in (
            z >= sums,
            z <= sums + hidden.big_m * (1 - hidden.on[i]),
            z <= 6 * hidden.on[i],
        ):
            hidden.rows.add(row)
    last.z = pyo.Var()
    last.row = pyo.Constraint(
        expr=last.z == sum(float(OUTPUTS[i]) * z for i, z in hidden.z.items())
    )
    m.y = pyo.Var()
    m.output = pyo.Constraint(expr=m.y == last.z)
    m.first, m.second = pyo.Objective(expr=m.x), pyo.Objective(expr=m.y)
    return m


def test_another_build_resumes_and_loads_and_the_front_is_that_of_enumeration(tmp_path):
    result = solve(network(), checkpoint=tmp_path / "run")
    x = np.linspace(-2, 2, 4001)
    y = np.maximum(np.outer(x, WEIGHTS) + BIASES, 0) @ OUTPUTS
    assert result.front[:, 1] == pytest.approx(
        np.interp(result.front[:, 0], x, np.minimum.accumulate(y)), abs=1e-3
    )
    assert result.ideal == pytest.approx([-2, y.min()])

    other = network((150_000_000_009, 150_000_000_003))
    assert solve(other, checkpoint=tmp_path / "run").solver_calls == result.solver_calls
    result.load_into(other, -1)
    assert other.layer[150_000_000_003].z.value == pytest.approx(y.min())
    assert result.explain(other).tradeoffs.notna().all(axis=None)
    assert pyo.check_optimal_termination(solve(other, warmstart=result))
