"""Each variable's own values, dealt back to the samples in the order of their residuals."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from micscan.adjusting.fitting.blocks import Blocks
from micscan.adjusting.fitting.chance import mix, uniforms
from micscan.adjusting.fitting.counts import count_scores
from micscan.adjusting.fitting.design import Design
from micscan.adjusting.fitting.residuals import residuals
from micscan.adjusting.fitting.tasks import Mapper, in_turn, runs
from micscan.adjusting.fitting.ties import normal_scores
from micscan.inputs.stored import slabs
from micscan.inputs.table import Table

_TIES, _RANKS = range(2)
_NOISE_VARIABLES = 32
_SECONDS_PER_CELL = 3e-7


class Reordered(NamedTuple):
    """An adjusted table, and how far each variable was moved from its own order: 0 to 1."""

    table: Table
    strengths: np.ndarray


class _Run(NamedTuple):
    """The variables of one task. Their `levels` are needed, and given, only with depth."""

    codes: np.ndarray
    levels: list[np.ndarray]
    keys: np.ndarray
    exact: np.ndarray


def needs_exact(table: Table, usable: np.ndarray, design: Design, budget: int) -> np.ndarray:
    """The variables that cannot have ranks in small blocks, as `Blocks.quantiles` puts it.

    `Design.lost` holds for variables with enough values to fill the grids. Where those are the
    fewer, it would cost the rest more than it gains, so none is ranked.
    """
    exact = np.ones(len(table.names), bool)
    if design.blocks.small.any():
        for variable in usable:
            counts = np.bincount(table.codes[variable])[1:].astype(float)
            exact[variable] = counts.sum() ** 2 / (counts**2).sum() < 2 * np.sqrt(budget)
    return exact | (exact[usable].sum() > len(usable) / 2)


def reorder(
    table: Table,
    variables: np.ndarray,
    keys: np.ndarray,
    design: Design,
    exact: np.ndarray,
    mapper: Mapper = in_turn,
) -> Reordered:
    """The table with these variables adjusted. Gaps stay where they are."""
    codes, strengths = table.codes.copy(), np.zeros(len(keys))
    by_chance = _movement_by_chance(design) if design.can_spare else 0.0
    # Sums round by their order, so variables too are taken in the order of their keys.
    parts = runs(variables[np.argsort(keys[variables])], len(design.order))

    def task(run: np.ndarray) -> _Run:
        levels = [table.levels[table.offsets[v] : table.offsets[v + 1]] for v in run]
        return _Run(table.codes[run], [] if design.depth is None else levels, keys[run], exact[run])

    seconds = len(variables) * len(design.order) * _SECONDS_PER_CELL
    with mapper(_reorder_run, design, by_chance, map(task, parts), seconds) as results:
        for run, result in zip(parts, results, strict=True):
            codes[run], strengths[run] = result
    return Reordered(replace(table, codes=codes), strengths)


def _reorder_run(design: Design, by_chance: float, run: _Run) -> tuple[np.ndarray, np.ndarray]:
    codes, strengths = np.empty_like(run.codes), np.ones(len(run.codes))
    for part in slabs(len(codes), design.cells):
        slab, keys, counts = run.codes[part].take(design.order, axis=1), run.keys[part], None
        if run.levels:
            each = zip(run.levels[part], slab, strict=True)
            counts = np.array([np.append(0, levels)[own] for levels, own in each])
        quantiles = quantiles_among_like(slab, counts, keys, design, run.exact[part])
        ascending, strength = np.sort(slab, axis=1, kind="stable"), strengths[part]
        if by_chance:
            # Estimating an effect that is not there only adds noise, so a variable is moved as
            # far as its movement exceeds that of chance. Heavy ties would hide an effect from this.
            plain = _plain_quantiles(slab, keys, design)
            movement = ((quantiles - plain) ** 2).sum(axis=1)
            strength -= (by_chance / np.maximum(movement, by_chance)) ** 3
            strength[_mostly_tied(ascending)] = 1
            quantiles = plain + strength[:, None] * (quantiles - plain)
        np.put_along_axis(codes[part], design.order[np.argsort(quantiles, axis=1)], ascending, 1)
    return codes, strengths


def quantiles_among_like(
    codes: np.ndarray,
    counts: np.ndarray | None,
    keys: np.ndarray,
    design: Design,
    exact: np.ndarray | None = None,
) -> np.ndarray:
    """Each value's quantile among samples that are alike, and -1 where it is missing."""
    draws = uniforms(keys, design.keys, _TIES)
    scores = codes + draws
    for samples, blocks, sets, terms in design.sections:
        own, chance = codes[:, samples], np.ascontiguousarray(draws[:, samples])
        if counts is not None and design.depth is not None:
            depth = design.depth[samples]
            scores[:, samples] = count_scores(
                counts[:, samples], own > 0, depth, terms, blocks, chance
            )
        elif len(terms):
            scores[:, samples] = normal_scores(own, sets, terms, blocks, chance)
        if len(terms):
            scores[:, samples] = residuals(scores[:, samples], own > 0, terms, blocks)
    return design.blocks.quantiles(scores, codes > 0, uniforms(keys, design.keys, _RANKS), exact)


def _plain_quantiles(codes: np.ndarray, keys: np.ndarray, design: Design) -> np.ndarray:
    """The same among all the samples, with ties broken in the same way."""
    everyone, scores = (
        Blocks(np.array([codes.shape[1]])),
        codes + uniforms(keys, design.keys, _TIES),
    )
    return everyone.quantiles(scores, codes > 0, np.array(0.5))


def _movement_by_chance(design: Design) -> float:
    """The sum of squares by which adjusting moves the quantiles of pure noise."""
    keys, total = mix(np.arange(_NOISE_VARIABLES, dtype=np.uint64)), 0.0
    for part in slabs(len(keys), design.cells):
        codes = np.argsort(uniforms(mix(keys[part]), design.keys, _TIES), axis=1) + 1
        moved = quantiles_among_like(codes, None, keys[part], design)
        total += ((moved - _plain_quantiles(codes, keys[part], design)) ** 2).sum()
    return total / len(keys)


def _mostly_tied(ascending: np.ndarray) -> np.ndarray:
    """Whether half of a variable's values, or more, are the same."""
    present = np.count_nonzero(ascending, axis=1)
    middle = np.take_along_axis(ascending, (-1 - present // 2)[:, None], 1)
    return np.asarray(2 * (ascending == middle).sum(axis=1) >= present)
