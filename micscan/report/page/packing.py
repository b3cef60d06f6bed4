"""Whole numbers as short text, which charts.js reads back."""

import string

import numpy as np

_DIGITS = np.frombuffer((string.ascii_letters + string.digits + "+/").encode(), np.uint8)
BASE = len(_DIGITS)


def pack(numbers: np.ndarray, width: int) -> str:
    """Each number as that many digits."""
    return _DIGITS[numbers[:, None] // BASE ** np.arange(width)[::-1] % BASE].tobytes().decode()
