"""Give the COIN-OR executables their options in a file.

Before 3.14, Ipopt exits on most options that it is given on its command line. Bonmin does so on
any with a capital letter, and Couenne ignores some. Each solve has a file of its own.
"""

from __future__ import annotations

import codecs
import contextlib
import os
import re
from collections.abc import Iterator
from pathlib import Path

from pyomo.common.collections import Bunch
from pyomo.common.tempfiles import TempfileManager
from pyomo.opt.solver import SystemCallSolver

#: These belong to Pyomo or to the AMPL library, and mean nothing in a file.
_ON_THE_COMMAND_LINE = frozenset({"solver", "halt_on_ampl_error", "maxit", "outlev", "wantsol"})
#: As Ipopt reads a file: a comment, a word in quotes or a bare word. A backslash means nothing.
_WORD = re.compile(r'#[^\n]*|"([^"]*)"|(\S+)')
#: A number with Fortran's exponent, such as ``1d-8``.
_FORTRAN = re.compile(r"^([-+]?[\d.]+)[dD]([-+]?\d+)$")
#: That of the file names which an executable opens.
_ENCODING = ("mbcs", "replace") if os.name == "nt" else ("utf-8", "surrogateescape")


def read_options(path: str | Path) -> dict[str, str]:
    """Those in a file of Ipopt's format, or none if there is no such file."""
    try:
        text = _decoded(Path(path).read_bytes().removeprefix(codecs.BOM_UTF8))
    except FileNotFoundError:
        return {}
    except (OSError, ValueError) as error:
        raise ValueError(f"Cannot read the subsolver's options in '{path}': {error}.") from None
    words = [quoted or bare for quoted, bare in _WORD.findall(text) if quoted or bare]
    values = (_FORTRAN.sub(r"\1e\2", word) for word in words[1::2])
    return dict(zip(words[::2], values, strict=False))


def _decoded(data: bytes) -> str:
    """Any bytes as text, which ``_ENCODING`` turns back into the same bytes."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):  # as PowerShell writes it
        return data.decode("utf-16")
    return data.decode(*_ENCODING)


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
        text = "".join(f"{key} {_word(item)}\n" for key, item in moved.items())
        path.write_bytes(text.encode(*_ENCODING))
        is_named = name == "ipopt.opt"  # so relative paths in its options keep their meaning
        command = create(executable, problem_files)
        if is_named:  # the AMPL library splits each argument at spaces, unless they are in quotes
            command.cmd.append(f"option_file_name={_word(path)}")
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
