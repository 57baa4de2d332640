"""The import contracts hold, and fail when an import is planted that breaks one."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LINT = "from importlinter.cli import lint_imports_command as lint; lint(['--no-cache'])"


@pytest.mark.parametrize(
    ("file", "line", "broken"),
    [
        ("messages.py", "", None),
        ("search/course/_engine.py", "from ...results import ParetoResult", "Layers"),
        ("search/course/_engine.py", "from ..facets import Sdnbi", "The rooms of search"),
        ("search/course/_engine.py", "import pyomo", "A search sees no model"),
        ("search/facets/_sdnbi.py", "from ..course._engine import Steps", "door of search.course"),
        ("run/_run.py", "from ..modeling.reading import Tape", "The door of modeling"),
    ],
)
@pytest.mark.slow
def test_the_import_contracts(file, line, broken, tmp_path):
    shutil.copytree(ROOT / "pyomo_sdnbi", tmp_path / "pyomo_sdnbi")
    shutil.copy(ROOT / ".importlinter", tmp_path)
    with open(tmp_path / "pyomo_sdnbi" / file, "a") as stream:
        stream.write(f"{line}\n")
    ended = subprocess.run(
        [sys.executable, "-c", LINT], cwd=tmp_path, capture_output=True, text=True
    )
    assert ended.returncode == bool(broken), ended.stdout
    assert broken is None or f"{broken} BROKEN" in ended.stdout
