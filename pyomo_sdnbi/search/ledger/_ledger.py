"""The append-only record of a run: checked designs, empty regions and failures."""

from __future__ import annotations

import dataclasses
import enum
import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence

import numpy as np

from ...messages import Array, Kind, Outcome, Solution, Status, Task, Vector, vector
from .. import _tolerances as tolerances
from .._settings import Facts, Measures, SearchOptions
from ._archive import Archive, Points
from ._entries import (
    Anchor,
    Change,
    Closure,
    EndTangent,
    Entry,
    Met,
    Part,
    Solve,
    Tally,
    Trace,
    Units,
    Withdrawal,
)
from ._regions import Grid, Region, Regions, cones_below, plane_below

#: Merit. A global solve that ends farther from its bound may have missed a better optimum.
_LEFT_OPEN = 1e-2


class LocalReason(enum.Enum):
    """Why an answer may be only locally optimal."""

    SEVERAL_OPTIMA = "Starts reached different optima"
    JUMPS = "A local subsolver cannot see across the model's jumps"
    CUT_SHORT = "Global solves were cut short"


class Ledger:
    """What its entries add up to. The views are listeners to each entry, and so is the checkpoint.

    Its points and regions change only by ``append``. The ``tally`` is changed in place and entered
    after each iteration, and candidates are retired with no entry.
    """

    def __init__(
        self, options: SearchOptions, facts: Facts, measures: Measures | None = None
    ) -> None:
        self.options, self.facts, self.measures = options, facts, measures or Measures()
        self.listeners: list[Callable[[Entry], None]] = []
        #: Every checked design that no other dominates. The marked ones are the candidates.
        self.designs = Archive(options.objectives)
        self.points = Points(options, facts)
        #: The regions in which solves have found nothing, and that no point has refuted.
        self.claims = Regions(options.objectives)
        self._proofs: list[Region] = []
        self.anchors: dict[int, Anchor] = {}
        self.end_tangents: dict[Vector, Vector | None] = {}
        #: By configuration.
        self.traces: dict[bytes, Trace] = {}
        self.closures: dict[Part, dict[tuple[Vector, ...], str | None]] = defaultdict(dict)
        self.tally = Tally()
        #: The tasks that are being solved, the iterations that have begun, and those of the method
        #: that are under way.
        self.under_way: Collection[Task] = ()
        self.iterations = self.parts_under_way = 0

    def append(self, entry: Entry) -> None:
        match entry:
            case Solve(outcome=outcome):
                for design in outcome.feasible:
                    self.designs.keep(design)
            case Met(designs, are_candidates):
                for design in designs:
                    self.designs.keep(design, are_candidates and self.is_promising(design.z))
            case Change():
                self._change(entry)
            case Region():
                self._proofs.append(entry) if entry.is_proven else self.claims.add(entry)
            case Withdrawal(regions):
                refuted, count = set(regions), self.options.objectives
                self.claims = Regions(count, (r for r in self.claims if r not in refuted))
                self._proofs = [region for region in self._proofs if region not in refuted]
            case Units(units):
                self.points.units = np.array(units)
                self.points.rescale(is_precise=True)
            case Anchor(axis):
                self.anchors[axis] = entry
            case EndTangent(z, tangent):
                self.end_tangents[z] = tangent
            case Trace(start):
                self.traces[self.measures.configuration_of(start.design)] = entry
            case Closure(part, place, reason):
                self.closures[part][place] = reason or self.closures[part].get(place)
            case Tally():
                self.tally = dataclasses.replace(entry)
        for listener in self.listeners:
            listener(entry)

    def _change(self, change: Change) -> None:
        points, designs, are_leaving = self.points, self.designs, np.zeros(len(self.points), bool)
        for point in change.evicted:
            if (index := points.index(point.z)) is None:
                raise ValueError("a point leaves the front that is not on it")
            are_leaving[index] = True
        points.update(change.added, are_leaving)
        points.rescale(change.is_precise)
        for point in change.added if designs.is_marked.any() else ():
            designs.is_marked &= ~designs.dominated_by(point.z, points.margin)

    def entries(self) -> list[Entry]:
        """The fewest entries that add up to this ledger. They hold no solve."""
        ends = {anchor.point.z for anchor in self.anchors.values()}
        first, rest = ([p for p in self.points if (p.z in ends) == flag] for flag in (True, False))
        closed = ((part, *pair) for part, own in self.closures.items() for pair in own.items())
        return [
            Units(vector(self.points.units)),
            *(Change(added, [], added is first) for added in (first, rest) if added),
            Met(self.designs.where(~self.designs.is_marked)),
            Met(self.candidates, are_candidates=True),
            *self.claims,
            *self._proofs,
            *self.anchors.values(),
            *itertools.starmap(EndTangent, self.end_tangents.items()),
            *self.traces.values(),
            *itertools.starmap(Closure, closed),
            self.tally,
        ]

    # Designs

    @property
    def candidates(self) -> list[Solution]:
        """Feasible designs from local or evolutionary searches, which no point is as good as."""
        return self.designs.where(self.designs.is_marked)

    def is_promising(self, z: Vector) -> bool:
        """Whether a design beats each point, in some objective, by enough to be worth having."""
        return not self.points.as_good_as(z, self.points.margin).any()

    def suggest(self, designs: Iterable[Solution]) -> None:
        """Make candidates of those designs that are promising."""
        if promising := [design for design in designs if self.is_promising(design.z)]:
            self.append(Met(promising, are_candidates=True))
            if not set(promising).isdisjoint(self.candidates):
                self.tally.last_find = self.tally.starts_drawn

    def retire(self, candidate: Solution) -> None:
        """Let a candidate be a design like any other, since it has been solved from."""
        if (index := self.designs.index(candidate.z)) is not None:
            self.designs.is_marked[index] = False

    def feasible_among(self, designs: list[Solution], ends: Sequence[Solution]) -> list[Solution]:
        """Check designs again in the scaling that the front's ends call for, and drop the rest."""
        feasible = designs and self.measures.still_feasible(designs, [end.design for end in ends])
        if failed := set(designs).difference(feasible):
            self.designs.update([], np.array([design in failed for design in self.designs]))
        return feasible

    def add_point(self, point: Solution, is_precise: bool = False) -> None:
        """Add a point that none covers, and evict the points that it dominates."""
        evicted = self.points.where(self.points.dominated_by(point.z, self.points.rounding))
        self.change_points([point], evicted, is_precise)

    def change_points(
        self, added: list[Solution], evicted: list[Solution], is_precise: bool = False
    ) -> None:
        if added or evicted:
            self.append(Change(added, evicted, is_precise))
        for point in added:
            self.refute(point.z)

    def close(self, part: Part, *place: Vector, reason: str | None = None) -> None:
        self.append(Closure(part, place, reason))

    # Solves, and the regions that they empty

    def record(self, task: Task, outcome: Outcome, asked: list[int]) -> None:
        """Take in a solve's designs, and the region that its dual bound proves to be empty."""
        s, tally, best = task.scalarisation, self.tally, outcome.solutions[:1]
        self.append(Solve(task.kind, s, task.attempt, outcome, asked))
        self.suggest(outcome.candidates)
        tally.seconds += outcome.effort.seconds
        tally.work += outcome.effort.work
        is_unfinished = outcome.is_cut_off or task.kind is Kind.COARSE
        if not (is_unfinished or task.excluded):
            tally.has_met_limit |= not all(found.is_optimal for found in best)
        if outcome.bound is None or task.keeps_choices or s.is_on_ray or any(s.augmentation):
            return
        proven = min([outcome.bound, *(s.merit(found.z) for found in best)])
        for region in self._regions_below(task, outcome, proven):
            self.append(dataclasses.replace(region, is_proven=True))
            if is_unfinished or task.kind is Kind.ANCHOR:  # no method may come to claim it
                self._add_claim(region)

    def claim(self, task: Task, outcome: Outcome) -> None:
        """Take a solve's word that no design beats its solution, or is within its limits."""
        s = task.scalarisation
        if outcome.status is Status.INFEASIBLE:
            region = Region(Grid(self.points.steps, s.origin).beyond(s.limits), kind=task.kind)
            if self.facts.is_global:
                self.append(dataclasses.replace(region, is_proven=True))
            self._add_claim(region)
            return
        if task.kind not in (Kind.COARSE, Kind.CONFIGURATION):
            self._note_if_left_open(task, outcome)
        if not s.is_tie_break and (merit := self._claimed_merit(task, outcome)) is not None:
            for region in self._regions_below(task, outcome, merit):
                self._add_claim(region)

    def _claimed_merit(self, task: Task, outcome: Outcome) -> float | None:
        s, best = task.scalarisation, outcome.solutions[0]
        merit = s.merit(best.z)
        bound = None if outcome.bound is None else min(outcome.bound, merit)
        # The gaps of a curve need claims that reach its points. There the error allows for that.
        is_on_facet = self.options.objectives == 2 and task.kind is not Kind.CONFIGURATION
        if not best.is_optimal or (self.options.certify and bound is not None and not is_on_facet):
            return bound
        if task.kind in (Kind.COARSE, Kind.CONFIGURATION):  # their optimality gaps are wide
            return max(merit - s.abs_gap, -math.inf if bound is None else bound)
        # A point that is ahead of the solution only by solver noise must not refute the whole cone.
        if (same := self.points.standing_for(best.z)) is not None and s.admits(same.z):
            noise = max(s.margin(best), tolerances.SAME_OPTIMUM)
            return min(merit, max(s.merit(same.z), merit - noise))
        return merit

    def _note_if_left_open(self, task: Task, outcome: Outcome) -> None:
        s, facts = task.scalarisation, self.facts
        if not facts.is_global or self.options.certify:
            return
        if outcome.bound is None:
            self.tally.is_left_open = True
        elif not (s.is_tie_break and facts.is_linear):  # that bound is of the augmented merit
            gap = s.merit(outcome.solutions[0].z) - outcome.bound
            self.tally.is_left_open |= gap > max(_LEFT_OPEN, 2 * s.abs_gap)

    def _regions_below(self, task: Task, outcome: Outcome, merit: float) -> list[Region]:
        """The regions that are empty if no design has a lower merit."""
        s, facts, best = task.scalarisation, self.facts, next(iter(outcome.solutions), None)
        is_sum, regions = s.direction is None and np.count_nonzero(s.weights) > 1, []
        if is_sum and (min(s.limits) == math.inf or task.kind is Kind.CONFIGURATION):
            regions.append(plane_below(s, merit))
        # On a convex model, the multipliers of mNBI give a plane that supports the whole front.
        is_trusted = facts.is_linear or not (self.options.certify or facts.has_kinks)
        if best and best.tangent and s.direction and facts.is_convex and is_trusted:
            regions.append(plane_below(s, merit, best.tangent))
        if not (is_sum and regions and (facts.is_convex or task.kind is Kind.CONFIGURATION)):
            known = best or next(iter(self.designs), None)
            grid = Grid(self.points.steps * bool(known), known.z if known else s.origin)
            regions += cones_below(s, merit, grid, facts.ceilings)
        return [dataclasses.replace(region, kind=task.kind) for region in regions]

    def _add_claim(self, region: Region) -> None:
        """Add a claim that no point refutes. A plane or a floor is lowered until none does."""
        inner = self.points.z + self.points.refuting[:, None]
        if region.kind is not Kind.CONFIGURATION and region.holds(inner).any():
            if region.is_plane:
                level = np.dot(region.weights or (), inner).min()
                region = dataclasses.replace(region, level=float(level))
            elif region.is_floor:
                least = np.where(np.isfinite(region.apex), self.points.z.min(axis=1), np.inf)
                region = dataclasses.replace(region, apex=vector(least))
            else:
                return
        self.append(region)

    def refute(self, z: Vector) -> None:
        """Withdraw the claims that a feasible design lies well inside."""
        holding = self.claims.holding(z + self.points.refuting)
        if refuted := [region for region in holding if region.kind is not Kind.CONFIGURATION]:
            self.append(Withdrawal(refuted))
            for region in refuted:
                if (region.is_plane or region.is_floor) and self.points.index(z) is not None:
                    self._add_claim(region)

    def refute_untraced(self, z: Array) -> None:
        """Withdraw the regions that hold designs, one a row, of a configuration just traced."""
        own = (r for r in (*self.claims, *self._proofs) if r.kind is Kind.CONFIGURATION)
        regions = Regions(self.options.objectives, own)
        if refuted := regions.where(regions.are_entered(z)).items:
            self.append(Withdrawal(refuted))

    def proofs(self) -> Regions:
        """The regions that dual bounds show to be empty, and that no point belies.

        A point may lie a feasibility tolerance beyond what a solver has proven.
        """
        proofs, points = Regions(self.options.objectives, self._proofs), self.points
        margin = max(self.options.resolution / 10, tolerances.FLAT) * points.scale
        is_of_untraced = np.array([region.kind is Kind.CONFIGURATION for region in proofs], bool)
        return proofs.where(is_of_untraced | ~proofs.are_entered(points.z.T + margin))

    # The state of the run

    @property
    def iterations_left(self) -> float:
        return (self.options.max_iterations or math.inf) - self.iterations

    @property
    def lacks_points(self) -> bool:
        """Whether fewer points are found or under way than the user has asked for."""
        return len(self.points) + self.parts_under_way < (self.options.points or 0)

    @property
    def is_slow(self) -> bool:
        """Whether a solve has outlasted its time slice."""
        return self.tally.longest_slice > 0

    @property
    def gap_shares(self) -> Vector:
        """Per objective, the user's relative optimality gap as a share of its range."""
        if not (self.options.relative_gap and len(self.points)):
            return (0.0,) * self.options.objectives
        sizes = np.abs(self.points.z.min(axis=1) + self.facts.shifts)
        return vector(self.options.relative_gap * sizes / self.points.scale)

    @property
    def local_reason(self) -> LocalReason | None:
        """Why there may be better optima than those found, if anything suggests that."""
        facts = self.facts
        if self.options.certify or facts.is_convex:
            return None
        if facts.is_global:  # slow solves are left open only within the tolerance
            is_meant = facts.is_linear or self.options.relative_gap or self.is_slow
            return LocalReason.CUT_SHORT if self.tally.is_left_open and not is_meant else None
        if facts.has_jumps:
            return LocalReason.JUMPS
        return LocalReason.SEVERAL_OPTIMA if self.tally.has_several_optima else None
