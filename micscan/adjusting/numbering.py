"""Whole numbers that were taken for a smooth covariate, and only label subjects or batches."""

import re

import numpy as np
import pandas as pd

from micscan._errors import warn
from micscan._paths import for_shell
from micscan.adjusting.covariates import MOST_NUMERIC_LEVELS, Covariate, Covariates
from micscan.adjusting.fitting.blocks import Blocks
from micscan.adjusting.fitting.regression import orthonormal
from micscan.inputs.table import Table

_NAMES_LEVELS = re.compile(
    r"(?:^|[\W_])(?:batch|plate|run|lane|chip|site|cent(?:er|re)|cluster|donor|patient|subject"
    r"|family|litter|cage|mouse|animal|participant|person|id)[\W_]?(?:id|no|number)?$",
    re.IGNORECASE,
)
_MOST_SAMPLES, _MOST_VARIABLES, _SHUFFLES = 2000, 100, 30
_LEAST_SHARE, _DEVIATIONS = 0.03, 5


def names_levels(name: object) -> bool:
    """Whether a column's name says that it holds labels."""
    return bool(_NAMES_LEVELS.search(str(name)))


def warn_of_numbering(column: Covariate, covariates: Covariates, tables: list[Table]) -> None:
    """Warn if a smooth covariate's name, or the tables' values, show its numbers to be labels."""
    known = np.flatnonzero(covariates.known(len(column.values)))
    values = column.values[known]
    if (values != values.round()).any():
        return
    samples = known[_repeats(values)]
    alike = len(samples) >= min(len(known), _MOST_SAMPLES) / 2 and any(
        _are_alike(table, samples, column.values[samples], covariates.take(samples))
        for table in tables
    )
    if alike or names_levels(column.name):
        name = str(column.name)
        evidence = " Yet samples that share a number are more alike than a trend explains." * alike
        warn(
            f"{name!r} holds more than {MOST_NUMERIC_LEVELS} distinct numbers, so it is adjusted "
            f"for as a smooth trend.{evidence} If the numbers only label subjects or batches, set "
            f"adjust_levels={name!r} (--adjust-levels {for_shell(name)}); if a trend is meant, "
            "adjust_smooth (--adjust-smooth)."
        )


def _repeats(values: np.ndarray) -> np.ndarray:
    """Some of the samples whose value recurs, from the lowest value up."""
    random = np.random.default_rng(0)
    _, levels, counts = np.unique(values, return_inverse=True, return_counts=True)
    shuffled = random.permutation(np.flatnonzero(counts[levels] > 1))
    order = shuffled[np.argsort(random.permutation(len(counts))[levels[shuffled]], kind="stable")]
    turns = pd.Series(order).groupby(levels[order]).cumcount().to_numpy()
    some = order[turns < max(_MOST_SAMPLES // len(counts) + 1, 4)][:_MOST_SAMPLES]
    return some[np.argsort(levels[some], kind="stable")]


def _are_alike(
    table: Table, samples: np.ndarray, values: np.ndarray, covariates: Covariates
) -> bool:
    """A test for lack of fit: whether samples of equal `values` are more alike than near ones."""
    random = np.random.default_rng(0)
    varied = random.permutation(np.flatnonzero(np.diff(table.offsets) > 1))[:_MOST_VARIABLES]
    # Blocks, and not the strata that slice them: a slice can hold just one large batch.
    model, _ = covariates.models(len(samples))
    order = np.argsort(model.block_of, kind="stable")
    blocks = Blocks(np.unique(model.block_of, return_counts=True)[1])
    codes = table.codes[np.ix_(varied, samples[order])]
    present = codes > 0
    left = pd.DataFrame(codes.T).where(present.T).rank().fillna(0).to_numpy().T
    means = blocks.sums(left) / np.maximum(blocks.sums(present), 1)
    left = (left - blocks.spread(means)) * present
    terms = orthonormal(model.terms(order), blocks)
    left -= left @ terms.T @ terms / len(samples)
    lengths = np.linalg.norm(left, axis=1)
    left = (left[lengths > 1e-6] / lengths[lengths > 1e-6, None])[:, np.argsort(order)]
    if not len(left):
        return False
    runs = Blocks(np.diff(np.flatnonzero(np.diff(values, prepend=np.inf, append=np.inf))))

    def likeness(order: np.ndarray | slice) -> float:
        # A few variables may follow a true trend more sharply than a spline does.
        return float(np.quantile(_shared_within(left[:, order], runs), 0.7))

    chance = [likeness(random.permutation(len(samples))) for _ in range(_SHUFFLES)]
    excess = likeness(slice(None)) - np.mean(chance)
    return bool(excess > max(_LEAST_SHARE, _DEVIATIONS * float(np.std(chance))))


def _shared_within(residuals: np.ndarray, runs: Blocks) -> np.ndarray:
    """The part of each variable's sum of squares that samples share with their run alone.

    Only products of two different samples count. Their squares would make runs look alike wherever
    the small runs vary most, as counts do at the rare, great depths. What a run shares with the
    runs beside it is a trend, and is taken off twice, since a trend fades from one to the next.
    """
    sums = runs.sums(residuals)
    means, others = sums / runs.sizes, runs.sizes - 1
    within = (sums**2 - runs.sums(residuals**2)) / runs.sizes
    beside = (means[:, 1:] * means[:, :-1]) @ (others[1:] + others[:-1]) / 2
    # Where it is negative, the spline has bent to fit labels.
    return np.asarray(within.sum(axis=1) - beside - beside.clip(min=0))
