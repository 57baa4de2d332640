"""The facets and the subspace tree as plain data, under the keys that checkpoints have."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ...messages import Vector
from ..course import SearchState
from ._front import Cone
from ._geometry import Shape


@dataclass
class StoredFacet:
    cones: list[Cone]
    failure: str | None
    #: Whether the facet is exhausted.
    spent: bool
    untried: Vector | None
    is_bridged: bool = False


@dataclass
class StoredSubspace:
    """A node of the tree, with the index of its parent and those of its two end points."""

    parent: int | None
    left: int
    right: int
    shape: Shape


@dataclass
class StoredTangent:
    """The front's tangent just beside a point, or ``None`` if its solve has failed."""

    at: Vector
    tangent: Vector | None


@dataclass(kw_only=True)
class FacetState(SearchState):
    facets: list[StoredFacet]
    subspaces: list[StoredSubspace]
    end_tangents: list[StoredTangent] = field(default_factory=list)

    def reopen_failures(self) -> None:
        super().reopen_failures()
        self.facets = [
            f if f.failure is None else replace(f, failure=None, spent=False) for f in self.facets
        ]

    def reopen_exhausted(self) -> None:
        self.facets = [replace(facet, spent=False) for facet in self.facets]

    def beyond_proofs(self) -> float:
        apexes = [cone.apex for facet in self.facets for cone in facet.cones if not cone.proven]
        if not apexes:
            return 0.0
        scale = np.abs(np.subtract(self.points[0].z, self.points[-1].z))
        proofs = np.reshape(self.proofs, (-1, 2))
        with np.errstate(invalid="ignore"):  # both may be infinite
            reaches = (np.nan_to_num((apex - proofs) / scale).max(axis=1) for apex in apexes)
            return float(max(reach.min(initial=np.inf) for reach in reaches))
