"""Call a solver from one start: set its options and limits, and recover if it fails."""

from ._learning import Broken, OptionSets, Watchdog, is_affordable, trivial_request
from ._remedies import node_limit, solve_with_remedies
from ._session import Call, CallResult, Session, Step, wrong_solution
