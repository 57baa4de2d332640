"""Find good designs without proof: a genetic algorithm, and a local search for MINLPs."""

from ._evolutionary_search import EvolutionarySearch
from ._minlp_search import LocalSearch
