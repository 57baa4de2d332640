"""Measure every figure that the documentation states, and print its tables in Markdown.

    python benchmarks/figures.py DATA_FOLDER [--only PART ...]

benchmarks/README.md says what to install, and how each figure is measured.
"""

from __future__ import annotations

import argparse
import itertools
import os
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

os.environ["OMP_NUM_THREADS"] = "1"  # before the numerical libraries are loaded
sys.path.append(str(Path(__file__).parents[1] / "examples"))

import ablation
import against_loops
import hard_fronts
import large_runs
import peers
import published_fronts
import repeated_runs
from measuring import Row, apart, load_libraries

#: Each takes the data folder, and yields the rows of its tables.
PARTS: dict[str, Callable[[Path], Iterator[Row]]] = {
    "flowsheets": against_loops.flowsheets,
    "milps": against_loops.milps,
    "lps": against_loops.lps,
    "studies": against_loops.studies,
    "large": large_runs.large_models,
    "warm": repeated_runs.warm_starts,
    "parallel": repeated_runs.parallel_runs,
    "paper": published_fronts.paper,
    "reference": published_fronts.reference_fronts,
    "hard": hard_fronts.against_nsga2,
    "suites": hard_fronts.suites,
    "nsga3": peers.against_nsga3,
    "integer": peers.against_augmecon,
    "ablation": ablation.without_each,
}


def rows_of(part: str, folder: Path) -> list[Row]:
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # flowsheets print reports as they are built
    load_libraries()
    return list(PARTS[part](folder))


def cell(content: Any) -> str:
    """Two digits of a fraction, and three of a larger number."""
    if not isinstance(content, float):
        return str(content)
    return f"{content:,.0f}" if abs(content) >= 100 else f"{content:.{2 + (content >= 1)}g}"


def print_tables(rows: list[Row]) -> None:
    for titles, table in itertools.groupby(rows, key=tuple):
        print("\n| " + " | ".join(titles) + " |\n" + "|---" * len(titles) + "|")
        for row in table:
            print("| " + " | ".join(map(cell, row.values())) + " |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data_folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    arguments, failed = parser.parse_args(), []
    if not (arguments.data_folder / "fronts").is_dir():
        parser.error(f"{arguments.data_folder} has no folder named fronts")
    for part in arguments.only:
        print(f"\n## {part}", flush=True)
        began = time.perf_counter()
        try:
            print_tables(apart(rows_of, part, arguments.data_folder))
        except Exception:  # the other parts are still worth their time
            traceback.print_exc()
            failed.append(part)
        print(f"\nThis part took {time.perf_counter() - began:.0f} s.", flush=True)
    sys.exit(f"These parts failed: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()
