"""Spearman's coefficient between complete variables, by a product of matrices."""

import numpy as np

from micscan.kernels.codes import Codes
from micscan.kernels.jit import kernel
from micscan.kernels.spearman.ranks import LENGTH, Ranks, runs_of_rows


def spearman_in_grid(
    codes: Codes,
    variables: np.ndarray,
    left: int,
    ranks: Ranks,
    first: np.ndarray,
    second: np.ndarray,
) -> np.ndarray:
    """That of pairs between the first `left` variables and the rest, or within them all."""
    grid, start = None, left % len(variables)
    for rows in runs_of_rows(codes.shape[1], len(variables)):
        some = ranks.by_row(codes[variables, rows])
        product = some[:left] @ some[start:].T
        grid = product if grid is None else grid + product
    places, rho = np.empty(len(codes), np.uint32), np.empty(len(first))
    places[variables] = np.arange(len(variables))
    _pick(grid, start, 1 / ranks.shapes[:, LENGTH], places, first, second, rho)
    return rho


@kernel
def _pick(
    grid: np.ndarray,
    start: int,
    scales: np.ndarray,
    places: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    rho: np.ndarray,
) -> None:
    for pair in range(len(first)):
        one, other = places[np.uint32(first[pair])], places[np.uint32(second[pair])]
        total = grid[min(one, other), np.uint64(max(one, other) - start)]
        rho[pair] = total * (scales[one] * scales[other])
