"""Draw the manual's pictures again by running its code, and write the tutorial as a notebook."""

from __future__ import annotations

import json
import os
import re
import shutil
import sys
import tempfile
from pathlib import Path

DOCS = Path(__file__).absolute().parent
_CODE = re.compile(r"^```python\n(.*?)^```\n", re.DOTALL | re.MULTILINE)
_PICTURE = re.compile(r"^!\[.*\]\((?:docs/)?(.+)\)\n", re.MULTILINE)


def notebook_of(page: str) -> str:
    """A page as a notebook, in which the code draws the pictures."""
    cells = []
    for i, part in enumerate(_CODE.split(_PICTURE.sub("", page))):
        cell = {"cell_type": "markdown", "metadata": {}, "source": part.strip().splitlines(True)}
        code = {"cell_type": "code", "execution_count": None, "outputs": []}
        cells += [cell | code if i % 2 else cell] if part.strip() else []
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    book = {"cells": cells, "metadata": kernel, "nbformat": 4, "nbformat_minor": 4}
    return json.dumps(book, indent=1, ensure_ascii=False) + "\n"


def main() -> None:
    tutorial = (DOCS / "tutorial.md").read_text(encoding="utf-8")
    (DOCS / "tutorial.ipynb").write_text(notebook_of(tutorial), encoding="utf-8")
    sys.path.append(str(DOCS.parent / "examples"))
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for page in [DOCS.parent / "README.md", *DOCS.glob("*.md")]:
            text = page.read_text(encoding="utf-8")
            if page.name != "index.md" and (pictures := _PICTURE.findall(text)):
                exec("\n".join(_CODE.findall(text)), {})
                for name in pictures:
                    shutil.copy(name, DOCS)
        os.chdir(DOCS)


if __name__ == "__main__":
    main()
