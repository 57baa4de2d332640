"""SDNBI for a front that is not discrete: Algorithm 1 of Lee, Jackson, Galindo and Adjiman."""

from __future__ import annotations

from ...messages import Kind, Task
from ..curve import Facet, mixture
from ..solves import Steps, Unsolved, is_usable, solve, solve_thoroughly, starts, subproblems
from ._facet_method import FacetMethod

#: Where along a facet to aim when its midpoint proves too hard a step from either end.
_SHORTER_STEPS = (1 / 4, 3 / 4, 1 / 16, 15 / 16)
_NO_EVIDENCE = "its solves neither found a point there nor showed that there is none"


class Sdnbi(FacetMethod):
    """Splits each open facet by mNBI, and fathoms the facets in which that finds no point."""

    def explore(self, facet: Facet) -> Steps[None]:
        """One pass of the loop of Algorithm 1, by the paper's step numbers.

        Steps 1 to 3, the anchors and the first facet, are ``Anchors.find``. The loop of step 4 is
        the engine's, so that several passes can be under way. It ends when no facet is open
        (step 27), and otherwise calls this with the first facet of the queue (steps 28 and 29).
        """
        is_by_vertices = self.facts.is_lp and not self.options.points
        if is_by_vertices and (yield from self._split_polygon(facet)):
            return
        if (yield from self._bridge(facet)):
            return
        # Where an earlier solve has shown a stretch beside one end to be empty, skip to step 8.
        is_sliver = self.assessor.is_sliver(facet)
        side = None if is_sliver else self.assessor.empty_side(facet)

        if side is None:
            # Step 5: the ray starts at the facet's midpoint, and follows its outer normal.
            task = self._mnbi(facet, self.fraction_for(facet))
            # Step 6: solve mNBI.
            try:
                outcome = yield from solve(self.ledger, task, facet.ends)
            except Unsolved:
                if not (yield from self._split_nearer_an_end(facet)):
                    raise
            else:
                # Steps 14 to 22 and 26, if the point is new: take its tangent, split the facet,
                # decompose the subspace if the tangent contradicts it, and measure the new facets.
                point = yield from self.accept(task, outcome)
                # Step 7: if the point was known, it is an end of the facet, and a gap begins there.
                if point is None and self._is_unexplained(facet):
                    left, right = (task.scalarisation.merit(end.z) for end in facet.ends)
                    side = int(right < left)

        if side is not None and not (is_sliver or self.facts.is_convex):
            # Step 8: cut that end off, and solve for the nearest point beyond it.
            s = subproblems.fathom(self.ledger, facet.ends, side)
            task = Task(Kind.FATHOM, s, (facet.left.design, facet.right.design))
            samples = starts.thorough(self.ledger)
            outcome = yield from solve_thoroughly(self.ledger, task, samples, facet.ends)
            # Step 9: a new point splits the facet as above. The other end makes all of it a gap.
            yield from self.accept(task, outcome)
            is_too_coarse = 0 < self.options.tolerance < facet.assessment.error
            if outcome.solutions[0].is_optimal and is_too_coarse:
                self.view.close(facet, _NO_EVIDENCE)

        # Step 10: a facet that no new point has replaced is closed.
        self.view.close(facet)

    def _is_unexplained(self, facet: Facet) -> bool:
        """Whether a facet has neither been split nor been shown to be a gap."""
        return self.view.holds(facet) and not facet.assessment.is_empty

    def _bridge(self, facet: Facet) -> Steps[bool]:
        """Show that a facet's ends differ only in integers that do not matter, if that closes it.

        Without this, a solver's choice among twin units would have every facet split as if the
        front jumped there.
        """
        assessor, options = self.assessor, self.options
        is_worth = not options.certify and assessor.empty_side(facet) is None
        if not (is_worth and assessor.may_jump(facet) and assessor.is_smooth_enough(facet)):
            return False
        s = subproblems.through(self.ledger, facet.right.z)
        outcome = yield Task(Kind.TRACE, s, (facet.left.design,), keeps_choices=True)
        facet.is_bridged = any(s.merit(p.z) <= options.resolution for p in outcome.solutions)
        return facet.is_bridged

    def _mnbi(self, facet: Facet, fraction: float, share: float = 1.0) -> Task:
        s = subproblems.across(self.ledger, *facet.ends, fraction)
        return self.task(Kind.MNBI, facet, s, fraction, share)

    def _split_nearer_an_end(self, facet: Facet) -> Steps[bool]:
        """Try mNBI ever closer to the facet's ends, and say whether that gave a new point."""
        for fraction in _SHORTER_STEPS:
            task = self._mnbi(facet, fraction)
            outcome = yield task
            if is_usable(task, outcome, facet.ends) and (yield from self.accept(task, outcome)):
                return True
        return False

    def _split_polygon(self, facet: Facet) -> Steps[bool]:
        """Split an LP's facet at a vertex, or at its midpoint if it is an edge of the front.

        Weights normal to the facet tell which. Returns false for a vertex too near an end to keep.
        """
        if facet.assessment.error:
            s = subproblems.weighted_sum(self.ledger, self.assessor.size(facet)[::-1], facet.left.z)
            task = self.task(Kind.WEIGHTED_SUM, facet, s)
            outcome = yield from solve(self.ledger, task, facet.ends)
            if (yield from self.accept(task, outcome)) or not self.view.holds(facet):
                return True
            if s.merit(outcome.solutions[0].z) < -s.abs_gap:
                return False
        self.view.add(mixture(*facet.ends, 0.5))
        return True

    def spread(self, facet: Facet, most: int) -> list[Task]:
        """The mNBI subproblems that later bisections of the facet are sure to come to."""
        if self.assessor.is_sliver(facet) or self.assessor.empty_side(facet) is not None:
            return []
        probes, parts, needed = [], 2, self.assessor.parts_needed(facet)
        while 2 * parts - 2 <= most and parts < needed:
            parts *= 2
            probes += [self._mnbi(facet, k / parts, 2 / parts) for k in range(1, parts, 2)]
        return probes
