"""Other people's flowsheets, each given two objectives. Each imports its own package."""

from __future__ import annotations

from typing import Any

import pyomo.environ as pyo
from published_models import with_objectives

from pyomo_sdnbi import use_embedded_ipopt


def recycle() -> Any:
    import recycle_study

    return recycle_study.build()


def reverse_osmosis() -> Any:
    """The cost of water against its energy. 267 variables."""
    from watertap.flowsheets.RO_with_energy_recovery import RO_with_energy_recovery as flowsheet

    with use_embedded_ipopt():
        m = flowsheet.main()
    _free(m.fs.RO.recovery_mass_phase_comp[0, "Liq", "H2O"], 0.3, 0.6)
    return _instead(m, m.fs.costing.LCOW, m.fs.costing.specific_energy_consumption)


def electrodialysis() -> Any:
    """The cost of water against its sodium. 1,738 variables."""
    from watertap.flowsheets.electrodialysis import electrodialysis_1stack as flowsheet

    with use_embedded_ipopt():
        m = flowsheet.build()
        flowsheet.set_operating_conditions(m)
        flowsheet.initialize_system(m)
        flowsheet.optimize_system(m)
    sodium = m.fs.product.properties[0].conc_mass_phase_comp["Liq", "Na_+"]
    _free(sodium, 0.1, 2)
    m.fs.EDstack.cell_pair_num.unfix()
    m.fs.EDstack.cell_pair_num.domain = pyo.NonNegativeReals
    return _instead(m, m.fs.costing.LCOW, sodium)


def assisted_osmosis() -> Any:
    """The cost of water against its recovery, in three stages. 792 variables."""
    from watertap.flowsheets.oaro import oaro_multi

    with use_embedded_ipopt():
        m = oaro_multi.main(3, 0.5)
    _free(m.fs.mass_water_recovery, 0.3, 0.7)
    return _instead(m, m.fs.costing.LCOW, m.fs.mass_water_recovery, ("min", "max"))


def membrane_distillation() -> Any:
    """The cost of water against its energy. 419 variables."""
    from watertap.flowsheets.MD import MD_single_stage_continuous_recirculation as flowsheet

    def chen_mean(unit: Any) -> None:  # WaterTAP's own needs IDAES's compiled cube root
        one, two = unit.delta_temperature_in, unit.delta_temperature_out
        unit.delta_temperature = pyo.Expression(
            unit.flowsheet().time,
            rule=lambda _, t: (one[t] * two[t] * (one[t] + two[t]) / 2) ** (1 / 3),
        )

    flowsheet.delta_temperature_chen_callback = chen_mean
    with use_embedded_ipopt():
        m = flowsheet.main()
    return _instead(m, m.fs.costing.LCOW, m.fs.costing.specific_energy_consumption)


def methanol() -> Any:
    """Revenue against power, in MW. 410 variables."""
    from idaes_examples.notebooks.docs.flowsheets import methanol_flowsheet_w_recycle as flowsheet

    with use_embedded_ipopt():
        m = flowsheet.main(pyo.ConcreteModel())
    fs = m.fs
    watts = fs.C101.work_mechanical[0] + fs.H101.heat_duty[0] + fs.T101.work_mechanical[0]
    return _instead(m, fs.objective.expr, watts / 1e6, ("max", "min"))


def membrane_cascade() -> Any:
    """The recovery of cobalt against that of lithium, in three stages of ten. 799 variables."""
    from prommis.nanofiltration.membrane_cascade_flowsheet.diafiltration_flowsheet_model import (
        DiafiltrationModel,
    )

    cascade = DiafiltrationModel(
        NS=3,
        NT=10,
        solutes=["Li", "Co"],
        flux=0.1,
        sieving_coefficient={"Li": 1.3, "Co": 0.5},
        feed={"solvent": 100, "Li": 170, "Co": 1700},
        diafiltrate={"solvent": 30, "Li": 3, "Co": 6},
        precipitate=False,
        precipitate_yield={},
    )
    m = cascade.build_flowsheet(mixing="stage")
    with use_embedded_ipopt():
        cascade.initialize(m, mixing="stage", precipitate=False)
    cascade.unfix_dof(m, mixing="stage", precipitate=False)
    m.li_lb.deactivate()
    m.co_lb.deactivate()
    return _instead(m, m.rec_perc_co, m.rec_perc_li, ("max", "max"))


def _free(variable: Any, low: float, high: float) -> None:
    variable.unfix()
    variable.bounds = (low, high)


def _instead(model: Any, *objectives: Any) -> Any:
    """These objectives, in place of the model's own."""
    for own in list(model.component_data_objects(pyo.Objective, active=True)):
        own.deactivate()
    return with_objectives(model, *objectives)


ALL = {
    "The recycle study": recycle,
    "WaterTAP's reverse osmosis": reverse_osmosis,
    "Its electrodialysis": electrodialysis,
    "Its osmotically assisted reverse osmosis": assisted_osmosis,
    "Its membrane distillation": membrane_distillation,
    "IDAES's methanol example, with recycle": methanol,
    "PrOMMiS's membrane cascade": membrane_cascade,
}
