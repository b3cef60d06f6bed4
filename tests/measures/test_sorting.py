import numpy as np
import pytest

from micscan.measures.sorting import sort_rows


@pytest.mark.parametrize("n", [50, 2**16, 70_001])
def test_rows_are_sorted_down_to_their_last_bit(n):
    generator = np.random.default_rng(0)
    last_bits = 1 + generator.integers(1000, size=n) * 2.0**-52
    extremes = generator.choice([-np.inf, -1e308, -5e-324, -0.0, 0.0, 5e-324, 1, np.inf], n)
    given = np.array([generator.normal(size=n), last_bits, -last_bits, extremes])
    ordered = given.copy()
    orders = sort_rows(ordered)
    np.testing.assert_array_equal(ordered, np.sort(given))
    np.testing.assert_array_equal(np.take_along_axis(given, orders, axis=1), ordered)
    assert (np.sort(orders) == np.arange(n)).all()
