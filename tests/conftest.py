import os
import sys

import pytest

os.environ["MPLBACKEND"] = "Agg"


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")


@pytest.fixture
def child_environment():
    """For a Python process that imports the tests' own modules."""
    return {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
