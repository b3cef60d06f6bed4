"""What the nulls and the correction need to know of all the pairs, in bounded memory."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from micscan.kernels.batches.selection import sample_by_hash
from micscan.significance.strata import stratum_of

_BUCKETS = 256
_EMPTY = np.iinfo(np.uint64).max


class Factorized(NamedTuple):
    """Some pairs' keys by one test. Those of the pairs are `keys[codes]`."""

    keys: np.ndarray  # int64, ascending
    codes: np.ndarray  # uint16 where that can hold them

    @classmethod
    def of(cls, keys: np.ndarray) -> "Factorized":
        if keys.dtype == np.uint16:  # so few that they can be their own codes
            return cls(np.arange(int(keys.max(initial=0)) + 1, dtype=np.int64), keys)
        if len(keys) and keys.max() - (least := int(keys.min())) < 2**16:
            # Those of one stratum, which a table can number sooner than a hash.
            seen = np.zeros(2**16, bool)
            seen[offsets := keys - least] = True
            return cls(
                np.flatnonzero(seen) + least, (np.cumsum(seen) - 1).astype(np.uint16)[offsets]
            )
        codes, distinct = pd.factorize(keys, size_hint=min(len(keys), 4096))
        order = np.argsort(distinct)
        places = np.empty(len(order), np.uint16 if len(order) <= 2**16 else np.uint32)
        places[order] = np.arange(len(order))
        return cls(distinct[order], places.take(codes))


class Census(NamedTuple):
    """One test's counts of pairs by key, and any sample of each stratum's pairs."""

    keys: np.ndarray = np.zeros(0, np.int64)  # ascending
    counts: np.ndarray = np.zeros(0, np.int64)
    # The sample has the pair with the least hash in each of a stratum's buckets.
    buckets: np.ndarray = np.zeros(0, np.int64)  # ascending: stratum * _BUCKETS + bucket
    hashes: np.ndarray = np.zeros(0, np.uint64)
    pairs: np.ndarray = np.zeros((0, 2), np.int32)

    @classmethod
    def of(cls, keys: Factorized) -> "Census":
        """With no sample."""
        return cls(keys.keys, np.bincount(keys.codes, minlength=len(keys.keys)))

    @classmethod
    def sampled(
        cls, keys: Factorized, first: np.ndarray, second: np.ndarray, salts: np.ndarray
    ) -> "Census":
        """With a sample that depends on the pairs' variables, and not on their order."""
        new = np.diff(stratum_of(keys.keys), prepend=-1) > 0
        strata, stratum_of_code = stratum_of(keys.keys[new]), np.cumsum(new) - 1
        least = np.full((len(strata), _BUCKETS), _EMPTY)
        sample = np.zeros((len(strata), _BUCKETS, 2), np.int32)
        sample_by_hash(first, second, salts, keys.codes, stratum_of_code, least, sample)
        filled = least != _EMPTY
        buckets = (strata[:, None] * _BUCKETS + np.arange(_BUCKETS))[filled]
        return cls.of(keys)._replace(buckets=buckets, hashes=least[filled], pairs=sample[filled])

    def strata(self) -> list[tuple[int, slice, np.ndarray]]:
        """Each stratum, with its stretch of `keys` and its sample of pairs."""
        starts = np.flatnonzero(np.diff(stratum_of(self.keys), prepend=-1))
        strata = stratum_of(self.keys[starts])
        stretches = map(slice, starts, [*starts[1:], len(self.keys)])
        samples = np.split(self.pairs, np.searchsorted(self.buckets, strata[1:] * _BUCKETS))
        return list(zip(strata.tolist(), stretches, samples, strict=False))


class Tally:
    """Adds up censuses. The sum does not depend on their order."""

    def __init__(self) -> None:
        self._parts, self._waiting = [Census()], 0

    def add(self, census: Census) -> None:
        """Count a census in."""
        self._parts.append(census)
        self._waiting += len(census.keys) + len(census.buckets)
        if self._waiting > max(2**18, len(self._parts[0].keys) + len(self._parts[0].buckets)):
            self.total()

    def total(self) -> Census:
        """The census of everything added so far."""
        joined = Census(*map(np.concatenate, zip(*self._parts, strict=True)))
        order = np.argsort(joined.keys, kind="stable")  # which merges the runs
        starts = np.flatnonzero(np.diff(keys := joined.keys[order], prepend=-1))
        keys, counts = keys[starts], np.add.reduceat(joined.counts[order], starts)
        order = np.lexsort((joined.hashes, joined.buckets))
        least = order[np.diff(joined.buckets[order], prepend=-1) > 0]
        total = Census(keys, counts, *(each[least] for each in joined[2:]))
        self._parts, self._waiting = [total], 0
        return total
