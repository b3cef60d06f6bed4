"""Random numbers and digests that are functions of a variable's key and a sample's key."""

import numpy as np

from micscan.kernels.codes import Entries
from micscan.kernels.jit import inlined, kernel


def mix(numbers: np.ndarray) -> np.ndarray:
    """SplitMix64's scrambling of each uint64 (Steele, Lea and Flood 2014)."""
    mixed = numbers + np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return mixed ^ (mixed >> np.uint64(31))


_mix = inlined(mix)


@inlined
def uniform(variable: np.uint64, sample: np.uint64) -> float:
    """A number strictly between 0 and 1 for a pair of keys."""
    return (np.int32(_mix(variable ^ sample) >> np.uint64(33)) + 0.5) * 2.0**-31


@kernel
def fill_uniforms(variables: np.ndarray, samples: np.ndarray, out: np.ndarray) -> None:
    """That of each pair."""
    for row in range(len(variables)):
        key, own = variables[row], out[row]
        for at in range(len(samples)):
            own[at] = uniform(key, samples[at])


@kernel
def add_digests(
    codes: np.ndarray,
    variables: np.ndarray,
    samples: np.ndarray,
    by_variable: np.ndarray,
    by_sample: np.ndarray,
) -> None:
    """Add a digest of each cell to its variable's sum and its sample's. Sums ignore the order."""
    for row in range(len(codes)):
        key, own, total = variables[row], codes[row], np.uint64(0)
        for at in range(len(samples)):
            digest = _mix(_mix(key + np.uint64(own[at])) ^ samples[at])
            by_sample[at] += digest
            total += digest
        by_variable[row] += total


@kernel
def add_entry_digests(
    entries: Entries,
    places: np.ndarray,
    variables: np.ndarray,
    samples: np.ndarray,
    by_variable: np.ndarray,
    by_sample: np.ndarray,
) -> None:
    """The same of the listed cells alone, for the variables at these places among the entries."""
    for row, place in enumerate(places):
        first, total = entries.firsts[place], np.uint64(0)
        for slot in range(first, entries.firsts[place + 1]):
            key = _mix(variables[row] + np.uint64(slot - first))
            for at in entries.rows[entries.starts[slot] : entries.starts[slot + 1]]:
                digest = _mix(key ^ samples[at])
                by_sample[at] += digest
                total += digest
        by_variable[row] += total
