"""A run, and the studies around it, against the loops that they replace."""

from __future__ import annotations

import statistics
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import energy_models
import hand_loops
import moocore
import numpy as np
import planning_models
import process_models
import published_models
import pyomo.environ as pyo
from measuring import Build, Row, converged, medians, minimised, ours, timed

_POINTS = 11
_MILP_LIMITS = {"timelimit": 10, "options": {"mip_rel_gap": 0.01}}
_SCENARIOS, _SLACK, _ALTERNATIVES = 20, 0.01, 10


def flowsheet(build: Build) -> Row:
    """Our time over that of a warm loop on the same IPOPT, and how far each beats the other."""
    row, behind, ahead = {}, 0.0, 0.0
    for count in (_POINTS, 100):
        result, seconds = converged(model := build(), points=count)
        ipopt = pyo.SolverFactory("embedded.ipopt")
        front, loop = timed(partial(hand_loops.epsilon_constraint, model, ipopt, count))
        leads = (minimised(result) - front[:, None]) / np.ptp(result.front, axis=0)
        behind, ahead = max(behind, leads.min(axis=2).max()), max(ahead, (-leads).min(axis=2).max())
        row[f"`points={count}`"] = seconds / loop
    return row | {"The loop's seconds for 100": loop, "Behind by": behind, "Ahead by": ahead}


def flowsheets(_: Path) -> Iterator[Row]:
    rows = [{"Flowsheet": name} | flowsheet(build) for name, build in process_models.ALL.items()]
    yield from rows
    yield {"Flowsheet": "Geometric mean"} | {
        title: statistics.geometric_mean(row[title] for row in rows) if "points" in title else ""
        for title in list(rows[0])[1:]
    }


def milp(build: Build) -> Row:
    """The additive ε from the best points that any of the three runs has found, normalised."""
    loop = partial(hand_loops.epsilon_constraint, build(), pyo.SolverFactory("highs"), _POINTS)
    front, seconds = timed(partial(loop, **_MILP_LIMITS))
    fronts = {"Its ε": front}
    for title, share in (("Ours in that time", 1), ("In a quarter", 0.25)):
        fronts[title] = minimised(ours(build(), time_limit=share * seconds)[0])
    best = moocore.filter_dominated(np.vstack(list(fronts.values())))
    span = np.ptp(best, axis=0)
    return {"The loop's seconds": seconds} | {
        title: moocore.epsilon_additive(z / span, ref=best / span) if len(z) else np.inf
        for title, z in fronts.items()
    }


def milps(_: Path) -> Iterator[Row]:
    for name, build in {
        "An oemof.solph plant with 838 binaries": energy_models.heat_and_power,
        "Commitment of 10 units for 24 hours": energy_models.unit_commitment,
        "Location of 15 facilities for 50 customers": planning_models.facility,
    }.items():
        for seed in (1, 2):
            yield {"MILP": name, "Seed of its data": seed} | milp(partial(build, seed=seed))


def lp(build: Build) -> Row:
    """A default run, against a loop of as many points."""
    result, seconds = converged(model := build())
    count, highs = len(result.points), pyo.SolverFactory("highs")
    _, loop = timed(lambda: hand_loops.epsilon_constraint(model, highs, count))
    return {"Points": count, "The loop's seconds": loop, "Ours, over that": seconds / loop}


def lps(_: Path) -> Iterator[Row]:
    for name, build, repeats in [
        ("An oemof.solph investment model, 730 hours", energy_models.investment, 3),
        ("Wind, gas and a battery, 2,000 hours", partial(published_models.storage, 2000, 100), 3),
        ("A battery and hydrogen, 720 hours", partial(energy_models.storage_year, 720), 3),
        ("Transport, 200,000 variables", planning_models.transport, 1),
    ]:
        yield {"LP": name} | medians(repeats, lp, build)


def study(build: Build, name: str) -> Row:
    """What follows a run of 20 points. The scenarios change the input of that name."""
    result, run = converged(model := build(), points=20)
    _, explaining = timed(lambda: result.explain(model))
    calls = result.refine(model, points=25).solver_calls / ours(model, points=25)[0].solver_calls
    levels = {result.objective_names[1]: np.linspace(*result.front[[0, -1], 1], _POINTS)[1:-1]}
    usual = pyo.value(model.find_component(name))
    values = (usual * np.linspace(0.95, 1.05, _SCENARIOS)).tolist()
    contests = {
        "`levels`": (
            lambda: converged(model, levels=levels),
            partial(hand_loops.epsilon_constraint, points=_POINTS),
        ),
        "`evaluate`": (
            lambda: result.evaluate(model, {x: {name: x} for x in values}),
            partial(hand_loops.scenarios, result=result, name=name, values=values),
        ),
        "`alternatives`": (
            lambda: result.alternatives(model, 10, _SLACK, _ALTERNATIVES),
            partial(
                hand_loops.alternatives, result=result, index=10, slack=_SLACK, count=_ALTERNATIVES
            ),
        ),
    }
    row = {}
    for title, (work, loop) in contests.items():
        solver = pyo.SolverFactory("highs" if result.is_linear else "embedded.ipopt")
        row[title] = timed(work)[1] / timed(partial(loop, build(), solver))[1]
    return row | {"`explain`": explaining / run, "`refine`": calls}


def studies(_: Path) -> Iterator[Row]:
    week = partial(energy_models.storage_year, 168)
    yield {"Model": "A battery and hydrogen, 168 hours"} | medians(3, study, week, "gas_price")
    yield {"Model": "WaterTAP's reverse osmosis"} | study(
        process_models.reverse_osmosis, "fs.costing.electricity_cost"
    )
