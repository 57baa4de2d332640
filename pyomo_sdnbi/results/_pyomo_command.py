"""Adapt a result to what the ``pyomo solve`` command reads, prints and saves."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import TextIO

from pyomo.opt import SolutionStatus
from pyomo.opt.results.solution import Solution, SolutionSet

from ..modeling import Model
from . import _json_format
from ._configurations import key_variables
from ._file_io import FilePath
from ._printing import encodable, say
from ._result import ParetoResult


class _Solutions(SolutionSet):
    """A solution set that makes ``pyomo solve --summary`` print the front, not the model."""

    def __init__(self, model: Model, text: Callable[[], str]) -> None:
        super().__init__()
        self.__dict__.update(_model=model, _text=text)

    def __call__(self, i: int = 1) -> Solution:
        def display_once(ostream: TextIO | None = None, **_: object) -> None:
            del self._model.__dict__["display"]
            print(encodable(self._text(), ostream or sys.stdout), file=ostream)

        self._model.__dict__["display"] = display_once
        solution = Solution()
        solution.variable["front"] = {}
        return solution


class CommandResult(ParetoResult):
    """A result with the members of Pyomo's ``SolverResults`` that ``pyomo solve`` uses."""

    _model: Model

    @classmethod
    def of(cls, result: ParetoResult, model: Model) -> CommandResult:
        made = cls(**_json_format.fields_of(result))
        made._model = model
        return made

    @property
    def solution(self) -> SolutionSet:
        """An empty Pyomo solution per point. The set is new each time: the command clears it."""
        solutions = _Solutions(self._model, self._front_as_text)
        for _ in self.points:
            solution = solutions.add()
            solution.status, solution.gap = SolutionStatus.optimal, self.error
        return solutions

    def _front_as_text(self) -> str:
        if not self.points:
            return f"The front has no point. {self.solver.message}"
        return str(self.to_dataframe(key_variables(self)).to_string())

    def write(self, filename: FilePath | None = None, **_: object) -> None:
        """Print the summary, then print the table, or save a CSV or JSON (valid YAML) file."""
        say(str(self))
        if filename is None:
            say(self.to_dataframe().to_string())
        elif str(filename).lower().endswith(".csv"):
            self.to_csv(filename)
        else:
            self.to_json(filename)
