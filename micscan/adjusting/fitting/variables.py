"""Adjusting some variables of a table, a run of them to each task."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from micscan.adjusting.fitting.chance import redrawn, uniforms
from micscan.adjusting.fitting.dealing import deal, deal_levels
from micscan.adjusting.fitting.design import Design
from micscan.adjusting.fitting.holding import margins_of
from micscan.adjusting.fitting.models import Slab, counted_levels, fit_sections
from micscan.adjusting.fitting.residuals import Residuals, find_residuals, lost_shares
from micscan.adjusting.fitting.tasks import Mapper, runs
from micscan.inputs.stored import slabs
from micscan.inputs.table import Table
from micscan.kernels.adjusting.scrambling import mix

_TIES, _RANKS = range(2)
_SECONDS_PER_CELL = 1e-7
_TRACE = 1e-11  # of chance, which orders equal residuals


class Draws(NamedTuple):
    """How ties are put in order."""

    seed: int
    times: int = 1


class Outcome(NamedTuple):
    """What becomes of some variables. `by_chance` is as in `Adjusted`."""

    codes: np.ndarray  # by draw, variable and the table's samples
    residuals: Residuals
    by_chance: np.ndarray


class _Run(NamedTuple):
    codes: np.ndarray
    levels: list[np.ndarray]
    keys: np.ndarray
    unordered: bool


def adjust_variables(
    table: Table,
    variables: np.ndarray,
    keys: np.ndarray,
    design: Design,
    draws: Draws,
    mapper: Mapper,
) -> Iterator[tuple[np.ndarray, Outcome]]:
    """Runs of the variables, each with its outcome, which does not depend on the others."""
    category, rows = np.isin(variables, list(table.categories)), len(design.order)
    unordered = category & (np.diff(table.offsets)[variables] > 2)
    # Those that are about as sparse are quickest together.
    numbers = variables[~category]
    counts, starts = margins_of(table)
    above = rows - counts[starts[numbers] + 1].astype(np.int64)
    sparse = (2 * above < rows) & (counts[starts[numbers]] == 0)
    kinds = (
        numbers[~sparse],
        numbers[sparse][np.argsort(above[sparse], kind="stable")],
        variables[category & ~unordered],
        variables[unordered],
    )
    parts = [(kind, run) for kind, some in enumerate(kinds) for run in runs(some, rows)]
    tasks = (
        _Run(
            table.codes[run],
            counted_levels(table, run, design) if kind < 2 else [],
            keys[run],
            kind == 3,
        )
        for kind, run in parts
    )
    seconds = len(variables) * rows * _SECONDS_PER_CELL * (1 + draws.times) / 2
    with mapper(_adjust_run, design, draws, tasks, seconds) as outcomes:
        yield from zip((run for _, run in parts), outcomes, strict=True)


def _adjust_run(design: Design, draws: Draws, run: _Run) -> Outcome:
    count, back = len(run.codes), np.argsort(design.order)
    codes = np.empty((draws.times, *run.codes.shape), run.codes.dtype)
    outcome = Outcome(codes, Residuals.empty(count, design), np.ones(count))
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
            noise = uniforms(keys, design.keys, _RANKS)
            below += _TRACE * uniforms(keys, design.keys, _TIES)
            dealt = (
                deal(
                    slab.codes,
                    below + width * uniforms(own, design.keys, _TIES),
                    noise,
                    design.strata,
                )
                for own in each_draw
            )
        for draw, own in zip(codes, dealt, strict=True):
            draw[part] = own.take(back, axis=1)
    return outcome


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

        def noise_of(level: int, stream: int = _RANKS, keys: np.ndarray = keys) -> np.ndarray:
            return uniforms(mix(keys + np.uint64(level)), design.keys, stream)

        def scores_of(answers: np.ndarray, level: int) -> np.ndarray:
            fits = [fitted[:2] for *_, fitted in fit_sections(Slab(answers), design)]
            below, upto = np.concatenate(fits, axis=2)
            return np.asarray(below + (upto - below + _TRACE) * noise_of(level, _TIES))

        yield deal_levels(codes, scores_of, noise_of, design.strata)
