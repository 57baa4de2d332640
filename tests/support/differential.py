"""Solve the models of ``enumerated.py`` through each entry point, and judge the answers.

To check many: ``python tests/support/differential.py COUNT [FIRST_SEED] [--family NAME ...]``.
To look at one: ``python tests/support/differential.py 1 SEED --family NAME --show``.
"""

import argparse
import collections
import itertools
import logging
import time

import numpy as np
from enumerated import (
    FAMILIES,
    NOISE,
    OPTIMUM,
    Case,
    Verdict,
    dominated_point,
    infeasible_point,
    judge,
)
from solvers import interior_from_the_start

#: How far beyond a limit a design may be, as a share of the limit's own size.
BEYOND_LIMIT = 1e-5


def default(case):
    return judge(case, case.solve())


def points(case):
    return judge(case, case.solve_by(points=6))


def lexicographic(case):
    slack = 0.05 * (case.seed % 3 == 0)

    def false_optimum(case, result, front):
        within, optima = case.truth, np.array(result.optima) / case.factors
        for axis, optimum in enumerate(optima):
            if optimum > within[:, axis].min(initial=np.inf) + OPTIMUM * case.units[axis]:
                return f"stage {axis + 1} gives {optimum}, and truly {within[:, axis].min()}"
            held = optimum + slack * abs(optimum) * (axis < case.count - 1)
            if front[0, axis] > held + NOISE * case.units[axis] + BEYOND_LIMIT * abs(held):
                return f"objective {axis + 1} is {front[0, axis]}, beyond its slack"
            within = within[within[:, axis] <= held + 1e-9]
        return dominated_point(case, front)

    return judge(case, case.solve_by("moo.lexicographic", slack=slack), false_optimum)


def solve_best(case):
    """From a front of few points, by limits at a true point's neighbourhood, or by weights."""
    result, rng = case.solve_by(points=case.count), np.random.default_rng(case.seed)
    if len(result.points) < 2 or not len(case.truth):
        return Verdict("right") if judge(case, result).kind == "right" else Verdict("unanswered")
    limits, weights = np.full(case.count, np.inf), rng.uniform(0.1, 1, case.count)
    spans = np.ptp(result.front / case.factors, axis=0)
    if rng.random() < 0.7 or not spans.all():
        free = rng.integers(case.count)
        limits = case.truth[rng.integers(len(case.truth))] + 0.0017 * case.units
        limits[free], rates = np.inf, 1.0 * (np.arange(case.count) == free)
        wish = {"limits": [None if np.isinf(n) else n for n in (limits * case.factors).tolist()]}
    else:
        wish, rates = {"weights": weights.tolist()}, weights / spans
    try:
        point = result.solve_best(case.model, time_limit=20, **wish)
    except RuntimeError as failure:
        return Verdict("unanswered", str(failure))
    except ValueError as refusal:
        return Verdict("WRONG", f"{wish} is refused: {refusal}")
    z = np.array(point.objectives) / case.factors
    least = (case.truth[(case.truth <= limits).all(axis=1)] @ rates).min()
    fault = infeasible_point(case, result, [point])
    if (z > limits + BEYOND_LIMIT * np.abs(limits)).any():
        fault = f"{z} is beyond the limits"
    if not (fault or point.is_optimal):
        return Verdict("unanswered", "the design is not shown to be optimal")
    if z @ rates > least + OPTIMUM * case.units @ rates + BEYOND_LIMIT * abs(least):
        fault = fault or f"{z} scores {z @ rates}, and the best {least}"
    fault = fault or dominated_point(case, [z])
    return Verdict("WRONG", f"for {wish}, {fault}") if fault else Verdict("right")


def highs_qp(case):
    return judge(case, case.solve(subsolver="highs_qp"))


def highs_oa(case):
    return judge(case, case.solve(subsolver="highs_oa"))


def interior_point(case):
    with interior_from_the_start():
        return judge(case, case.solve(**({"points": 6} if case.seed % 2 else {})))


ENTRY_POINTS = {entry.__name__: entry for entry in (default, points, lexicographic, solve_best)}
#: The backends that only large models get by default, and the families that each can solve.
BACKENDS = {
    "highs_qp": (highs_qp, ["bowls"]),
    "highs_oa": (highs_oa, ["superstructure", "integer"]),
    "interior_point": (interior_point, ["linear"]),
}


def check(case, entry="default"):
    """A refusal is no answer. Any other exception is left to the caller."""
    try:
        return (ENTRY_POINTS.get(entry) or BACKENDS[entry][0])(case)
    except ValueError as refusal:
        return Verdict("unanswered", f"refused: {refusal}")


def show(case):
    case.model.pprint()
    print(f"{case}\noptions: {case.options}")
    with np.printoptions(threshold=60, edgeitems=8):
        print(f"The enumerated front:\n{case.truth * case.factors}")
        result = case.solve()
        print(f"{result}\n{result.front}")


def survey(cases, entries):
    """Print each answer that is not right, and then the totals. Returns how many were wrong."""
    tally, seconds = collections.Counter(), collections.Counter()
    for (seed, family), entry in itertools.product(cases, entries):
        began, case = time.perf_counter(), Case(seed, family)
        try:
            verdict = check(case, entry)
        except Exception as error:
            verdict = Verdict("WRONG", f"a crash: {error!r}")
        tally[family, entry, verdict.kind] += 1
        seconds[family, entry] += time.perf_counter() - began
        if verdict.kind != "right":
            reason = " ".join(verdict.reason.split())[:240]
            print(f"{seed} {verdict.kind} {family} {entry} [{case}] {reason}", flush=True)
    print("| Family | Entry point | Right | Unanswered | Advised | Wrong | Seconds |")
    print("|---|---|---|---|---|---|---|")
    kinds = ("right", "unanswered", "advised", "WRONG")
    for (family, entry), spent in seconds.items():
        counts = " | ".join(str(tally[family, entry, kind]) for kind in kinds)
        print(f"| {family} | {entry} | {counts} | {spent:.0f} |")
    return sum(tally[(*key, "WRONG")] for key in seconds)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("count", type=int, nargs="?", default=100)
    parser.add_argument("first_seed", type=int, nargs="?", default=0)
    parser.add_argument("--family", nargs="+", choices=list(FAMILIES), default=list(FAMILIES))
    parser.add_argument(
        "--entry", nargs="+", choices=[*ENTRY_POINTS, *BACKENDS], default=ENTRY_POINTS
    )
    parser.add_argument("--show", action="store_true")
    arguments = parser.parse_args()
    seeds, families = range(arguments.first_seed, 2**31)[: arguments.count], arguments.family
    cases = [(seed, families[seed % len(families)]) for seed in seeds]
    for case in cases if arguments.show else ():
        show(Case(*case))
    logging.disable(logging.WARNING)
    return int(survey(cases, arguments.entry) > 0)


if __name__ == "__main__":
    raise SystemExit(main())
