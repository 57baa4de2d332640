"""One run: the loop between a search and a dispatcher, its checkpoint, progress and result.

This is the only part that knows all the others. Private.
"""

from ._decision import solve_best
from ._explaining import price
from ._run import FrontRun, LexicographicRun
