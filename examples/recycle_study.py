"""Annual cost against product purity, for a reactor with a flash and a recycle.

feed ──► mixer ──► reactor ──► flash ──► product
           ▲                     │ vapour
           └── condenser ◄── splitter ──► purge
"""

import pyomo.environ as pyo
from idaes.core import FlowsheetBlock
from idaes.core.util.initialization import propagate_state
from idaes.core.util.scaling import set_scaling_factor
from idaes.models.properties.modular_properties import (
    GenericParameterBlock,
    GenericReactionParameterBlock,
)
from idaes.models.unit_models import CSTR, Flash, Heater, Mixer, MomentumMixingType, Separator
from pyomo.network import Arc
from recycle_properties import PROPERTIES, REACTIONS
from study_report import report

import pyomo_sdnbi

SECONDS_PER_YEAR = 8000 * 3600


def build_flowsheet():
    m = pyo.ConcreteModel()
    m.fs = fs = FlowsheetBlock(dynamic=False)
    fs.fluid = GenericParameterBlock(**PROPERTIES)
    fs.kinetics = GenericReactionParameterBlock(property_package=fs.fluid, **REACTIONS)
    fluid = {"property_package": fs.fluid}
    fs.mixer = Mixer(
        inlet_list=["feed", "recycle"], momentum_mixing_type=MomentumMixingType.none, **fluid
    )
    fs.reactor = CSTR(reaction_package=fs.kinetics, has_heat_transfer=True, **fluid)
    fs.flash = Flash(**fluid)
    fs.splitter = Separator(outlet_list=["purge", "recycle"], **fluid)
    fs.condenser = Heater(**fluid)
    fs.charge = Arc(source=fs.mixer.outlet, destination=fs.reactor.inlet)
    fs.effluent = Arc(source=fs.reactor.outlet, destination=fs.flash.inlet)
    fs.vapour = Arc(source=fs.flash.vap_outlet, destination=fs.splitter.inlet)
    fs.kept = Arc(source=fs.splitter.recycle, destination=fs.condenser.inlet)
    fs.recycle = Arc(source=fs.condenser.outlet, destination=fs.mixer.recycle)
    pyo.TransformationFactory("network.expand_arcs").apply_to(m)

    for port, flow, fractions in (
        (fs.mixer.feed, 10, (0.98, 0.01, 0.01)),
        (fs.mixer.recycle, 4, (0.6, 0.39, 0.01)),  # a guess, to tear the loop
    ):
        port.flow_mol[0], port.temperature[0], port.pressure[0] = flow, 320, 1e5
        for name, fraction in zip("ABC", fractions, strict=True):
            port.mole_frac_comp[0, name] = fraction
    fs.mixer.feed.fix()
    fs.mixer.outlet.pressure.fix(8e5)  # the pumps are left out
    fs.flash.deltaP.fix(-7e5)
    fs.condenser.outlet.temperature.fix(320)
    for variable, level in zip(decisions(fs), (3, 365, 380, 0.05), strict=True):
        variable.fix(level)
    for unit in (fs.reactor, fs.flash, fs.condenser):
        set_scaling_factor(unit.control_volume.heat[0], 1e-5)
        set_scaling_factor(unit.control_volume.enthalpy_balances[0], 1e-5)
    return m


def decisions(fs):
    return (
        fs.reactor.volume[0],
        fs.reactor.control_volume.properties_out[0].temperature,
        fs.flash.control_volume.properties_out[0].temperature,
        fs.splitter.split_fraction[0, "purge"],
    )


def initialise(m):
    fs = m.fs
    with pyomo_sdnbi.use_embedded_ipopt():
        for unit, arc in (
            (fs.mixer, fs.charge),
            (fs.reactor, fs.effluent),
            (fs.flash, fs.vapour),
            (fs.splitter, fs.kept),
            (fs.condenser, fs.recycle),
        ):
            unit.initialize(outlvl=40)
            propagate_state(arc)
    pyo.assert_optimal_termination(pyo.SolverFactory("embedded.ipopt").solve(m))


def add_objectives(m):
    fs = m.fs
    bounds = ((0.5, 12), (340, 400), (360, 398), (0.02, 0.5))
    for variable, (low, high) in zip(decisions(fs), bounds, strict=True):
        variable.unfix()
        variable.bounds = (low, high)
    product, purge = fs.flash.liq_outlet, fs.splitter.purge
    fs.two_phases = pyo.Constraint(expr=fs.flash.vap_outlet.flow_mol[0] >= 1)
    fs.demand = pyo.Constraint(expr=product.flow_mol[0] >= 8)

    capital = 60 * fs.reactor.volume[0] ** 0.7
    utilities = SECONDS_PER_YEAR * (
        8e-12 * fs.flash.heat_duty[0] - 1e-12 * fs.condenser.heat_duty[0]
    )
    lost_feed = SECONDS_PER_YEAR * 1e-5 * purge.flow_mol[0]
    fs.cost = pyo.Expression(expr=capital + utilities + lost_feed, doc="Annual cost (k$)")
    fs.purity = pyo.Expression(expr=100 * product.mole_frac_comp[0, "B"], doc="Purity (mol %)")
    m.objectives = pyo.ObjectiveList()
    m.objectives.add(fs.cost)
    m.objectives.add(fs.purity, sense=pyo.maximize)


def build():
    m = build_flowsheet()
    initialise(m)
    add_objectives(m)
    return m


if __name__ == "__main__":
    model = build()
    result = pyo.SolverFactory("sdnbi").solve(model)
    titles = ("volume (m³)", "reactor (K)", "flash (K)", "purge share")
    report(model, result, dict(zip(titles, decisions(model.fs), strict=True)), "recycle_front.png")
    model.fs.reactor.report()
