"""A box search between two iterations, as plain data. It is stored in checkpoints.

The local bounds are left out, since they follow from the points and the cones.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...messages import Outcome, Status, Vector
from .. import Noted, StoredSearch, StoredSolution, Units
from ._archive import vector
from ._box_search import BoxSearch


@dataclass
class StoredAnchor:
    axis: int
    #: The index of its point in ``points``, or the point itself if that has been evicted.
    point: int | StoredSolution | None
    scale: Vector | None
    failure: tuple[Status, str] | None


@dataclass
class Emptied:
    error: float
    apex: Vector


@dataclass
class State(StoredSearch):
    anchors: list[StoredAnchor]
    scale: Vector
    worst: Vector
    guess: Vector
    level_axes: list[int]
    floor: Vector
    cones: list[Vector]
    unproven: Vector
    emptied: list[Emptied]
    #: Zones by their corners, and a lattice's weights.
    given_up: list[Noted]
    tried: list[Noted]
    #: The one in use, which the wish for more points may have lowered.
    tolerance: float

    def reopen_failures(self) -> None:
        super().reopen_failures()
        self.given_up = [zone for zone in self.given_up if zone.reason is None]
        self.tried = [weights for weights in self.tried if weights.reason is None]
        self.anchors = [anchor for anchor in self.anchors if anchor.failure is None]

    def beyond_proofs(self) -> float:
        """How far a cone reaches beyond what the subsolver's bounds have shown, normalised."""
        return float(np.divide(self.unproven, self.scale).max())

    def reopen_exhausted(self) -> None:
        self.given_up = [zone for zone in self.given_up if zone.reason is not None]


def capture(search: BoxSearch, units: Units) -> State:
    enclosure, archive, anchors = search.enclosure, search.archive, search.anchors
    index = {point: i for i, point in enumerate(archive.points)}
    stored_anchors = []
    for axis in dict.fromkeys([*anchors.solved, *anchors.failures]):
        stored = StoredAnchor(axis, None, None, None)
        if axis in anchors.solved:
            point, stored.scale = anchors.solved[axis]
            stored.point = index[point] if point in index else StoredSolution.of(point, units)
        if (failure := anchors.failures.get(axis)) is not None:
            stored.failure = failure.status, failure.reason
        if not (failure and failure.is_fatal):  # the next run has a new subsolver
            stored_anchors.append(stored)
    return State(
        points=[StoredSolution.of(point, units) for point in archive.points],
        anchors=stored_anchors,
        scale=vector(archive.scale),
        worst=vector(archive.worst),
        guess=vector(archive.guess),
        level_axes=np.flatnonzero(archive.is_level).tolist(),
        floor=vector(search.zones.floor),
        cones=list(map(vector, enclosure.cones.T)),
        proofs=enclosure.proofs,
        unproven=vector(enclosure.unproven),
        emptied=[Emptied(*pair) for pair in enclosure.emptied],
        given_up=[Noted(*pair) for pair in search.zones.given_up.items()],
        strays=[Noted(*pair) for pair in enclosure.strays],
        tried=[Noted(*pair) for pair in search.tried.items()],
        tolerance=search.zones.tolerance,
        is_left_open=enclosure.is_left_open,
        **State.shared(search, units),
    )


def restore(search: BoxSearch, state: State, units: Units) -> None:
    """Bring a new search to ``state``. Its own settings decide which boxes are open."""
    enclosure, archive, zones = search.enclosure, search.archive, search.zones
    count = search.settings.objectives
    if not all(0 < unit < np.inf for unit in (*state.scale, *state.guess)):
        raise ValueError("a scale is not positive")
    for point in state.points:
        archive.append(point.restored(units))
    archive.guess, archive.is_level = np.array(state.guess), np.isin(range(count), state.level_axes)
    archive.adopt(np.array(state.scale), np.array(state.worst))
    for anchor in state.anchors:
        axis, stored = range(count)[anchor.axis], anchor.point
        if stored is not None and anchor.scale is not None:
            own = archive.points[stored] if isinstance(stored, int) else stored.restored(units)
            search.anchors.solved[axis] = (own, anchor.scale)
        if anchor.failure is not None:
            search.anchors.failures[axis] = Outcome(anchor.failure[0], reason=anchor.failure[1])
    enclosure.cones = np.ascontiguousarray(np.reshape(state.cones, (-1, count)).T)
    enclosure.proofs, enclosure.is_left_open = state.proofs, state.is_left_open
    enclosure.unproven = np.array(state.unproven)
    enclosure.emptied = [(box.error, box.apex) for box in state.emptied]
    enclosure.strays = [(stray.at, stray.reason or "") for stray in state.strays]
    zones.floor = np.array(state.floor)
    zones.given_up = {zone.at: zone.reason for zone in state.given_up}
    if search.settings.least_points:
        zones.tolerance = min(zones.tolerance, state.tolerance or zones.tolerance)
    zones.redo_upper()
    zones.redo_lower(enclosure.cones)
    search.tried = {weights.at: weights.reason for weights in state.tried}
    state.restore_shared(search, units)
    enclosure.suspect_all()
