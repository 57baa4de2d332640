"""``ParetoResult`` and its records, with its files, tables and plots.

Users reach these through ``pyomo_sdnbi``. The rest is for the checkpoint's files, and is private.
"""

from ._command import CommandResult
from ._files import (
    FilePath,
    check_format,
    check_vectors,
    convert,
    encode,
    parse,
    read_text,
    write_atomically,
)
from ._records import Gap, Iteration, ParetoPoint, SolverReport, Subproblem, Unresolved, Vector
from ._result import ParetoResult

__all__ = [
    "CommandResult",
    "FilePath",
    "Gap",
    "Iteration",
    "ParetoPoint",
    "ParetoResult",
    "SolverReport",
    "Subproblem",
    "Unresolved",
    "Vector",
    "check_format",
    "check_vectors",
    "convert",
    "encode",
    "parse",
    "read_text",
    "write_atomically",
]
