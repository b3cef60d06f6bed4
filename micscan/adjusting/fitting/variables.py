"""Adjusting some variables of a table, a run of them to each task."""

from collections.abc import Iterator
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from micscan.adjusting.fitting.basis import Basis, affords_a_basis
from micscan.adjusting.fitting.chance import RANKS, TIES, TRACE, Draws, redrawn, uniforms
from micscan.adjusting.fitting.dealing import deal, deal_levels
from micscan.adjusting.fitting.design import Design
from micscan.adjusting.fitting.holding import above_lowest, held_as, margins_of
from micscan.adjusting.fitting.models import Slab, counted_levels, fit_sections
from micscan.adjusting.fitting.residuals import Residuals, find_residuals, lost_shares
from micscan.adjusting.fitting.sparse import MOST_ENTRIES, SparseResiduals, adjust_sparse
from micscan.adjusting.fitting.tasks import Mapper, even_runs, runs
from micscan.inputs.forms import of_variables
from micscan.inputs.stored import slabs
from micscan.inputs.table import Table
from micscan.kernels.adjusting.scrambling import mix
from micscan.kernels.codes import Codes

Found = TypeVar("Found")

_SECONDS_PER_CELL = 1e-7
_SPARSE_SHARE, _CELLS_PER_ENTRY = 0.1, 4  # what a sparse variable costs, in cells of another


class Outcome(NamedTuple, Generic[Found]):
    """What becomes of some variables. `by_chance` is as in `Adjusted`."""

    codes: list[Codes]  # by draw, held as the table's are
    residuals: Found
    by_chance: np.ndarray


class _Run(NamedTuple):
    codes: Codes
    levels: list[np.ndarray]
    keys: np.ndarray
    unordered: bool


def sparse_entries(table: Table, variables: np.ndarray, design: Design) -> np.ndarray:
    """For each of a table's variables, its entries if it is one of these and sparse, or else 0."""
    entries, samples = np.zeros(len(table.names), np.int64), len(design.order)
    if affords_a_basis(design):
        entries[variables] = above_lowest(margins_of(table))[variables]
        entries[list(table.categories)] = 0
        if design.depth is not None:  # the counts' model needs true zeros
            entries[variables] *= table.levels[table.offsets[variables]] == 0
    return entries * (entries <= MOST_ENTRIES * samples)


def adjust_sparse_variables(
    table: Table,
    entries: np.ndarray,
    keys: np.ndarray,
    layout: tuple[Design, Basis],
    draws: Draws,
    mapper: Mapper,
) -> Iterator[tuple[np.ndarray, Outcome[SparseResiduals]]]:
    """As `adjust_variables`, for those that have `sparse_entries`."""
    design, rows = layout[0], table.codes.shape[1]
    variables = np.flatnonzero(entries)
    cells = _SPARSE_SHARE * rows + _CELLS_PER_ENTRY * entries[variables]
    parts = even_runs(variables, cells)
    tasks = (
        _Run(of_variables(table.codes, run), counted_levels(table, run, design), keys[run], False)
        for run in parts
    )
    seconds = float(cells.sum()) * _SECONDS_PER_CELL * (1 + draws.times) / 2
    with mapper(_adjust_sparse_run, layout, draws, tasks, seconds) as outcomes:
        yield from zip(parts, outcomes, strict=True)


def _adjust_sparse_run(
    layout: tuple[Design, Basis], draws: Draws, run: _Run
) -> Outcome[SparseResiduals]:
    dealt, residuals, by_chance = adjust_sparse(run.codes[:], run.levels, run.keys, *layout, draws)
    return Outcome([held_as(run.codes, each) for each in dealt], residuals, by_chance)


def adjust_variables(
    table: Table,
    variables: np.ndarray,
    keys: np.ndarray,
    design: Design,
    draws: Draws,
    mapper: Mapper,
) -> Iterator[tuple[np.ndarray, Outcome[Residuals]]]:
    """Runs of the variables, each with its outcome, which does not depend on the others."""
    category, rows = np.isin(variables, list(table.categories)), len(design.order)
    unordered = category & (np.diff(table.offsets)[variables] > 2)
    # Those that are about as sparse are quickest together.
    numbers = variables[~category]
    above = above_lowest(margins_of(table))[numbers]
    sparse = 2 * above < rows
    kinds = (
        numbers[~sparse],
        numbers[sparse][np.argsort(above[sparse], kind="stable")],
        variables[category & ~unordered],
        variables[unordered],
    )
    parts = [(kind, run) for kind, some in enumerate(kinds) for run in runs(some, rows)]
    tasks = (
        _Run(
            of_variables(table.codes, run),
            counted_levels(table, run, design) if kind < 2 else [],
            keys[run],
            kind == 3,
        )
        for kind, run in parts
    )
    seconds = len(variables) * rows * _SECONDS_PER_CELL * (1 + draws.times) / 2
    with mapper(_adjust_run, design, draws, tasks, seconds) as outcomes:
        yield from zip((run for _, run in parts), outcomes, strict=True)


def _adjust_run(design: Design, draws: Draws, run: _Run) -> Outcome[Residuals]:
    count, back = len(run.codes), np.argsort(design.order)
    codes = np.empty((draws.times, *run.codes.shape), run.codes.dtype)
    outcome = Outcome([], Residuals.empty(count, design), np.ones(count))
    for part in slabs(count, 2 * len(design.order)):
        slab, keys = Slab.of(run.codes[part], run.levels[part], design), run.keys[part]
        each_draw = [redrawn(keys, draws.seed, draw) for draw in range(draws.times)]
        if run.unordered:
            outcome.residuals.lost[part] = lost_shares(slab.codes > 0, design)
            sizes = (np.bincount(own)[1:] for own in slab.codes)
            outcome.by_chance[part] = [((each / each.sum()) ** 2).sum() for each in sizes]
            dealt = _of_categories(slab.codes, each_draw, design)
        else:
            found, below, width = find_residuals(slab, design)
            for whole, some in zip(outcome.residuals, found, strict=True):
                whole[part, ..., : some.shape[-1]] = some
            width -= below
            outcome.by_chance[part] = _by_chance(width, slab.codes > 0, design)
            # A variable without ties has no width, so it comes out the same whatever the seed.
            noise = uniforms(keys, design.keys, RANKS)
            below += TRACE * uniforms(keys, design.keys, TIES)
            dealt = (
                deal(
                    slab.codes,
                    below + width * uniforms(own, design.keys, TIES),
                    noise,
                    design.strata,
                )
                for own in each_draw
            )
        for draw, own in zip(codes, dealt, strict=True):
            draw[part] = own.take(back, axis=1)
    return outcome._replace(codes=[held_as(run.codes, draw) for draw in codes])


def _by_chance(width: np.ndarray, present: np.ndarray, design: Design) -> np.ndarray:
    """A quantile that is drawn from an interval has its squared width's share of the variance."""
    counts = design.strata.counts(present)
    if (counts == 1).any() or not present.all():
        width = width * present * design.strata.spread(counts > 1)
    return np.asarray(np.einsum("vs,vs->v", width, width) / np.maximum(counts.sum(axis=1), 1))


def _of_categories(
    codes: np.ndarray, each_draw: list[np.ndarray], design: Design
) -> Iterator[np.ndarray]:
    for keys in each_draw:

        def noise_of(level: int, stream: int = RANKS, keys: np.ndarray = keys) -> np.ndarray:
            return uniforms(mix(keys + np.uint64(level)), design.keys, stream)

        def scores_of(answers: np.ndarray, level: int) -> np.ndarray:
            fits = [fitted[:2] for *_, fitted in fit_sections(Slab(answers), design)]
            below, upto = np.concatenate(fits, axis=2)
            return np.asarray(below + (upto - below + TRACE) * noise_of(level, TIES))

        yield deal_levels(codes, scores_of, noise_of, design.strata)
