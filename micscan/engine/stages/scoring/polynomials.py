"""The correlations between the polynomials of two variables' ranks, with what their tests need."""

import numpy as np

from micscan.engine.jobs.by_pair import ByPair
from micscan.engine.jobs.prepared import Prepared
from micscan.engine.jobs.tiles import Tile
from micscan.engine.stages.scoring.statistic import Statistic
from micscan.kernels.comparing.polynomials import MOMENTS, PRODUCTS
from micscan.kernels.comparing.products import Side, products_in_grid, products_listed


def _of_rows(prepared: Prepared, first: np.ndarray, second: np.ndarray) -> ByPair:
    variables, places = prepared.places_of(first, second)
    codes, directions = prepared.codes[variables], prepared.direction[variables]
    products, moments, n = products_listed(codes, directions, *places)
    return {"products": products, "moments": moments, "n": n}


def _of_block(prepared: Prepared, tile: Tile) -> ByPair:
    left, right = (Side.of(side, prepared.margins, prepared.direction) for side in tile.sides)
    grids = products_in_grid(prepared.codes, prepared.margins, left, right)
    moments = np.vstack([left.polynomials.moments, right.polynomials.moments])
    return {"products": grids.reshape(len(grids), -1).T, "moments": moments}


# A block must be a whole rectangle. There the moments are by variable, down and then across.
# Otherwise they are by pair, which also gets its n.
POLYNOMIALS = Statistic(
    {"products": ("f8", len(PRODUCTS)), "moments": ("f8", (2, len(MOMENTS))), "n": "i8"},
    ("products",),
    _of_rows,
    of_block=_of_block,
)
