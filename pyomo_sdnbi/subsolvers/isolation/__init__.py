"""Shield a run from a solver's crashes, its output and its handling of Ctrl-C."""

from ._containment import CAN_FORK, Lost, contained
from ._interrupts import InterruptGuard, solve_watched
from ._transcript import Transcript, transcribed
