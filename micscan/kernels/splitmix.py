"""SplitMix64: a state that grows by `GOLDEN` for each number, and `scramble` of it."""

import numpy as np

from micscan.kernels.jit import inlined

GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_MIXERS = (np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB))


@inlined
def scramble(value: np.uint64) -> np.uint64:
    """A one-to-one map whose results look random."""
    value = (value ^ (value >> np.uint64(30))) * _MIXERS[0]
    value = (value ^ (value >> np.uint64(27))) * _MIXERS[1]
    return value ^ (value >> np.uint64(31))
