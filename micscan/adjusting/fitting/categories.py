"""Unordered categories, adjusted as a chain of yes-or-no variables."""

from dataclasses import replace

import numpy as np

from micscan.adjusting.fitting.chance import uniforms
from micscan.adjusting.fitting.design import Design
from micscan.adjusting.fitting.reordering import quantiles_among_like
from micscan.inputs.table import Table
from micscan.kernels.adjusting.scrambling import mix

_FILLING = 2


def deal_levels(table: Table, variables: np.ndarray, keys: np.ndarray, design: Design) -> Table:
    """The table with each of these variables' levels dealt back, as often as each occurred.

    Level j is asked of the samples that have no earlier one: is it j, or a later one? The answers'
    randomised quantiles are independent and uniform given the covariates. Level j then goes to
    the samples with the lowest among those that have none yet.
    """
    codes, exact = table.codes.copy(), np.ones(1, bool)
    for variable in variables:
        own = table.codes[variable, design.order]
        waiting, sizes = np.flatnonzero(own), np.bincount(own)
        for level in range(1, len(sizes)):
            if level < len(sizes) - 1:
                key = mix(keys[[variable]] + np.uint64(level))
                answers = np.where(own < level, 0, 1 + (own > level)).astype(np.uint8)[None]
                found = quantiles_among_like(answers, None, key, design, exact)
                found = np.where(answers > 0, found, uniforms(key, design.keys, _FILLING))[0]
                waiting = waiting[np.argsort(found[waiting])]
            given, waiting = np.split(waiting, [sizes[level]])
            codes[variable, design.order[given]] = level
    return replace(table, codes=codes)
