"""Put a search's steps in order, and hand out their subproblems: ask and tell."""

from ._batches import BatchSearch
from ._design_search import DesignSearch
from ._engine import Engine, IterationSteps
from ._front_search import FrontSearch
from ._levels import LevelSearch
from ._priorities import LexicographicSearch
