"""A finished tile on disk, as NumPy's archive of arrays, in which each has a checksum."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from micscan.engine.stages.scoring.moments import Sums
from micscan.engine.stages.screening import Screened
from micscan.results.folder.writer import whole_or_nothing
from micscan.significance.census import Census, Factorized

_ENDS = ("x", "y")


def write_tile(path: Path, scratch: Path, tile: Screened, identity: str) -> None:
    """Store a tile of the scan that `identity` stands for."""
    narrowest = np.min_scalar_type(int(tile.sums.variables.max()))
    columns = tile.candidates | {end: tile.candidates[end].astype(narrowest) for end in _ENDS}
    counts = [tile.unscored, len(tile.censuses), len(tile.keys)]
    arrays = [np.array(identity), np.array(counts), np.array(list(columns)), *columns.values()]
    arrays += [array for record in (*tile.censuses, *tile.keys, tile.sums) for array in record]
    with whole_or_nothing(path, scratch) as temporary, temporary.open("wb") as file:
        np.savez(file, *arrays)


def read_tile(path: Path, identity: str) -> Screened | None:
    """The stored tile, or None if it is absent, damaged or from another scan."""
    try:
        with path.open("rb") as source, np.load(source) as file:
            arrays = iter(file.values())
            if next(arrays) != identity:
                return None
            (unscored, tests, spooled), names = next(arrays).tolist(), next(arrays).tolist()
            candidates = {name: next(arrays) for name in names}
            censuses, keys = _records(arrays, Census, tests), _records(arrays, Factorized, spooled)
            (sums,) = _records(arrays, Sums, 1)
    except Exception:  # damage takes many forms, and the cure for all is to score the tile again
        return None
    candidates |= {end: candidates[end].astype(np.int32) for end in _ENDS}
    return Screened(candidates, censuses, keys, unscored, sums)


def _records(arrays: Iterator[np.ndarray], record: Any, count: int) -> list[Any]:
    return [record(*[next(arrays) for _ in record._fields]) for _ in range(count)]
