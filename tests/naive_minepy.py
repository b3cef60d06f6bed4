"""minepy's matrices from their published description, to hold the fast path against."""

import math

import numpy as np

from tests import naive


def _clumps(values, bins, most):
    """Runs along `values` that stay in one bin, merged until there are at most `most`."""
    groups = np.unique(values, return_inverse=True)[1]
    spans = [set(bins[groups == group].tolist()) for group in range(groups.max() + 1)]
    opens = [len(span) > 1 or span != spans[group - 1] for group, span in enumerate(spans)]
    clumps = np.cumsum([False, *opens[1:]])[groups]
    return clumps if clumps.max() < most else naive.equipartition(clumps, most)


def entries(x, y, alpha=0.6, c=15, est="mic_approx"):
    """{(bins of x, bins of y): entry}."""
    budget = max(len(x) ** alpha, 4) if alpha <= 1 else min(alpha, len(x))
    found = {}
    for bins in range(2, math.floor(budget / 2) + 1):
        allowed = math.floor(budget / bins)
        # On the diagonal of "mic_e" it is x that is equipartitioned.
        for optimised, fixed, step, limit in ((x, y, 1, bins - 1), (y, x, -1, bins)):
            labels = naive.equipartition(fixed, bins)
            clumps = _clumps(optimised, labels, max(math.floor(c * allowed), 1))
            most_parts = min(allowed, limit) if est == "mic_e" else allowed
            for parts, information in naive.best_information(clumps, labels, most_parts).items():
                side = min(parts, labels.max() + 1)
                entry = information / math.log(side) if side > 1 else 0.0
                shape = (parts, bins)[::step]
                found[shape] = max(found.get(shape, 0.0), entry)
    return found
