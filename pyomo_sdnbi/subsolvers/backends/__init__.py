"""What is known of each solver: the problems that it reads, its options and its quirks."""

import re

from ._backend import Backend, Situation
from ._commercial import (
    AppsiCplex,
    Baron,
    Cplex,
    Gams,
    Gurobi,
    GurobiLinear,
    GurobiMinlp,
    Xpress,
)
from ._gdpopt import Gdpopt, MetaSolver, on_disjunctions
from ._ipopt import Cyipopt, InProcessIpopt, Ipopt, Pounce
from ._open_minlp import Bonmin, Couenne, InProcessBonmin, Scip, ScipExecutable
from ._open_mip import AppsiCbc, Cbc, Glpk, Highs, HighsOa, HighsQp, highs_name

#: By name. An interface that reads less than its solver has an entry of its own.
_BY_NAME: dict[str, type[Backend]] = {
    "embedded.ipopt": InProcessIpopt,
    "embedded.bonmin": InProcessBonmin,
    "ipopt": Ipopt,
    "pounce": Pounce,
    "cyipopt": Cyipopt,
    "bonmin": Bonmin,
    "couenne": Couenne,
    "scip_direct": Scip,
    "scip_persistent": Scip,
    "scip": ScipExecutable,
    "highs": Highs,
    "highs_qp": HighsQp,
    "highs_oa": HighsOa,
    "glpk": Glpk,
    "cbc": Cbc,
    "appsi_cbc": AppsiCbc,
    "gurobi": Gurobi,
    "gurobi_direct_v2": GurobiLinear,
    "gurobi_direct_minlp": GurobiMinlp,
    "cplex": Cplex,
    "appsi_cplex": AppsiCplex,
    "xpress": Xpress,
    "mindtpy": MetaSolver,
    "multistart": MetaSolver,
    "gdpopt": Gdpopt,
    "gams": Gams,
    "baron": Baron,
}


def backend_for(name: str) -> Backend:
    """Look a solver up by its name in any of Pyomo's interfaces, such as ``appsi_highs``."""
    bare = name.lower().removeprefix("appsi_").removesuffix("_v2")
    keys = (name.lower(), bare, re.split("[_.]", bare)[0])
    return next((_BY_NAME[key] for key in keys if key in _BY_NAME), Backend)()
