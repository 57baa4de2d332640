"""Another package's IPOPT library, loaded before or after the one that CasADi brings."""

import shutil
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or not shutil.which("cc"), reason="needs Linux and a C compiler"
)

SCRIPT = """
import ctypes, sys
import casadi
import pyomo.environ as pyo
from pyomo_sdnbi import problems

if sys.argv[2] == "casadi first":
    casadi.load_nlpsol("ipopt")
ctypes.CDLL(sys.argv[1])
result = pyo.SolverFactory("sdnbi").solve(problems.mop1(), subsolver="embedded.ipopt")
print(sum(point.is_optimal for point in result.points), result.solver.message)
"""


def solve_beside_an_older_library(folder, order):
    source, library = folder / "older.c", folder / "libipopt.so.3"
    source.write_text("int IpoptSolve(void) { return 0; }\n")
    subprocess.run(
        ["cc", "-shared", "-fPIC", "-Wl,-soname,libipopt.so.3", "-o", library, source], check=True
    )
    command = [sys.executable, "-c", SCRIPT, library, order]
    output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    points, message = output.splitlines()[-1].split(" ", 1)
    return int(points), message


def test_an_older_library_is_named_as_the_cause(tmp_path):
    points, message = solve_beside_an_older_library(tmp_path, "older first")
    assert points == 0
    assert "older than 3.14" in message
    assert "casadi.load_nlpsol('ipopt')" in message


def test_loading_casadi_first_is_a_remedy(tmp_path):
    points, _ = solve_beside_an_older_library(tmp_path, "casadi first")
    assert points > 10
