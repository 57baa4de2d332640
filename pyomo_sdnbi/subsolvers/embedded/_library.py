"""Notice an IPOPT library in this process with which CasADi's solvers would crash."""

from __future__ import annotations

import ctypes
import os
import sys

#: A process holds one library of this name, the first to be loaded. Ipopt 3.13 and 3.14 share
#: the name but not the layout of their classes, and CasADi is built against 3.14.
_NAME = "libipopt.so.3"
_NEW_IN_3_14 = "GetIpoptCurrentIterate"


def refuse_older_ipopt() -> None:
    """Raise ``RuntimeError`` if another package has loaded a library older than CasADi's."""
    if sys.platform != "linux":
        return
    try:
        library = ctypes.CDLL(_NAME, mode=os.RTLD_NOLOAD)
    except OSError:  # none is loaded yet
        return
    if not hasattr(library, _NEW_IN_3_14):
        raise RuntimeError(
            f"another package, such as cyipopt, has loaded a {_NAME} older than 3.14, with which "
            "the embedded solvers would crash. Build that package against Ipopt 3.14, or call "
            "casadi.load_nlpsol('ipopt') before you import it"
        )
