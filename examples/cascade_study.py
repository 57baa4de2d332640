"""Annual cost against conversion, for a cascade of one, two or three stirred tanks.

Ethyl acetate is saponified. Each further tank has a fixed charge and a least size, so the
front has gaps where the best number of tanks changes.
"""

import pyomo.environ as pyo
from idaes.core import FlowsheetBlock
from idaes.core.util.initialization import propagate_state
from idaes.models.properties.examples.saponification_reactions import (
    SaponificationReactionParameterBlock,
)
from idaes.models.properties.examples.saponification_thermo import SaponificationParameterBlock
from idaes.models.unit_models import CSTR
from pyomo.gdp import Disjunct, Disjunction
from pyomo.network import Arc
from study_report import report

import pyomo_sdnbi

FEED = {"H2O": 55388, "NaOH": 100, "EthylAcetate": 100, "SodiumAcetate": 0, "Ethanol": 0}
SMALLEST, LARGEST = 0.3, 1.5  # m³
FIXED_CHARGE = 15  # k$ a year for each tank


def build_flowsheet():
    m = pyo.ConcreteModel()
    m.fs = fs = FlowsheetBlock(dynamic=False)
    fs.fluid = SaponificationParameterBlock()
    fs.kinetics = SaponificationReactionParameterBlock(property_package=fs.fluid)
    fs.tank = CSTR([1, 2, 3], property_package=fs.fluid, reaction_package=fs.kinetics)
    fs.pipe = Arc(
        [1, 2], rule=lambda _, i: (fs.tank[i].outlet, fs.tank[i + 1].inlet), directed=True
    )
    pyo.TransformationFactory("network.expand_arcs").apply_to(m)

    feed = fs.tank[1].inlet
    feed.flow_vol.fix(0.005)
    feed.temperature.fix(303.15)
    feed.pressure.fix(101325)
    for name, concentration in FEED.items():
        feed.conc_mol_comp[0, name].fix(concentration)
    with pyomo_sdnbi.use_embedded_ipopt():
        for i, tank in fs.tank.items():
            tank.volume.fix(1)
            tank.initialize(outlvl=40)
            if i in fs.pipe:
                propagate_state(fs.pipe[i])
    return m


def build():
    m = build_flowsheet()
    fs = m.fs
    volume = {i: tank.volume[0] for i, tank in fs.tank.items()}
    for i, variable in volume.items():
        variable.unfix()
        variable.bounds = (SMALLEST if i == 1 else 0, LARGEST)

    fs.built, fs.left_out = Disjunct([2, 3]), Disjunct([2, 3])
    for i in (2, 3):
        fs.built[i].size = pyo.Constraint(expr=volume[i] >= SMALLEST)
        fs.left_out[i].size = pyo.Constraint(expr=volume[i] == 0)
    fs.choice = Disjunction([2, 3], rule=lambda _, i: [fs.built[i], fs.left_out[i]])
    is_built = {i: fs.built[i].binary_indicator_var for i in (2, 3)}
    fs.in_order = pyo.Constraint(expr=is_built[3] <= is_built[2])

    cost = FIXED_CHARGE * (1 + sum(is_built.values())) + 20 * sum(volume.values())
    left = fs.tank[3].outlet.conc_mol_comp[0, "EthylAcetate"] / FEED["EthylAcetate"]
    fs.cost = pyo.Expression(expr=cost, doc="Annual cost (k$)")
    fs.conversion = pyo.Expression(expr=100 * (1 - left), doc="Conversion (%)")
    m.objectives = pyo.ObjectiveList()
    m.objectives.add(fs.cost)
    m.objectives.add(fs.conversion, sense=pyo.maximize)
    return m


if __name__ == "__main__":
    model = build()
    result = pyo.SolverFactory("sdnbi").solve(model)
    volumes = {f"tank {i} (m³)": tank.volume[0] for i, tank in model.fs.tank.items()}
    report(model, result, volumes, "cascade_front.png")
    model.fs.tank[1].report()
