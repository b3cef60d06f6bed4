"""The simplest model that a table allows: every term costs power, and most are not needed."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from micscan.adjusting.fitting.blocks import Blocks
from micscan.adjusting.fitting.components import normal_scores
from micscan.adjusting.fitting.design import Model
from micscan.adjusting.fitting.regression import orthonormal
from micscan.inputs.table import Table

_SAMPLES_PER_FREE_TERM = 200  # with so many, a term costs next to nothing
_MOST_TESTED = 100  # terms
_FDR = 0.1  # at which variables are said to lack fit
_MOST_WIDENING = 0.03  # of the variance of a correlation, by what the variables lack on average


Sides = Sequence[tuple[Table, np.ndarray]]  # the tables, with their numeric variables


def simplify(model: Model, added: Model | None, sides: Sides) -> Model:
    """Add the levels, straighten the splines and share the slopes, each as far as that fits.

    `added` is the model with its levels not crossed, if it has any that are.
    """
    if added is not None and _fits(added, model, sides):
        model = added
    freedoms = [_fewest_terms(model, at, sides) for at in range(len(model.smooth))]
    model = model._replace(freedoms=freedoms)
    return model._replace(apart=not _share_slopes(model, sides))


def _fewest_terms(model: Model, at: int, sides: Sides) -> int:
    most = model.freedoms[at]
    for freedom in range(1, most if _is_costly(most - 1, model) else 0):
        fewer = [*model.freedoms[:at], freedom, *model.freedoms[at + 1 :]]
        if _fits(model._replace(freedoms=fewer), model, sides):
            return freedom
    return most


def _share_slopes(model: Model, sides: Sides) -> bool:
    terms = model.terms(np.arange(len(model.block_of)))
    large = model.large_blocks(len(terms))
    if not _is_costly(extra := len(large) * len(terms), model) or extra > _MOST_TESTED:
        return False
    own = [term * (model.block_of == block) for block in large for term in terms]
    return _fits(model, model._replace(linear=[*model.linear, *own]), sides)


def _is_costly(terms: int, model: Model) -> bool:
    return len(model.block_of) < _SAMPLES_PER_FREE_TERM * terms


def _fits(simple: Model, full: Model, sides: Sides) -> bool:
    """By each variable's F test for lack of fit. One variable that lacks it links no pair."""
    blocks_added = int(full.block_of.max() - simple.block_of.max())
    if blocks_added and not _is_costly(blocks_added, full):
        return False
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
