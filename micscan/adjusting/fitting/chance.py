"""Random numbers that follow the seed, the variable and the sample, and never their order."""

import hashlib
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from micscan.adjusting.fitting.holding import above_lowest, margins_of
from micscan.inputs.table import Table
from micscan.kernels.adjusting.scrambling import add_digests, add_entry_digests, fill_uniforms, mix
from micscan.kernels.codes import entries_of

# Rounds of telling unlabelled samples apart by their variables, and variables by their samples.
_ROUNDS = 2
_LONG = 5000  # samples, from which a sparse variable's entries alone are digested
_CELLS_AT_ONCE = 2**24
TIES, RANKS, ZEROS = range(3)  # streams
TRACE = 1e-11  # of chance, which orders equal residuals


class Draws(NamedTuple):
    """How ties are put in order."""

    seed: int
    times: int = 1


def uniforms(variables: np.ndarray, samples: np.ndarray, stream: int) -> np.ndarray:
    """A number strictly between 0 and 1 for each variable's key and sample's key."""
    noise = np.empty((len(variables), len(samples)))
    fill_uniforms(in_stream(variables, stream), samples, noise)
    return noise


def in_stream(variables: np.ndarray, stream: int) -> np.ndarray:
    """The keys that the kernels take for those numbers."""
    return mix(variables + np.uint64(stream))


def make_keys(
    tables: Sequence[Table], labels: pd.Index | None, covariates: Sequence[np.ndarray]
) -> tuple[list[np.ndarray], np.ndarray]:
    """A distinct uint64 for each variable of each table, and for each sample.

    A key comes from the name or label, and from the content where those are lacking or repeated.
    A name on both sides gets two keys: shared noise would make the two look dependent.
    """
    samples, labelled = np.zeros(tables[0].codes.shape[1], np.uint64), False
    if labels is not None:
        samples, labelled = _digests(labels, "sample"), labels.is_unique
    if not labelled:
        for values in covariates:
            samples = mix(samples ^ np.unique(values, return_inverse=True)[1].astype(np.uint64))
    named = [not are_positions(table.names) for table in tables]
    variables = [
        _digests(table.names if has_names else [""] * len(table.names), str(side))
        for side, (table, has_names) in enumerate(zip(tables, named, strict=True))
    ]
    for _ in range(1 if all(named) else _ROUNDS):
        for side, table in enumerate(tables):
            if not named[side]:
                variables[side] = variables[side] + _sums(table, variables[side], samples)[0]
        if not labelled:
            for table, keys in zip(tables, variables, strict=True):
                samples = samples + _sums(table, keys, samples)[1]
    return [_distinct(keys) for keys in variables], _distinct(samples)


def redrawn(keys: np.ndarray, seed: int, draw: int) -> np.ndarray:
    """The variables' keys for one draw, which is independent of any other."""
    return mix(keys ^ _digests([draw], f"draw {seed}"))


def are_positions(labels: pd.Index) -> bool:
    """Whether these labels only count from 0, so that they may change with the order."""
    return labels.dtype.kind in "iu" and np.array_equal(
        labels.sort_values(), np.arange(len(labels))
    )


def _digests(labels: Iterable[object], kind: str) -> np.ndarray:
    texts = (f"{kind} {label}".encode(errors="backslashreplace") for label in labels)
    joined = b"".join(hashlib.blake2b(text, digest_size=8).digest() for text in texts)
    return np.frombuffer(joined, "<u8").astype(np.uint64)


def _sums(
    table: Table, variables: np.ndarray, samples: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A digest of each variable's cells and of each sample's."""
    by_variable, by_sample = np.zeros_like(variables), np.zeros_like(samples)
    sparse = np.zeros(len(variables), bool)
    if len(samples) >= _LONG:
        margins = margins_of(table)
        sparse = 2 * above_lowest(margins) < len(samples)
    step = max(_CELLS_AT_ONCE // len(samples), 1)
    for start in range(0, len(variables), step):
        part = np.arange(start, min(start + step, len(variables)))
        for some, listed in ((part[~sparse[part]], False), (part[sparse[part]], True)):
            sums = by_variable[some]
            if listed and len(some):
                entries = entries_of(table.codes, margins, some)
                add_entry_digests(*entries, variables[some], samples, sums, by_sample)
            elif len(some):
                add_digests(table.codes[some], variables[some], samples, sums, by_sample)
            by_variable[some] = sums
    return by_variable, by_sample


def _distinct(keys: np.ndarray) -> np.ndarray:
    """Equal keys, numbered. They stand for equal content, so which is which changes nothing."""
    repeats = pd.Series(keys).groupby(keys).cumcount().to_numpy(np.uint64)
    return mix(mix(keys) + repeats)
