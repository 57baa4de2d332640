"""``ParetoResult`` and its records, with its files, tables and plots.

Users reach these through ``pyomo_sdnbi``. The rest is for the run, and is private.
"""

from ._command import CommandResult
from ._compression import compressed_until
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
from ._records import (
    Configuration,
    Gap,
    Iteration,
    ParetoPoint,
    SolverReport,
    Subproblem,
    Unresolved,
    Vector,
)
from ._result import ParetoResult
from ._solving import Order

__all__ = [
    "CommandResult",
    "Configuration",
    "FilePath",
    "Gap",
    "Iteration",
    "Order",
    "ParetoPoint",
    "ParetoResult",
    "SolverReport",
    "Subproblem",
    "Unresolved",
    "Vector",
    "check_format",
    "check_vectors",
    "compressed_until",
    "convert",
    "encode",
    "parse",
    "read_text",
    "write_atomically",
]
