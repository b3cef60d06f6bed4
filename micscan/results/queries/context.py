"""Context: how far a pair stands out among the other pairs of its two variables.

It is the CLR score of Faith et al. (2007), with TICe in the place of mutual information.
"""

import numpy as np
import pyarrow as pa

from micscan._errors import MicscanError
from micscan._settings import Resolution
from micscan.results.folder import layout
from micscan.results.folder.finished import Finished, damaged, parquet_file


def why_no_context(disjoint: bool, has_levels: bool, compares: bool = False) -> str | None:
    """The error for a scan that cannot be ranked by context, if this is one."""
    if compares:
        return (
            "Context compares a pair's TICe with that of all the other pairs of its variables, and "
            "compare_to (--compare-to) scores only the pairs that differ. Rank by p_value or mic_e."
        )
    if disjoint:
        return (
            "Context compares a pair with the other pairs of its variables, and here each has only "
            "one, as in a paired scan. Rank by mic_e, or scan more pairs of the same variables, "
            "without paired (--paired) or pairs (--pairs)."
        )
    if has_levels:
        return (
            "Context compares the TICe of pairs, and that of a category with three or more levels "
            "is on another scale. Rank by mic_e, or scan without such categories."
        )
    return None


def stored_moments(scan: Finished) -> dict[str, pa.Array]:
    """The `mean` and `sd` of each row of variables.parquet, or an error that says why not."""
    manifest = scan.manifest
    if not manifest.run.context:
        too_old = manifest.format_version < 3 and not manifest.settings.paired
        disjoint = not (too_old or scan.has_levels)
        if reason := why_no_context(disjoint, scan.has_levels, manifest.settings.compares):
            raise MicscanError(reason)
        raise scan.too_old_for("the moments that context needs")
    with parquet_file(scan.path / layout.CONTEXT) as file:
        table = file.read()
    if len(table) != len(scan.variables):
        raise damaged(scan.path / layout.CONTEXT, "it is not of these variables")
    # Format 3 stored moments for disjoint pairs too, and none of those has any spread.
    if manifest.format_version == 3 and manifest.listed_pairs and not np.any(table["sd"]):
        raise MicscanError(why_no_context(True, False))
    return {key: table[key].combine_chunks() for key in ("mean", "sd")}


def entries(n: int, resolution: Resolution) -> int:
    """The number of entries in the matrix of a pair with `n` rows."""
    budget = resolution.budget(n)
    return int((budget // np.arange(2, budget // 2 + 1) - 1).sum())


def mean_entry(tic: np.ndarray, n: np.ndarray | int, resolution: Resolution) -> np.ndarray:
    """TICe over the number of its entries, so that pairs with different n compare."""
    n = np.asarray(n, np.int64)
    by_n = np.ones(int(n.max(initial=0)) + 1)
    sizes = np.flatnonzero(np.bincount(n.ravel()))
    by_n[sizes] = [entries(size, resolution) for size in sizes.tolist()]
    return np.divide(tic, by_n[n], dtype=float)


def in_context(
    s: np.ndarray, mean_x: np.ndarray, sd_x: np.ndarray, mean_y: np.ndarray, sd_y: np.ndarray
) -> np.ndarray:
    """The context of pairs with the mean entry `s`, given the moments of their two variables."""
    z_x, z_y = (
        np.maximum(s - mean, 0) / np.where(sd > 0, sd, np.inf)
        for mean, sd in ((mean_x, sd_x), (mean_y, sd_y))
    )
    return np.sqrt(z_x * z_x + z_y * z_y)
