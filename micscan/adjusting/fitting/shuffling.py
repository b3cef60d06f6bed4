"""Adjusted variables as they might have come out, were they independent among like samples."""

import numpy as np

from micscan.adjusting.fitting.dealing import deal, deal_levels
from micscan.adjusting.fitting.design import Design
from micscan.kernels.functions import to_normal_quantiles


def shuffle(
    codes: np.ndarray,
    unordered: np.ndarray,
    design: Design,
    random: np.random.Generator,
    partners: np.ndarray | None = None,
) -> np.ndarray:
    """Move each variable's values within the strata, and take the terms out of them again.

    That is the permutation of residuals of Freedman and Lane (1983). `codes` is by draw, variable
    and the table's samples, and the result by the design's. A variable's draws move together.
    Gaps stay, and so do the values that a pair has where its `partners` are present.
    """
    codes, strata = codes.take(design.order, axis=2), design.strata
    runs, present = strata.index, codes[0] > 0
    if not present.all() or partners is not None:
        shared = present if partners is None else present & partners.take(design.order, axis=1)
        runs = 3 * runs + present + shared
    sources = np.argsort(runs + random.random(present.shape), axis=1)
    if runs.ndim > 1:
        np.put_along_axis(sources, np.argsort(runs, axis=1, kind="stable"), sources.copy(), 1)
    codes = np.take_along_axis(codes, sources[None], axis=2)
    if not design.terms:
        return codes
    noise = random.random(present.shape)
    for draw in codes:
        if not unordered.all():
            numbers = draw[~unordered]
            scores = _projected(numbers, design, random)
            draw[~unordered] = deal(numbers, scores, noise[~unordered], strata)
        if unordered.any():
            draw[unordered] = deal_levels(
                draw[unordered],
                lambda answers, _: _projected(answers, design, random),
                lambda _: random.random((int(unordered.sum()), len(design.order))),
                strata,
            )
    return codes


def _projected(codes: np.ndarray, design: Design, random: np.random.Generator) -> np.ndarray:
    """Normal scores with ties in random order, less the terms, and of equal variance again."""
    width = int(codes.max()) + 1
    slots = codes + width * np.arange(len(codes))[:, None]
    counts = np.bincount(slots.ravel(), minlength=width * len(codes)).reshape(-1, width)
    counts[:, 0] = 0
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    scores = shares.cumsum(axis=1).take(slots) - shares.take(slots) * random.random(codes.shape)
    to_normal_quantiles(scores.ravel(), 1e-12)
    present = codes > 0
    scores *= present
    for samples, _, terms, _ in design.sections:
        own = scores[:, samples]
        seen = np.maximum(present[:, samples].sum(axis=1, keepdims=True), terms.shape[1] / 2)
        own -= (own @ terms.T / seen) @ terms
    free = 1 - 1 / np.maximum(design.strata.spread(design.strata.sizes), 2)
    return np.asarray(scores / np.sqrt(np.maximum(1 - design.leverage / free, 0.05)))
