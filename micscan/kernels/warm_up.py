"""Compiling a scan's kernels ahead of it, so that the workers find them in the cache."""

import functools

import numpy as np

from micscan.kernels.batches.blocks.rectangle import score_rectangle
from micscan.kernels.batches.lanes.listed import score_list
from micscan.kernels.batches.lanes.scoring import make_lanes
from micscan.kernels.batches.nulls.patterns import shared_ties
from micscan.kernels.batches.nulls.shuffles import Shuffles, step
from micscan.kernels.batches.search.plan import count_dtype, make_plan
from micscan.kernels.codes import entries_of
from micscan.kernels.joint.counting import joint_tables
from micscan.kernels.joint.crossing import cross
from micscan.kernels.joint.search import score_tables
from micscan.kernels.joint.shuffling import draw_tables, shuffle_tables
from micscan.kernels.margins import count_margins
from micscan.kernels.ordering import sort_columns
from micscan.kernels.simd.vectors import LANES


def rows(count: int) -> None:
    """Run the kernels over rows once, in the form that pairs of `count` rows need."""
    _run(4 if count_dtype(count) == np.int16 else 2**15)


@functools.cache
def tables(*, in_lanes: bool) -> None:
    """Run the kernels of joint tables once."""
    codes, first = np.array([[1, 2]], np.uint8), np.zeros(1, np.int64)
    entries = entries_of(codes, margins := count_margins(codes, np.array([2])), first)[0]
    ((_, _, table),) = joint_tables(entries, 2, first, first, first)
    score_tables(table, np.array([4], np.int64), 1, 2)
    shuffle_tables(table.cells.reshape(1, 3, 3), 2, 2, 0)
    draw_tables(margins, np.zeros((1, 2), np.int64), np.zeros(1, np.uint64), 2)
    if in_lanes:
        ((_, _, table),) = cross(entries, 2, first, np.zeros((1, LANES), np.int64), first)
        score_tables(table, np.array([4], np.int64), 1, 2)


@functools.cache
def _run(rows: int) -> None:
    plan, columns = make_plan(4, 1, rows), sort_columns(np.arange(1, rows + 1)[None])
    score_rectangle(columns, None, plan)
    first = np.zeros(1, np.int32)
    score_list(columns, first, first, plan, rows)
    shared_ties(columns.codes - 1, first, first)
    shuffles = Shuffles.of(np.zeros((1, 2), np.int64), columns.order)
    memory = (columns.ties, make_lanes(plan, rows))
    step(shuffles, np.zeros(1, np.int64), shuffles, 0, 1, 0.0, 0, *memory)
