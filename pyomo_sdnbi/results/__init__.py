"""``ParetoResult`` and its records, with its files, tables and plots.

Users reach these through ``pyomo_sdnbi``. The rest is for the run, and is private.
"""

from ._alternatives import Alternatives
from ._comparison import Comparison, compare
from ._compressed_fronts import compressed_until
from ._contents import objectives_of
from ._explanation import Explanation
from ._file_io import (
    FilePath,
    check_vectors,
    convert,
    encode,
    first_value,
    parse,
    write_atomically,
)
from ._merging import merged
from ._price_tables import PriceRequest, PriceTables, Table
from ._printing import encodable, say
from ._pyomo_command import CommandResult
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
from ._solve_best import Order
from ._tables import variable_names
