"""Sorting variables in place, and keeping where each value came from."""

import numpy as np

# From about here, argsort's jumps to the values that it compares fall out of cache.
_LONG = 2**16


def sort_rows(variables: np.ndarray) -> np.ndarray:
    """Sort each row of a float64 array without NaN in place, and return its argsort."""
    n = variables.shape[1]
    if n < _LONG:
        orders = variables.argsort()
        variables.sort()
        return orders
    orders = np.empty(variables.shape, np.int64)
    positions, low_bits = np.arange(n, dtype=np.int32), (1 << n.bit_length()) - 1
    for values, order in zip(variables, orders, strict=True):
        # Sort integers that order as the floats do, with their lowest bits given to the position.
        bits = values.view(np.int64)
        np.right_shift(bits, 63, out=order)
        order &= 2**63 - 1
        order ^= bits
        order &= ~low_bits
        order |= positions
        order.sort()
        order &= low_bits
        values[:] = values.take(order)
        if (values[1:] < values[:-1]).any():
            # Some differ only in those bits. A stable sort is quick on what is nearly in order.
            order[:] = order.take(values.argsort(kind="stable"))
            values.sort(kind="stable")
    return orders
