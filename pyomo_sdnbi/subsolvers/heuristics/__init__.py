"""Find good designs without proof: a genetic algorithm, and a local search for MINLPs."""

from ._evolutionary_search import Survey
from ._minlp_search import LocalSearch

__all__ = ["LocalSearch", "Survey"]
