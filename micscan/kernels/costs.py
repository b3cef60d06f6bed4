"""Rough seconds per pair on one current core, for sizing tiles and null samples.

A model, not a timing: what it decides must come out the same on every run and every machine.
"""

import numpy as np

from micscan.kernels.plan import Plan

_PER_PAIR = 5e-8
_PER_CELL = 2e-10
_PER_ROW_AND_GRID = 1.2e-9
_RERANKING_IN_GRIDS = 8


def block_seconds(plan: Plan) -> float:
    """A pair of complete columns, scored in a block."""
    parts_tried = np.where(plan.parts > 2, plan.clumps * (plan.clumps + 1) / 2, 2 * plan.clumps)
    return _PER_PAIR + _PER_CELL * float(parts_tried @ plan.bins)


def lane_seconds(plan: Plan, rows: int) -> float:
    """A pair with partitions of its own, or one draw from a null."""
    return block_seconds(plan) + _PER_ROW_AND_GRID * rows * (len(plan.bins) + _RERANKING_IN_GRIDS)
