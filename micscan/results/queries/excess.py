"""The excess: MICe, less what chance gives a pair with its rows and ties (Romano et al. 2016)."""

from pathlib import Path

import numpy as np

from micscan._errors import MicscanError
from micscan.results.folder import layout
from micscan.results.folder.finished import Finished, damaged, parquet_file

# Above this, every shuffle of a pair scores 1, and the pair can be no better.
_CERTAIN = 0.9999
# As `in_excess` has it, operation for operation.
IN_EXCESS = f"if(chance::DOUBLE < {_CERTAIN}, (mic_e - chance::DOUBLE) / (1 - chance::DOUBLE), 0)"
NOT_COMPARED = (
    "The excess is MICe over that of independent variables, and compare_to (--compare-to) tests "
    "for a difference, so it never shuffles a pair. Rank by p_value or mic_e."
)


def in_excess(mic: np.ndarray, chance: np.ndarray) -> np.ndarray:
    """That of each pair, given the mean MICe under its null."""
    chance = chance.astype(float)
    return np.divide(mic - chance, 1 - chance, out=np.zeros(len(mic)), where=chance < _CERTAIN)


def chance_parts(scan: Finished) -> list[Path]:
    """The file of chances for each of the scan's `parts`, or an error that says why not."""
    if scan.manifest.settings.compares:
        raise MicscanError(NOT_COMPARED)
    if not scan.manifest.run.chance:
        raise scan.too_old_for("the MICe of chance that the excess needs")
    parts = {scan.path / layout.CHANCE / part.name: part for part in scan.parts()}
    for own, part in parts.items():
        with parquet_file(own) as chances, parquet_file(part) as pairs:
            if chances.metadata.num_rows != pairs.metadata.num_rows:
                raise damaged(own, "it is not of these pairs")
    return list(parts)
