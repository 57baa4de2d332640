"""Give the COIN-OR executables their options in a file.

Before 3.14, Ipopt exits on most options that it is given on its command line. Bonmin does so on
any with a capital letter, and Couenne ignores some. Each solve has a file of its own.
"""

from __future__ import annotations

import contextlib
import shlex
from collections.abc import Iterator
from pathlib import Path

from pyomo.common.collections import Bunch
from pyomo.common.tempfiles import TempfileManager
from pyomo.opt.solver import SystemCallSolver

#: These belong to Pyomo or to the AMPL library, and mean nothing in a file.
_ON_THE_COMMAND_LINE = frozenset({"solver", "halt_on_ampl_error", "maxit", "outlev", "wantsol"})


def read_options(path: str | Path) -> dict[str, str]:
    """Those in a file of Ipopt's format, or none if there is no such file."""
    try:
        words = shlex.split(Path(path).read_text(encoding="utf-8-sig"), comments=True)
    except FileNotFoundError:
        return {}
    except (OSError, ValueError) as error:
        raise ValueError(f"Cannot read the subsolver's options in '{path}': {error}.") from None
    return dict(zip(words[::2], words[1::2], strict=False))


@contextlib.contextmanager
def options_in_file(solver: SystemCallSolver, name: str) -> Iterator[None]:
    """``name`` is the file that the solver reads from its working directory.

    The solver object's own options are set aside, since each solve is given them.
    """
    create, own = solver.create_command_line, solver.options

    def create_with_file(executable: str, problem_files: list[str]) -> Bunch:
        options = solver.options  # Pyomo's copy for this one solve
        moved = {key: options.pop(key) for key in list(options) if key not in _ON_THE_COMMAND_LINE}
        path = Path(TempfileManager.create_tempdir()).absolute() / name
        path.write_text("".join(f"{key} {_word(item)}\n" for key, item in moved.items()), "utf-8")
        is_named = name == "ipopt.opt"  # so relative paths in its options keep their meaning
        if is_named:
            options["option_file_name"] = str(path)
        command = create(executable, problem_files)
        command.cwd = None if is_named else str(path.parent)
        return command

    solver.create_command_line = create_with_file
    solver.options = Bunch(solver=own.solver)
    try:
        yield
    finally:
        solver.options = own
        del solver.create_command_line


def _word(item: object) -> str:
    return f'"{item}"' if " " in str(item) else str(item)
