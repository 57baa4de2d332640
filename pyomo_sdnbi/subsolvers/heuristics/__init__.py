"""Find good designs without proof: searches with no derivatives, and a descent for MINLPs."""

from ._direct_search import Evaluation, direct_search
from ._evolutionary_search import EvolutionarySearch
from ._minlp_search import LocalSearch
