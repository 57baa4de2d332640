"""The front of a mixed-integer LP with two objectives, as segments.

LPs trace each configuration's front, and the lowest of those is kept. MILPs only look for another
configuration below it, as in the search-and-remove method of Soylu.
"""

from ._search import SegmentSearch
