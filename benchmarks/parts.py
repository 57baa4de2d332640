"""The command line of a benchmark that has several parts."""

from __future__ import annotations

import argparse
from collections.abc import Callable


def run(description: str, *parts: Callable[[], None]) -> None:
    named = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--only", nargs="+", choices=named, default=list(named))
    for name in parser.parse_args().only:
        named[name]()
        print()
