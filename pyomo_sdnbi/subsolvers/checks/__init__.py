"""Check and polish a solver's solutions, and verify its bounds and verdicts."""

from ._claims import contradiction, own_design, still_feasible, witnesses
from ._diagnosis import diagnose, runs_away
from ._polishing import polish, with_choices_fixed
