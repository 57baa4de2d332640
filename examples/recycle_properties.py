"""Ideal properties and kinetics of three made-up isomers, for the recycle study.

The volatile reactant A turns into the product B, which degrades to the heavy by-product C.
"""

from idaes.core import Component, LiquidPhase, VaporPhase
from idaes.models.properties.modular_properties.base.generic_reaction import ConcentrationForm
from idaes.models.properties.modular_properties.eos.ideal import Ideal
from idaes.models.properties.modular_properties.phase_equil import SmoothVLE
from idaes.models.properties.modular_properties.phase_equil.bubble_dew import IdealBubbleDew
from idaes.models.properties.modular_properties.phase_equil.forms import fugacity
from idaes.models.properties.modular_properties.pure import NIST
from idaes.models.properties.modular_properties.pure.ConstantProperties import Constant
from idaes.models.properties.modular_properties.reactions.dh_rxn import constant_dh_rxn
from idaes.models.properties.modular_properties.reactions.rate_constant import arrhenius
from idaes.models.properties.modular_properties.reactions.rate_forms import power_law_rate
from idaes.models.properties.modular_properties.state_definitions import FTPx
from pyomo.environ import units as u

BASE_UNITS = {"time": u.s, "length": u.m, "mass": u.kg, "amount": u.mol, "temperature": u.K}


def isomer(boiling_point, heat_of_formation):
    return {
        "type": Component,
        "dens_mol_liq_comp": Constant,
        "enth_mol_liq_comp": Constant,
        "enth_mol_ig_comp": Constant,
        "pressure_sat_comp": NIST,
        "phase_equilibrium_form": {("Vap", "Liq"): fugacity},
        "parameter_data": {
            "mw": (0.1, u.kg / u.mol),
            "temperature_crit": (1.6 * boiling_point, u.K),
            "dens_mol_liq_comp_coeff": (8000, u.mol / u.m**3),
            "cp_mol_liq_comp_coeff": (180, u.J / u.mol / u.K),
            "cp_mol_ig_comp_coeff": (140, u.J / u.mol / u.K),
            "enth_mol_form_liq_comp_ref": (heat_of_formation, u.J / u.mol),
            "enth_mol_form_ig_comp_ref": (heat_of_formation + 100 * boiling_point, u.J / u.mol),
            # Antoine's equation in bar, through 1 bar at the boiling point.
            "pressure_sat_comp_coeff": {
                "A": (4.1, None),
                "B": (4.1 * (boiling_point - 50), u.K),
                "C": (-50, u.K),
            },
        },
    }


def first_order(reactant, product, factor, activation_energy):
    return {
        "stoichiometry": {("Liq", reactant): -1, ("Liq", product): 1},
        "heat_of_reaction": constant_dh_rxn,
        "rate_constant": arrhenius,
        "rate_form": power_law_rate,
        "concentration_form": ConcentrationForm.moleFraction,
        "parameter_data": {
            "dh_rxn_ref": (-8000, u.J / u.mol),
            "arrhenius_const": (factor, u.mol / u.m**3 / u.s),
            "energy_activation": (activation_energy, u.J / u.mol),
        },
    }


PROPERTIES = {
    "components": {"A": isomer(335, 0), "B": isomer(400, -8000), "C": isomer(420, -16000)},
    "phases": {
        "Liq": {"type": LiquidPhase, "equation_of_state": Ideal},
        "Vap": {"type": VaporPhase, "equation_of_state": Ideal},
    },
    "base_units": BASE_UNITS,
    "state_definition": FTPx,
    "state_bounds": {
        "flow_mol": (0, 10, 1000, u.mol / u.s),
        "temperature": (250, 350, 600, u.K),
        "pressure": (5e4, 1e5, 2e6, u.Pa),
    },
    "pressure_ref": (1e5, u.Pa),
    "temperature_ref": (300, u.K),
    "phases_in_equilibrium": [("Vap", "Liq")],
    "phase_equilibrium_state": {("Vap", "Liq"): SmoothVLE},
    "bubble_dew_method": IdealBubbleDew,
}

REACTIONS = {
    "base_units": BASE_UNITS,
    "rate_reactions": {
        "main": first_order("A", "B", 1.5e8, 50_000),
        "side": first_order("B", "C", 2e11, 80_000),
    },
}
