"""Shield the host program from a solver's crashes, its output and its handling of Ctrl-C."""

from ._containment import Lost, contained, turn_to_run
from ._interrupts import InterruptGuard, solve_watched
from ._process import Process
from ._threads import Threads
from ._transcript import Transcript, logged_to, transcribed
