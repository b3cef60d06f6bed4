"""The search of one pair in which a variable is a category."""

import numpy as np

from micscan._settings import Resolution
from micscan.categories.routing import Routes, route
from micscan.kernels.categories.tables import score_tables
from micscan.kernels.joint.search import AS_THEY_ARE
from micscan.measures.characteristic import Characteristic, Shapes


def route_pair(
    keys: tuple[np.ndarray, np.ndarray], categorical: tuple[bool, bool], resolution: Resolution
) -> tuple[np.ndarray, Routes]:
    """The codes of a complete pair, with each category's commonest level first, and its route."""
    codes = np.empty((2, len(keys[0])), np.uint32)
    for side, own in enumerate(keys):
        _, places, counts = np.unique(own, return_inverse=True, return_counts=True)
        if categorical[side]:
            places = np.argsort(np.argsort(-counts))[places]
        codes[side] = places + 1
    # Which side comes first depends on their ties alone, so that p is symmetric.
    first = np.array([np.bincount(codes[0]).tobytes() > np.bincount(codes[1]).tobytes()], int)
    return codes, route(codes, np.array(categorical), first, 1 - first, resolution)


def search_levels(codes: np.ndarray, routes: Routes, c: int) -> tuple[Characteristic, np.ndarray]:
    """The entries, and the winning parts' edges as positions in the sorted number, by side."""
    tables, counts = score_tables(codes, routes.pairs, c, in_full=True)
    _, other, parts = routes.pairs[0]
    sizes = tables.clumps if parts == AS_THEY_ARE else np.arange(2, parts + 1)
    bins, edges = np.full((2, len(sizes)), routes.levels[0]), np.zeros_like(counts.grid)
    bins[other], edges[other] = sizes, counts.grid[0]
    return Characteristic(Shapes(bins[0], bins[1], counts.offsets[:0]), counts.entries[2:]), edges
