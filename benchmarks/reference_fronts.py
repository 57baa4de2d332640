"""Compare default runs with public reference fronts and published complete integer fronts.

    python benchmarks/reference_fronts.py DATA_FOLDER

The folder holds ``fronts/NAME.csv`` and ``integer/NAME.json``; benchmarks/README.md names the
sources. The exit status is 1 if any comparison fails.
"""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np
import published_models
import pyomo.environ as pyo

import pyomo_sdnbi  # noqa: F401

TRUE_ENDS = {
    "osy": [(-274, 76), (-42, 4)],
    "dent": [(0.561553, 4.561553), (4.561553, 0.561553)],
    "re21": [(1237.841, 0.04), (2886.370, 0.00276142)],
    "welded_beam": [(2.380957, 0.0157592), (36.42088, 0.00043904)],
}


def compare_continuous(name: str, folder: Path) -> bool:
    reference = np.loadtxt(folder / "fronts" / f"{name}.csv", delimiter=",", skiprows=1)
    result = pyo.SolverFactory("sdnbi").solve(getattr(published_models, name)())
    span = result.nadir - result.ideal
    ours, theirs = (result.front - result.ideal) / span, (reference - result.ideal) / span
    # By how much a reference point beats one of ours in both objectives. Some references are
    # rounded to three digits, which alone accounts for up to 1e-4.
    beaten = (ours[:, None] - theirs[None]).min(axis=2).max()
    # How far a reference point lies below the line through our points, measured diagonally.
    line = np.interp(theirs[:, 0] - theirs[:, 1], ours[:, 0] - ours[:, 1], ours.sum(axis=1))
    below = ((line - theirs.sum(axis=1)) / 2).max()
    ends = np.abs((result.front[[0, -1]] - TRUE_ENDS[name]) / span).max()
    print(
        f"| {name} | {len(ours)} | {result.solver_calls} "
        f"| {beaten:.1e} | {below:.1e} | {ends:.0e} |"
    )
    return bool(
        pyo.check_optimal_termination(result) and beaten < 1e-4 and below < 1e-3 and ends < 1e-4
    )


def compare_integer(data: dict) -> bool:
    result = pyo.SolverFactory("sdnbi").solve(published_models.binary_program(data), tolerance=0)
    is_exact = sorted(result.front.tolist()) == sorted(data["front"])
    allowed = int(1.25 * len(data["front"]) + 10)
    print(
        f"| {data['name']} | {len(data['front'])} | {'yes' if is_exact else 'NO'} "
        f"| {result.solver_calls} | {allowed} | {result.error_bound} |"
    )
    return is_exact and result.solver_calls <= allowed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data_folder", type=Path)
    folder = parser.parse_args().data_folder
    print("| Problem | Points | Calls | Beaten by | Below our line by | Ends off by |")
    passed = [compare_continuous(name, folder) for name in TRUE_ENDS]
    print("\n| Instance | Points | Exact | Calls | 1.25 N + 10 | error_bound |")
    passed += [compare_integer(data) for data in published_models.integer_instances(folder)]
    raise SystemExit(not all(passed))


if __name__ == "__main__":
    main()
