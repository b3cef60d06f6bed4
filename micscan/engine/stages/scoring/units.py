"""Complete variables, centred and of length 1, so that a dot product is a correlation."""

import numpy as np

from micscan.engine.job import Job


class Distinct:
    """Some complete variables' distinct values, end to end. All is worked out on these."""

    def __init__(self, job: Job, variables: np.ndarray) -> None:
        self._job, self._variables = job, variables
        self._sizes = job.offsets[variables + 1] - job.offsets[variables]
        self._firsts = np.cumsum(self._sizes) - self._sizes
        self._slots = job.codes[variables] + (self._firsts[:, None] - 1)
        self._counts = np.bincount(self._slots.ravel(), minlength=self._sizes.sum())

    def unit_ranks(self, kind: type) -> np.ndarray:
        """By variable and row."""
        middles = self._each(np.arange(0.5, len(self._variables)) * self._job.rows)
        return self._by_row(np.cumsum(self._counts) - self._counts / 2 - middles, kind)

    def unit_values(self, kind: type) -> np.ndarray:
        """By variable and row. A variable with an infinite value is NaN."""
        shifts = self._each(self._job.offsets[self._variables] - self._firsts)
        values = self._job.levels[shifts + np.arange(len(shifts))]
        lowest, middle, highest = (
            values[self._firsts + at] for at in (0, self._sizes // 2, self._sizes - 1)
        )
        with np.errstate(all="ignore"):
            # Shifting and scaling first keeps sums of dates precise, and any square finite.
            spread = np.maximum(highest - middle, middle - lowest)
            values = (values - self._each(middle)) / self._each(spread)
            return self._by_row(values - self._each(self._sum(values) / self._job.rows), kind)

    def _each(self, by_variable: np.ndarray) -> np.ndarray:
        return np.repeat(by_variable, self._sizes)

    def _sum(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values * self._counts, self._firsts)

    def _by_row(self, centred: np.ndarray, kind: type) -> np.ndarray:
        lengths = np.sqrt(self._sum(centred * centred))
        return (centred / self._each(lengths)).astype(kind, copy=False).take(self._slots)
