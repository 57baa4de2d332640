"""A result as the ``pyomo solve`` command wants it."""

from __future__ import annotations

from pyomo.opt import SolutionStatus, SolverResults
from pyomo.opt.results.solution import SolutionSet

from . import _json
from ._result import ParetoResult


class CommandResult(ParetoResult):
    @classmethod
    def of(cls, result: ParetoResult) -> CommandResult:
        return cls(**_json.fields_of(result))

    @property
    def solution(self) -> SolutionSet:
        """One per point, for the command to count. Made anew, since the command clears it."""
        solutions = SolverResults().solution
        for _ in self.points:
            solution = solutions.add()
            solution.status, solution.gap = SolutionStatus.optimal, self.error
        return solutions

    def write(self, filename: str | None = None, **_: object) -> None:
        """JSON, which is YAML too, unless the name ends in ``.csv``."""
        print(self)
        if filename is None:
            print(self.to_dataframe().to_string())
        elif filename.lower().endswith(".csv"):
            self.to_csv(filename)
        else:
            self.to_json(filename)
