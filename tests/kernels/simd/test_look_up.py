"""This processor's tables against plain indexing. CI runs these for AVX2 too."""

import numpy as np
import pytest

from micscan.kernels.jit import kernel
from micscan.kernels.simd.entropy import entropy_term, terms_for
from micscan.kernels.simd.look_up import arranged, less_entries, pack
from micscan.kernels.simd.processors import TABLE_SIZE
from micscan.kernels.simd.tables import HIGHEST_VALUE, TIERS, make_table, tier_size
from micscan.kernels.simd.vectors import LANES, load, store
from micscan.kernels.simd.widening import in_lane_order


@kernel
def size_of(tier):
    return tier_size(tier)


@kernel
def read(counts, table, tier, packed, found):
    """Each of `found`, less the entries of its eight counts."""
    for at in range(len(found)):
        own = counts[at]
        for four in range(2):
            low = pack(load(own, 4 * four), load(own, 4 * four + 1))
            low, high = arranged(low, pack(load(own, 4 * four + 2), load(own, 4 * four + 3)))
            store(packed, 4 + 2 * four, low)
            store(packed, 5 + 2 * four, high)
        store(found, at, in_lane_order(less_entries(found, at, packed, (0, 4), 4, table, tier)))


@kernel
def compute(counts, scale, found):
    for at in range(len(counts)):
        store(found, at, in_lane_order(entropy_term(load(counts, at), scale)))


@pytest.mark.parametrize("tier", range(TIERS))
def test_every_entry_is_found_in_every_byte_of_every_lane(tier):
    size = size_of(tier)
    if not size:
        pytest.skip("the processor compiled for has no such tier")
    generator = np.random.default_rng(tier)
    values = generator.integers(HIGHEST_VALUE, size=TABLE_SIZE, dtype=np.int32)
    values[:2] = 0, HIGHEST_VALUE
    every = np.tile(np.arange(size, dtype=np.int16)[:, None, None], (1, 8, LANES))
    counts, found = generator.permuted(every, axis=0), np.full((size, LANES), 7, np.int32)
    read(counts, make_table(values), tier, np.zeros((8, LANES), np.int16), found)
    np.testing.assert_array_equal(found, 7 - values[counts].sum(axis=1))


@pytest.mark.parametrize("rows", [31, 255, 4095, 2**20 - 1])
def test_the_polynomial_is_near_the_true_term_and_without_bias(rows):
    counts = np.linspace(0, rows, 64 * LANES).astype(np.int32).reshape(-1, LANES)
    scale, found = terms_for(rows).scale, np.zeros_like(counts)
    compute(counts, scale, found)
    errors = found - float(scale) * counts * np.log2(256 / np.maximum(counts, 1))
    assert (found[counts == 0] == 0).all()
    assert np.abs(errors).max() < 2e-6 * scale * rows
    if rows > 2**16:
        assert abs(errors[counts < 2**14].mean()) < 0.5


def test_the_polynomial_gives_the_same_bits_for_narrow_and_wide_counts():
    counts, scale = np.arange(2**15, dtype=np.int32).reshape(-1, LANES), terms_for(2**15).scale
    narrow, wide = np.zeros_like(counts), np.zeros_like(counts)
    compute(counts.astype(np.int16), scale, narrow)
    compute(counts, scale, wide)
    np.testing.assert_array_equal(narrow, wide)
