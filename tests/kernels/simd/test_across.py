"""The operations between lanes, and division, against NumPy."""

import numpy as np
import pytest

from micscan.kernels.jit import kernel
from micscan.kernels.simd.across import TURNED, highest_so_far, lowest_to_come, transpose
from micscan.kernels.simd.vectors import LANES, divided, load, store


@kernel
def turn(source, first, target):
    transpose(source, first, target, 1, 2)


@kernel
def scan(values, found):
    store(found, 0, highest_so_far(load(values, 0)))
    store(found, 1, lowest_to_come(load(values, 0)))


@kernel
def divide(values, divisor, found):
    for at in range(len(values)):
        store(found, at, divided(load(values, at), divisor))


@pytest.mark.parametrize("dtype", [np.uint16, np.float32])
def test_columns_become_vectors(dtype):
    source = np.arange(LANES * 13, dtype=dtype).reshape(LANES, 13)
    target = np.zeros((2 * TURNED, LANES), dtype)
    turn(source, 3, target)
    np.testing.assert_array_equal(target[1::2], source[:, 3 : 3 + TURNED].T)
    assert not target[::2].any()


def test_running_extremes_reach_every_lane():
    found = np.zeros((2, LANES), np.uint16)
    for values in np.random.default_rng(0).integers(2**16, size=(200, LANES), dtype=np.uint16):
        scan(values, found)
        np.testing.assert_array_equal(found[0], np.maximum.accumulate(values))
        np.testing.assert_array_equal(found[1], np.minimum.accumulate(values[::-1])[::-1])


@pytest.mark.parametrize(("dtype", "highest"), [(np.uint16, 2**16), (np.uint32, 2**25)])
def test_division_is_exact(dtype, highest):
    values = np.arange(highest - 2**16, highest, dtype=dtype).reshape(-1, LANES)
    found = np.zeros_like(values)
    for divisor in [*range(1, 200), *range(200, 10_001, 49)]:
        divide(values, divisor, found)
        assert np.array_equal(found, values // divisor), divisor
