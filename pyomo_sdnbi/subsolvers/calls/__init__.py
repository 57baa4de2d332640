"""Call a solver from one start: set its options and limits, and recover if it fails."""

from ._broken_solver import Broken, Watchdog, trivial_request
from ._learning import OptionSets, is_affordable
from ._remedies import node_limit, solve_with_remedies
from ._session import Call, CallResult, Session, wrong_solution
