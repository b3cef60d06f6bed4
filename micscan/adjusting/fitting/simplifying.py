"""The simplest model that a table allows: every term costs power, and most are not needed."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from micscan.adjusting.fitting.blocks import Blocks
from micscan.adjusting.fitting.components import normal_scores
from micscan.adjusting.fitting.design import Model
from micscan.adjusting.fitting.regression import orthonormal
from micscan.inputs.table import Table

_SAMPLES_PER_FREE_TERM = 50  # with so many, a term costs next to nothing
_FDR = 0.1  # at which variables are said to lack fit
_MOST_WIDENING = 0.03  # of the variance of a correlation, by what the variables lack on average


def simplify(model: Model, added: Model | None, sides: Sequence[tuple[Table, np.ndarray]]) -> Model:
    """`added`, whose levels are not crossed, if that fits; with the fewest terms that then do.

    `sides` are the tables with their numeric variables.
    """
    if added is not None and _fits(added, model, sides):
        model = added
    if len(model.block_of) >= _SAMPLES_PER_FREE_TERM * sum(model.freedoms):
        return model
    freedoms = list(model.freedoms)
    for at, most in enumerate(model.freedoms):
        for freedom in range(1, most):
            fewer = [*model.freedoms[:at], freedom, *model.freedoms[at + 1 :]]
            if _fits(model._replace(freedoms=fewer), model, sides):
                freedoms[at] = freedom
                break
    return model._replace(freedoms=freedoms)


def _fits(simple: Model, full: Model, sides: Sequence[tuple[Table, np.ndarray]]) -> bool:
    """By each variable's F test for lack of fit. One variable that lacks it links no pair."""
    samples = np.argsort(full.block_of, kind="stable")
    ours = np.argsort(simple.block_of[samples], kind="stable")
    blocks, own_blocks = (Blocks(np.bincount(each.block_of)) for each in (full, simple))
    own = simple.terms(samples)
    terms = orthonormal(np.vstack([own, full.terms(samples)]), blocks)
    own = orthonormal(own[:, ours], own_blocks)
    free = len(samples) - len(blocks.sizes) - len(terms)
    extra = len(samples) - len(own_blocks.sizes) - len(own) - free
    if free < 1 or extra < 1:
        return True
    if len(samples) >= _SAMPLES_PER_FREE_TERM * extra and len(blocks.sizes) > len(own_blocks.sizes):
        return False
    ratios = [np.zeros(0)]
    for table, variables in sides:
        for scores in normal_scores(table.codes, variables, samples):
            least, more = _left(scores, blocks, terms), _left(scores[:, ours], own_blocks, own)
            # F tests mean little for a variable that is mostly one value.
            usable = (scores**4).mean(axis=1) < 10
            ratios.append((np.maximum(more - least, 0) / extra / (least / free + 1e-9))[usable])
    if len(ratio := np.concatenate(ratios)) < 2:
        return False
    p = np.sort(special.fdtrc(extra, free, ratio))
    if (p[1:] <= _FDR * np.arange(2, len(p) + 1) / len(p)).any():
        return False
    excess = max(ratio.mean() * (free - 2) / free - 1 - 2 * ratio.std() / np.sqrt(len(ratio)), 0)
    return bool(extra * excess**2 / (free + extra) <= _MOST_WIDENING)


def _left(scores: np.ndarray, blocks: Blocks, terms: np.ndarray) -> np.ndarray:
    """Each variable's sum of squared residuals."""
    fitted = ((scores @ terms.T) ** 2).sum(axis=1) / scores.shape[1]
    return np.asarray(np.maximum((blocks.centred(scores) ** 2).sum(axis=1) - fitted, 0))
