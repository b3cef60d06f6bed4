"""Warnings for scans that were not adjusted, and look as if they should be."""

import numpy as np

from micscan._errors import warn
from micscan.inputs.depth import sample_totals
from micscan.inputs.table import Table

_WIDE, _MOST_READS = 50, 1e9
_MANY_PAIRS, _MOST = 10_000, 0.8


def warn_of_depth(table: Table) -> None:
    """Warn if a wide table looks like raw counts whose totals differ more than twofold."""
    levels = table.levels
    if len(table.names) - len(table.unusable) < _WIDE or not len(levels):
        return
    # Zeros and ones, genotypes and intensities are not counts of reads.
    if (levels[:1000] != np.floor(levels[:1000])).any() or not 2 < levels.max() < _MOST_READS:
        return
    totals = sample_totals(table)
    sums = totals.sums[totals.sums > 0]
    if len(totals.not_counts) or not len(sums):
        return
    # Among very many samples of one depth, chance alone takes a few totals far.
    sums, few = np.sort(sums), len(sums) // 1000
    if sums[-1 - few] > 2 * sums[few]:
        warn(
            f"The table looks like raw counts, and the samples' totals run from {sums.min():,.0f} "
            f"to {sums.max():,.0f}. Unequal depth makes unrelated variables dependent: to remove "
            "it, set adjust_depth=True (--adjust-depth)."
        )


def warn_of_confounding(passed: int, tested: int) -> None:
    """Warn if nearly all of many pairs are significant."""
    if tested >= _MANY_PAIRS and passed > _MOST * tested:
        warn(
            f"{passed / tested:.0%} of the {tested:,} pairs are significant, which suggests that "
            "the samples differ in batch, type or depth. To ask what is left among like samples, "
            "use adjust (--adjust), adjust_depth or adjust_components."
        )
