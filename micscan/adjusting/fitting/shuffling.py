"""Adjusted variables as they might have come out, were they independent among like samples."""

import numpy as np

from micscan.adjusting.fitting.dealing import deal
from micscan.adjusting.fitting.design import Design
from micscan.adjusting.fitting.holding import count_codes
from micscan.kernels.functions import to_normal_quantiles

_NEIGHBOURS, _MOST_PIECES = 12, 8


def shuffle(
    codes: np.ndarray,
    refitted: np.ndarray,
    design: Design,
    random: np.random.Generator,
    partners: np.ndarray | None = None,
) -> np.ndarray:
    """Move each variable's values within the strata, and take the terms out of the `refitted`.

    That is the permutation of residuals of Freedman and Lane (1983). `codes` is by draw, variable
    and the table's samples, and the result by the design's. A variable's draws move together.
    Gaps stay, and a variable keeps the values that it has where its partner is present.
    """
    codes, strata = codes.take(design.order, axis=2), design.strata
    # How far the draws agree follows the covariates, so they move only among near neighbours.
    pieces = np.clip(strata.sizes // _NEIGHBOURS, 1, _MOST_PIECES if len(codes) > 1 else 1)
    runs, present = strata.cut(pieces).index, codes[0] > 0
    shared = present if partners is None else present & partners.take(design.order, axis=1)
    if not shared.all():
        runs = 3 * runs + present + shared
    sources = np.argsort(runs + random.random(present.shape), axis=1)
    if runs.ndim > 1:
        np.put_along_axis(sources, np.argsort(runs, axis=1, kind="stable"), sources.copy(), 1)
    sources += codes.shape[2] * np.arange(len(sources))[:, None]
    codes = codes.reshape(len(codes), -1).take(sources, axis=1)
    if design.terms and refitted.any():
        ties, noise = random.random((2, int(refitted.sum()), codes.shape[2]))
        for draw in codes:
            own = draw[refitted]
            draw[refitted] = deal(own, _projected(own, design, ties), noise, strata)
    return codes


def _projected(codes: np.ndarray, design: Design, noise: np.ndarray) -> np.ndarray:
    """Normal scores with ties in random order, less the terms, and of equal variance again."""
    (slots, counts), present = count_codes(codes), codes > 0
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    scores = shares.cumsum(axis=1).take(slots) - shares.take(slots) * noise
    to_normal_quantiles(scores.ravel(), 1e-12)
    scores *= present
    for samples, _, terms, _ in design.sections:
        seen = np.maximum(present[:, samples].sum(axis=1, keepdims=True), terms.shape[1] / 2)
        scores[:, samples] -= (scores[:, samples] @ terms.T / seen) @ terms
    free = 1 - 1 / np.maximum(design.strata.spread(design.strata.sizes), 2)
    return np.asarray(scores / np.sqrt(np.maximum(1 - design.leverage / free, 0.05)))
