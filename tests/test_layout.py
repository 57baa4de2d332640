"""The import contracts hold and catch a planted import, and each class has a name of its own."""

import ast
import re
import shutil
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LINT = "from importlinter.cli import lint_imports_command as lint; lint(['--no-cache'])"


@pytest.mark.parametrize(
    ("file", "line", "broken"),
    [
        ("messages.py", "", None),
        ("search/driver/_engine.py", "from ...results import ParetoResult", "Layers"),
        ("search/ledger/_ledger.py", "from ..curve import Facets", "The rooms of search"),
        ("search/driver/_engine.py", "import pyomo", "A search sees no model"),
        ("search/curve/_facets.py", "from ..ledger._regions import Grid", "door of search.ledger"),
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


def test_no_two_classes_share_a_name():
    places = defaultdict(list)
    for path in sorted((ROOT / "pyomo_sdnbi").rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ClassDef):
                places[node.name].append(str(path.relative_to(ROOT)))
    assert "ParetoResult" in places
    assert {name: files for name, files in places.items() if len(files) > 1} == {}


def test_few_files_read_the_clock():
    clocks = r"(?m)^\s*(import|from) (time|datetime|timeit)\b"
    sources = (ROOT / "pyomo_sdnbi").rglob("*.py")
    readers = [path.name for path in sources if re.search(clocks, path.read_text(encoding="utf-8"))]
    assert "_budget.py" in readers and len(readers) <= 5, readers
