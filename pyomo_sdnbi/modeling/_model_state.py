"""Bring a model that was built elsewhere to the state of the caller's, and check that it is."""

from __future__ import annotations

from ._fingerprint import difference, fingerprint
from ._formulation import Formulation
from ._types import Model
from .pyomo_tools import all_variables
from .reading import objectives_named, require_concrete


class ModelState:
    """A model's values, bounds and fingerprint, as plain data that can be sent anywhere."""

    def __init__(self, model: Model, formulation: Formulation) -> None:
        root = model.model()
        self._block = None if model is root else model.name
        self._objectives = (
            formulation.objective_names,
            formulation.signs,
            formulation.objective_recipes,
        )
        self._limits = formulation.limits
        self._is_split = formulation.problem.is_split
        self._fingerprint = fingerprint(formulation)
        self._inputs = formulation.inputs
        self._variables = {
            v.name: (v.value, v.fixed, None if v.is_logical_type() else v.bounds)
            for v in all_variables(root)
        }

    def formulate(self, model: Model) -> Formulation:
        """Load this state into ``model`` and read it. Raises ``ValueError`` if it still differs."""
        require_concrete(model)
        root = model.model()
        self._inputs.restore_parameters(root)
        for variable in all_variables(root):
            if variable.name in self._variables:
                number, variable.fixed, bounds = self._variables[variable.name]
                variable.set_value(number, skip_validation=True)
                if bounds is not None:
                    variable.bounds = bounds
        block = root if self._block is None else root.find_component(self._block)
        if block is None:
            raise ValueError(f"it has no block '{self._block}'")
        goals = objectives_named(root, *self._objectives)
        formulation = Formulation(block, goals, limits=self._limits)
        formulation.problem = formulation.as_problem(self._is_split)
        if (reason := difference(self._fingerprint, fingerprint(formulation))) is not None:
            raise ValueError(f"that model is not this one ({reason})")
        return formulation
