"""Read a checkpoint of versions 1 to 3, which holds a snapshot of a search, as a ledger's entries.

Its second line is the snapshot, and each later one a solve since then. Only the keys that matter
now are declared.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np
from msgspec import Struct

from ..messages import (
    Design,
    Effort,
    Kind,
    Mixture,
    Outcome,
    Scalarisation,
    Solution,
    Status,
    Vector,
)
from ..modeling import (
    HUGE_EXPONENTIAL,
    POWER_OF_ZERO,
    Array,
    Fingerprint,
    Formulation,
    stored_factors,
)
from ..results import Iteration, convert
from ..search import Anchor, Change, Closure, Entry, Met, Region, Solve, Tally, Trace, Units
from ._journal import Completed, Conditions, Header, Line, Stored
from ._stored_designs import restored

#: The first version whose model has digests.
WITH_DIGESTS = 3


class _Solution(Struct):
    z: Vector
    tangent: Vector | None
    #: Little-endian doubles, and singles for the multipliers, in the units of ``stored_factors``.
    values: bytes
    multipliers: bytes | None
    noise: Vector = ()
    is_optimal: bool = True


class _Anchor(Struct):
    axis: int
    #: Its index among the points, or the point itself if the front has evicted it.
    point: int | _Solution | None
    scale: Vector | None
    first: _Solution | None = None


class _Cone(Struct):
    apex: Vector
    fathomed: bool = False


class _Facet(Struct):
    cones: list[_Cone]
    failure: str | None
    spent: bool


class _Plane(Struct):
    weights: Vector
    level: float
    proven: float
    limits: Vector | None = None


class _Trace(Struct):
    start: _Solution
    ideal: Vector
    error: Vector


class _Place(Struct):
    reason: str | None
    at: Vector = ()
    left: Vector = ()
    right: Vector = ()


class _Search(Struct):
    points: list[_Solution]
    anchors: list[_Anchor]
    proofs: list[Vector]
    spares: list[_Solution]
    samples_drawn: int
    last_find: int
    is_multimodal: bool
    counters: dict[str, float]
    guess: Vector | None = None
    optima: list[_Anchor] | None = None
    unreached: list[_Solution] = []
    incumbents: list[_Solution] = []
    seconds: float = 0.0
    is_scaling_checked: bool = True
    is_left_open: bool = False
    has_costly_starts: bool = False
    has_met_limit: bool = False
    has_untested_points: bool = False
    # With two objectives
    facets: list[_Facet] = []
    traces: list[_Trace] = []
    regions: list[_Plane] = []
    # With more
    floor: Vector = ()
    cones: list[Vector] = []
    planes: list[_Plane] = []
    given_up: list[_Place] = []
    tried: list[_Place] = []
    filling: set[int] = set()


class _Snapshot(Struct):
    search: _Search
    history: list[Iteration]
    effort: Effort
    resolution: float
    is_global: bool
    is_final: bool
    is_scaled: bool = False
    is_certifying: bool = False
    user_gaps: list[float] = []
    external_rows: list[list[float]] = []
    inherited: list[_Solution] = []


class _StoredScalarisation(Struct):
    origin: Vector
    scale: Vector
    gap: float
    direction: Vector | None
    weights: Vector
    limits: Vector
    pull: Vector
    is_on_ray: bool


class _Solve(Struct):
    kind: Kind
    scalarisation: _StoredScalarisation
    status: Status
    solutions: list[_Solution]
    bound: float | None
    effort: Effort
    candidates: list[_Solution] = []
    met: list[_Solution] = []


_Reader = Callable[[_Solution], Solution]


def read_snapshot(
    header: Header, documents: list[object], model: Formulation, layout: Fingerprint | None
) -> Stored:
    """``layout`` is today's fingerprint, if the model is now reformulated otherwise than it was."""
    if not documents:
        raise ValueError("it is truncated")
    snapshot, solves = convert(documents[0], _Snapshot), convert(documents[1:], list[_Solve])
    state, problem, read = snapshot.search, model.problem, _reader(model, header.model, layout)
    points = [read(point) for point in state.points]
    sample = points[:: 1 + len(points) // 16]
    probes = [(p.design, levels) for p, levels in zip(sample, snapshot.external_rows, strict=False)]
    for i in state.filling:
        points[i] = Solution(points[i].z, Mixture(points[i].design), points[i].tangent)
    lines: list[Line] = [
        Completed(record, snapshot.effort, snapshot.is_final) for record in snapshot.history
    ]
    lines += _entries(state, points, read, is_exact=problem.is_discrete)
    lines += _regions(snapshot)
    if header.version < WITH_DIGESTS:
        lines += _lost_designs(snapshot, points, model)
    lines += (_solve(solve, read) for solve in solves)
    is_substituted = header.version < WITH_DIGESTS and problem.reductions.substitution.replaced
    is_outdated = layout is not None or bool(is_substituted)
    misread = model.reading.algebra.traits.operators.keys() & {
        "tanh",
        POWER_OF_ZERO,
        HUGE_EXPONENTIAL,
    }
    return Stored(
        Conditions(
            snapshot.resolution,
            snapshot.is_global,
            snapshot.is_certifying,
            snapshot.user_gaps,
            state.has_untested_points,
        ),
        lines,
        probes,
        is_outdated or (not snapshot.is_scaled and _needs_scaling(model, points)),
        is_misread=snapshot.is_global and bool(misread),
        inherited=tuple(map(read, snapshot.inherited)),
    )


def _factors(model: Formulation) -> tuple[Array, Array]:
    """What each variable and each row of today's algebra is multiplied by in the file."""
    algebra, (variables, rows) = model.problem.algebra, stored_factors(model)
    sizes = len(algebra.space.names) - len(variables), len(algebra.rows) - len(rows)
    return np.r_[variables, np.ones(sizes[0])], np.r_[rows, np.ones(sizes[1])]


def _reader(model: Formulation, theirs: Fingerprint, layout: Fingerprint | None) -> _Reader:
    problem, (variables, rows) = model.problem, _factors(model)
    initial = problem.original.space.initial

    def read(stored: _Solution) -> Solution:
        values = np.frombuffer(stored.values, "<f8")
        if layout is not None:  # by name. A variable that it lacks takes its initial value.
            pairs = zip(theirs["variable"].items(), values, strict=False)
            named = {name: value / numbers[-1] for (name, numbers), value in pairs}
            own = np.array(
                [named.get(*pair) for pair in zip(layout["variable"], initial, strict=True)]
            )
        elif len(values) < len(initial):
            raise ValueError("it is damaged (a design has the wrong size)")
        else:
            own = values[: len(initial)] / variables[: len(initial)]
        design = restored(problem, own, None if layout else stored.multipliers)
        design = Design(design.values * variables, design.multipliers).rescaled(
            1 / variables, 1 / rows
        )
        return Solution(stored.z, design, stored.tangent, (), stored.noise, stored.is_optimal)

    return read


def _entries(
    state: _Search, points: list[Solution], read: _Reader, is_exact: bool
) -> Iterator[Entry]:
    """All but the regions. On a discrete front a closed facet is not trusted, only its cones."""
    yield from [Units(state.guess)] if state.guess else []
    yield from [Change(points, [], is_precise=True)] if points else []
    yield Met([*points, *map(read, state.incumbents)])
    yield Met([read(design) for design in (*state.spares, *state.unreached)], are_candidates=True)
    optima = {optimum.axis: optimum for optimum in state.optima or ()}
    for anchor in state.anchors:
        best = optima.get(anchor.axis, anchor)
        if anchor.point is not None and best.point is not None and anchor.scale and best.scale:
            point, optimum = (
                points[p] if isinstance(p, int) else read(p) for p in (anchor.point, best.point)
            )
            first = read(best.first) if best.first else optimum
            yield Anchor(anchor.axis, point, anchor.scale, optimum, best.scale, first)
    for trace in state.traces:
        yield Trace(read(trace.start), trace.ideal, trace.error)
    for facet, left, right in zip(state.facets, points, points[1:], strict=False):
        if facet.spent and not is_exact:
            yield Closure("facet", (left.z, right.z), facet.failure)
    for place in state.given_up:
        ends = (place.at,) if place.at else (place.left, place.right)
        yield Closure("zone" if place.at else "stretch", ends, place.reason)
    yield from (Closure("weights", (place.at,), place.reason) for place in state.tried)
    counters = state.counters
    yield Tally(
        starts_drawn=state.samples_drawn,
        last_find=state.last_find,
        has_several_optima=state.is_multimodal,
        has_costly_starts=state.has_costly_starts,
        evolutions=int(counters.get("surveys", 0)),
        is_searched=bool(counters.get("quiet looks")),
        is_doubtful=bool(counters.get("doubt")),
        is_scaling_checked=state.is_scaling_checked and len(state.anchors) > 1,
        is_left_open=state.is_left_open,
        has_met_limit=state.has_met_limit,
        longest_slice=counters.get("longest slice", 0.0),
        seconds=state.seconds,
        work=state.seconds,
    )


def _regions(snapshot: _Snapshot) -> Iterator[Region]:
    state = snapshot.search
    yield from (Region(apex, is_proven=True) for apex in state.proofs)
    yield from map(Region, [*state.cones, *(state.proofs if state.traces else ())])
    cones = {(cone.apex, cone.fathomed): None for facet in state.facets for cone in facet.cones}
    yield from (
        Region(apex, kind=Kind.FATHOM if fathomed else Kind.MNBI) for apex, fathomed in cones
    )
    for axis, least in enumerate(state.floor):
        if math.isfinite(least):
            yield Region(tuple(least if i == axis else math.inf for i in range(len(state.floor))))
    for planes, kind in ((state.planes, Kind.WEIGHTED_SUM), (state.regions, Kind.CONFIGURATION)):
        for plane in planes:
            apex = plane.limits or (math.inf,) * len(plane.weights)
            claimed = plane.proven if snapshot.is_certifying else plane.level
            for level, is_proven in ((claimed, False), (plane.proven, True)):
                if level > -math.inf:
                    yield Region(apex, plane.weights, level, kind, is_proven)


def _solve(solve: _Solve, read: _Reader) -> Solve:
    old = solve.scalarisation
    s = Scalarisation(
        old.origin,
        old.scale,
        old.gap,
        old.direction,
        old.weights,
        old.limits,
        old.pull,
        old.is_on_ray,
    )
    solutions, candidates, met = (
        tuple(map(read, group)) for group in (solve.solutions, solve.candidates, solve.met)
    )
    # The bound of a solve with cuts leaves out configurations whose traces the snapshot may lack.
    bound = None if solve.kind is Kind.CONFIGURATION else solve.bound
    outcome = Outcome(
        solve.status, solutions, bound, candidates=candidates, met=met, effort=solve.effort
    )
    return Solve(solve.kind, s, 0, outcome, [])


def _lost_designs(
    snapshot: _Snapshot, points: list[Solution], model: Formulation
) -> Iterator[Closure]:
    """The candidates that no solve has reached, which versions 1 and 2 have only in the history."""
    z = np.array([point.z for point in points])
    for subproblem in (s for record in snapshot.history for s in record.subproblems):
        if subproblem.kind is Kind.REPAIR and points:
            origin = model.from_user(np.array(subproblem.keywords["origin"]).tolist())
            leads = ((z - origin) / (np.ptp(z, axis=0) + 1e-300)).max(axis=1)
            if leads.min() > snapshot.resolution:
                yield Closure(
                    "lost design", (origin,), "no solve has reached a design that was met there"
                )


def _needs_scaling(model: Formulation, points: list[Solution]) -> bool:
    """Whether the model is now solved in other units than a run without scaling had used."""
    ordered, (variables, rows) = sorted(points, key=lambda point: point.z), _factors(model)
    scaling = model.problem.scaler.usual([p.design.values for p in ordered[:1] + ordered[1:][-1:]])
    return bool(
        (scaling.nodes[: len(variables)] != variables).any() or (scaling.rows != rows).any()
    )
