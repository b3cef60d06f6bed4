"""Each variable's values, held once, so that the page can draw it against any other."""

from collections.abc import Hashable, Iterator
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from micscan._settings import Values
from micscan.report.names import shortened
from micscan.report.page.variables import Keys
from micscan.report.placing import MOST_NAMED_LEVELS, place_alone
from micscan.report.views import are_ranked, is_real, would_mislead
from micscan.results.folder.finished import Finished
from micscan.results.folder.sparse_values import expanded
from micscan.results.folder.values import Variable, read_as_stored

MOST_POINTS = 2000  # in one plot
STEPS = 10_000  # along a variable's range
_FEWEST_SAMPLES, _MOST_SAMPLES, _FEWEST_IN_A_GROUP = 1000, 50_000, 100
# Variables times samples: what is likely to fit, what a browser is given at most, what is read at
# once, and what is tried for room at once.
_LIKELY_CELLS, _MOST_CELLS, _READ_CELLS, _BATCH_CELLS = 2 * 10**6, 12 * 10**6, 2 * 10**6, 2 * 10**4

Line = tuple[int | str, dict[str, Any]]


class Samples:
    """Which samples the page holds: all, or the same random ones for every variable of a group."""

    def __init__(self, scan: Finished, keys: Keys, variables: int) -> None:
        share = max(_MOST_SAMPLES // len(keys.groups), _FEWEST_IN_A_GROUP)
        self.most = min(max(_LIKELY_CELLS // max(variables, 1), _FEWEST_SAMPLES), share)
        # A group has as many samples as any of its variables has values.
        usable = keys.of_rows[~np.asarray(scan.variables["skipped"])]
        first = usable[np.unique(usable // keys.variables, return_index=True)[1]]
        self.sizes: dict[Hashable, int] = {
            keys.groups[key // keys.variables]: len(variable.values)
            for key, variable in _read(scan, keys, first, real=False)
        }
        self.held = {group: self._chosen(size) for group, size in self.sizes.items()}

    def _chosen(self, size: int) -> np.ndarray:
        """In random order where a plot takes only the first."""
        if size <= min(self.most, MOST_POINTS):
            return np.arange(size)
        return np.random.default_rng(0).permutation(size)[: self.most]


class Stored:
    """The values of some variables, the most `wanted` first, as far as a browser could take them.

    `real` is the first that is always drawn with the input's values, though the scan is adjusted.
    Its partners are drawn so too. If there is none, the page holds only what was scanned.
    """

    def __init__(
        self, scan: Finished, keys: Keys, samples: Samples, wanted: np.ndarray, values: Values
    ) -> None:
        self._scan, self._keys, self._samples, self._values = scan, keys, samples, values
        self._cells = max(map(len, samples.held.values()), default=1)
        self._wanted = wanted[: _MOST_CELLS // self._cells]
        given = _read(scan, keys, self._wanted, real=True) if scan.manifest.keeps_input else ()
        self.real = [
            (self._group(key), variable)
            for key, variable in islice((each for each in given if self._is_real(each[1])), 1)
        ]

    def lines(self) -> Iterator[Line]:
        """Each key in turn, with what `axis_of` gives of its `scanned` and its `real` values."""
        step = max(_READ_CELLS // self._cells, 1)
        for start in range(0, len(self._wanted), step):
            some = self._wanted[start : start + step]
            scanned, real = self._sampled(some, real=False), {}
            if self._scan.manifest.keeps_input:
                real = self._sampled(some, real=True)
            yield from ((key, self._held(scanned[key], real.get(key))) for key in some.tolist())

    def batches(self, lines: Iterator[Line]) -> Iterator[list[Line]]:
        while batch := list(islice(lines, max(_BATCH_CELLS // self._cells, 1))):
            yield batch

    def _held(
        self, scanned: tuple[Variable, bool], given: tuple[Variable, bool] | None
    ) -> dict[str, Any]:
        if given is None:
            return {"scanned": axis_of(*scanned[0][1:])}
        (adjusted, _), (real, misleads) = scanned, given
        held: dict[str, Any] = {"real": axis_of(*real[1:])} if self.real else {}
        if not is_real(self._values, misleads=misleads):
            moved = are_ranked(self._values, real.values[None], adjusted.values[None]).item()
            held |= {"scanned": axis_of(*adjusted[1:]), "misleads": misleads, "moved": moved}
        return held

    def _sampled(self, some: np.ndarray, *, real: bool) -> dict[int, tuple[Variable, bool]]:
        """Each variable on the page's samples, and whether adjusting it `would_mislead`."""
        return {
            key: (
                each._replace(values=each.values[self._samples.held[self._group(key)]]),
                real and would_mislead(each),
            )
            for key, each in _read(self._scan, self._keys, some, real=real)
        }

    def _is_real(self, variable: Variable) -> bool:
        return is_real(self._values, misleads=would_mislead(variable))

    def _group(self, key: int) -> Hashable:
        return self._keys.groups[key // self._keys.variables]


def axis_of(values: np.ndarray, levels: pd.Index | None) -> dict[str, Any]:
    """Each sample's `codes`, from 1 in the order of the values and 0 if missing, which give ranks.

    They stand for `levels`, or for values that lie so many `steps` apart from `low` to `high`.
    """
    known, codes = ~np.isnan(values), np.zeros(len(values), np.int64)
    about: dict[str, Any] = {"low": 0, "high": 1, "steps": []}
    if known.any() and levels is not None:
        placed = place_alone(values[known], levels)
        codes[known], names = placed.exact + 1, placed.levels or []
        readable = len(names) <= MOST_NAMED_LEVELS
        about = {"levels": shortened(names, 24) if readable else [""] * len(names)}
    elif known.any():
        distinct, places = np.unique(values[known], return_inverse=True)
        codes[known], points = places + 1, place_alone(distinct, None).points
        low, high = float(points[0]), float(points[-1])
        # Halved, since the range of float64 values can overflow.
        steps = np.rint(STEPS * ((points / 2 - low / 2) / (high / 2 - low / 2 or 1))).astype(int)
        about = {"low": low, "high": high, "steps": np.diff(steps, prepend=0).tolist()}
        about |= {"infinite": True} if np.isinf(distinct).any() else {}
    return about | {"codes": codes.tolist()}


def _read(
    scan: Finished, keys: Keys, some: np.ndarray, *, real: bool
) -> Iterator[tuple[int, Variable]]:
    """In the order of the file, one at a time."""
    for row, values, levels in read_as_stored(scan, np.sort(keys.rows[some]), real=real):
        yield int(keys.of_rows[row]), Variable(row, expanded(values), levels)
