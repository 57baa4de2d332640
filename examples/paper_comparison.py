"""The comparison of Lee, Jackson, Galindo and Adjiman: five problems by SD, mNBI and SDNBI.

    python examples/paper_comparison.py [FOLDER] [--paper-starts] [--only MOP1 SCH2 ...]

It prints the table, and saves figures and the metrics per iteration in the folder.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import pandas
import pyomo.environ as pyo

from pyomo_sdnbi import metrics, problems

METHODS = {"SD": "moo.sandwich", "mNBI": "moo.mnbi", "SDNBI": "moo.sdnbi"}
METRICS = ("Points", "HV × 100", "DM")


class Case(NamedTuple):
    iterations: int
    starts: int
    reference_points: int
    #: The paper's points, HV × 100 and DM for each method. It has none for SD on TNK.
    published: tuple


CASES = {
    "MOP1": Case(33, 20, 10, ((33, 92.57, 0.0586), (33, 92.54, 0.0534), (33, 92.45, 0.0478))),
    "SCH2": Case(27, 20, 10, ((26, 53.09, 0.2512), (25, 62.70, 0.0998), (26, 62.94, 0.0910))),
    "TNK": Case(59, 20, 15, ((np.nan,) * 3, (56, 30.34, 0.0674), (59, 30.44, 0.0629))),
    "ZDT3": Case(36, 50, 10, ((36, 48.85, 0.1356), (35, 51.12, 0.0776), (36, 51.21, 0.0667))),
    "ZDT5": Case(40, 30, 10, ((23, 89.46, 0.1377), (23, 89.48, 0.1230), (31, 89.57, 0.0944))),
}


def solve(name, method, paper_starts):
    case = CASES[name]
    return pyo.SolverFactory(METHODS[method]).solve(
        getattr(problems, name.lower())(),
        tolerance=0,
        max_iterations=case.iterations,
        reference_points=case.reference_points,
        starts=case.starts if paper_starts else None,
        progress=False,
    )


def metrics_per_iteration(result):
    corners, front, rows = {"ideal": result.ideal, "nadir": result.nadir}, [], []
    for record in result.history:
        front = [point for point in front if point not in record.evicted] + list(record.added)
        points = metrics.unique_points(front, **corners)
        volume, spread = (
            metrics.hypervolume(front, **corners),
            metrics.distribution(front, **corners),
        )
        rows.append((record.iteration, points, 100 * volume, spread, record.solver_calls))
    return pandas.DataFrame(rows, columns=["Iteration", *METRICS, "Calls"])


def draw(name, results, tables, path):
    """The three fronts, and below them each metric by iteration."""
    figure, (fronts, curves) = plt.subplots(2, 3, figsize=(12, 7), layout="constrained")
    figure.suptitle(name)
    for i, method in enumerate(METHODS):
        results[method].plot(fronts[i]).set(title=method, xlabel="f₁", ylabel="f₂")
        for ax, metric, published in zip(curves, METRICS, CASES[name].published[i], strict=True):
            table, colour = tables[method].iloc[2:], ("#E69F00", "#009E73", "#0072B2")[i]
            ax.plot(table["Iteration"], table[metric], color=colour, label=method)
            mark = {"marker": "xs+"[i], "color": colour, "fillstyle": "none", "linestyle": ""}
            if not np.isnan(published):
                ax.plot(CASES[name].iterations, published, label=f"{method}, published", **mark)
            ax.set(xlabel="Iteration", ylabel=metric)
    curves[2].legend(frameon=False, fontsize="small")
    figure.savefig(path, dpi=130)
    plt.close(figure)


def print_row(name, method, last, published):
    cells = [
        f"{last[metric]:.{digits}f} ({theirs:.{digits}f})".replace("nan", "–")
        for metric, theirs, digits in zip(METRICS, published, (0, 2, 4), strict=True)
    ]
    calls = f"{last['Calls']:.0f} ({CASES[name].iterations * CASES[name].starts})"
    print("| " + " | ".join([name, method, *cells, calls]) + " |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("paper_comparison"))
    parser.add_argument("--paper-starts", action="store_true", help="in place of adaptive starts")
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES))
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    print("The paper's figures are in brackets. Its calls are its iterations times its starts.")
    print("| " + " | ".join(["Problem", "Method", *METRICS, "Solver calls"]) + " |")
    for name in arguments.only:
        results = {method: solve(name, method, arguments.paper_starts) for method in METHODS}
        tables = {method: metrics_per_iteration(result) for method, result in results.items()}
        for method, published in zip(METHODS, CASES[name].published, strict=True):
            print_row(name, method, tables[method].iloc[-1], published)
        together = pandas.concat(tables, names=["Method", None]).droplevel(1)
        together.to_csv(arguments.folder / f"{name}.csv", encoding="utf-8-sig")
        draw(name, results, tables, arguments.folder / f"{name}.png")
    print(f"Figures and metrics per iteration are in {arguments.folder}.")


if __name__ == "__main__":
    main()
