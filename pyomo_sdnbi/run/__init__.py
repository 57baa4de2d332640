"""One run: the loop between a search and a dispatcher, its checkpoint, progress and result.

This is the only part that knows all the others. Private.
"""

from ._alternatives import alternatives
from ._decision import solve_best
from ._explaining import price
from ._levels import LevelsRun
from ._refining import refine
from ._run import FrontRun, LexicographicRun
from ._scenarios import evaluate
