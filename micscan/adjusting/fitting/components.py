"""The leading principal components of a table's normal scores."""

from collections.abc import Iterator

import numpy as np
from scipy import linalg, special

from micscan.adjusting.fitting.holding import count_codes
from micscan.adjusting.fitting.tasks import Mapper, in_turn, runs
from micscan.inputs.stored import slabs
from micscan.inputs.table import Table
from micscan.kernels.codes import Codes

# Up to this many samples, their whole covariance matrix is quicker than iterating.
_EXACT_UP_TO = 1500
_PASSES, _SPARE = 10, 15
# Products with a slab are quicker when it is deeper than the cache would have it.
_DEEPER = 8
# With fewer variables, a task's product would take longer to send than to find.
_FEWEST_IN_A_TASK = 256
_SECONDS_PER_CELL = 1.5e-8


def principal_components(
    table: Table, variables: np.ndarray, samples: np.ndarray, count: int, mapper: Mapper = in_turn
) -> np.ndarray:
    """Components by the table's samples, each of length 1. Sums follow the given orders."""
    shared, tasks = (table.codes, samples), runs(variables, len(samples), _FEWEST_IN_A_TASK)

    def covariance_times(basis: np.ndarray | None, passes: int) -> np.ndarray:
        seconds = passes * len(variables) * len(samples) * _SECONDS_PER_CELL
        with mapper(_product, shared, basis, tasks, seconds) as products:
            return np.asarray(sum(products))

    if len(samples) <= _EXACT_UP_TO:
        basis, product = np.eye(len(samples)), covariance_times(None, 1)
    else:
        # Subspace iteration (Halko, Martinsson and Tropp 2011), which holds a few vectors only.
        image = np.random.default_rng(0).standard_normal((len(samples), 2 * count + _SPARE))
        for _ in range(_PASSES):
            basis = np.linalg.qr(image)[0]
            image = covariance_times(basis, _PASSES)
        product = basis.T @ image
    size = len(product)
    strengths, leading = linalg.eigh(product, subset_by_index=(max(size - count, 0), size - 1))
    leading = leading[:, strengths > 1e-9 * strengths[-1]]
    components = np.empty((leading.shape[1], len(samples)))
    components[:, samples] = (basis @ leading).T
    return components


def _product(
    shared: tuple[Codes, np.ndarray], basis: np.ndarray | None, variables: np.ndarray
) -> np.ndarray:
    """These variables' share of the samples' covariance matrix, times the basis if there is one."""
    slabs_of_scores = normal_scores(shared[0], variables, shared[1])
    return np.asarray(sum(s.T @ (s if basis is None else s @ basis) for s in slabs_of_scores))


def normal_scores(table: Codes, variables: np.ndarray, samples: np.ndarray) -> Iterator[np.ndarray]:
    """Slabs of standardised normal scores. Ties share a score, and a gap gets the mean."""
    for part in slabs(len(variables), len(samples) // _DEEPER):
        codes = table[variables[part]][:, samples]
        slots, counts = count_codes(codes)
        total = counts.sum(axis=1, keepdims=True)
        middles = (counts.cumsum(axis=1) - counts / 2) / total
        scores = special.ndtri(np.where(counts > 0, middles, 0.5))
        scores -= (scores * counts).sum(axis=1, keepdims=True) / total
        scores /= np.sqrt((scores**2 * counts).sum(axis=1, keepdims=True) / total)
        scores[:, 0] = 0
        yield scores.ravel()[slots]
