"""Rewrite an ``Algebra`` as one that is easier to solve, and map designs between the two."""

from ._domains import within_domains
from ._elastic import Elastic, elastic
from ._fixed_integers import configured, join_pairs
from ._in_order import Reductions
