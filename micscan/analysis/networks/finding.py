"""From a folder to its modules' members and edges."""

import math
from contextlib import closing
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from micscan._errors import MicscanError
from micscan._settings import USUAL_FDR, whole_number
from micscan.analysis.networks.communities import by_size, leiden, mended
from micscan.analysis.networks.modules import Modules
from micscan.results.folder.finished import Finished
from micscan.results.queries.context import mean_entry
from micscan.results.queries.naming import find_group
from micscan.results.queries.ranking import check_frame, earlier, ranked, with_names
from micscan.results.queries.selection import Selection
from micscan.results.queries.totals import mic_within, pairs_by_set


def find_modules(
    scan: Finished, neighbors: Any, resolution: Any, min_size: Any, group: Any, seed: Any
) -> Modules:
    """What `Scan.modules` describes."""
    if scan.manifest.settings.compares:
        raise MicscanError(
            "Modules are variables that move together, and a scan with compare_to (--compare-to) "
            "keeps only the pairs that differ. For each group's modules, scan without it."
        )
    neighbors, min_size = (
        whole_number("neighbors", neighbors, 1),
        whole_number("min_size", min_size, 2),
    )
    seed, selection = whole_number("seed", seed, 0), _best_partners(scan, neighbors, group)
    if isinstance(resolution, bool) or not (
        isinstance(resolution, Real) and 0 < float(resolution) < math.inf
    ):
        raise MicscanError(
            f"resolution must be above 0, not {resolution!r}. Raise it for smaller modules."
        )
    rows = np.arange(len(scan.variables))
    if selection.group is not None:
        rows = np.flatnonzero(scan.places["group"] == selection.group)
    sides = (np.asarray(scan.variables["side"])[rows] == "other").astype(np.intp)

    edges, ends = _edges(scan, selection)
    mutual = (earlier(ends) < neighbors).all(axis=1)
    strengths = edges["mic_e"].to_numpy()
    if selection.rank_by == "mean_entry":
        strengths = mean_entry(edges["tic_e"].to_numpy(), edges["n"].to_numpy(), scan.resolution)
    modules = leiden(ends[mutual], strengths[mutual], len(rows), float(resolution), seed)
    modules = mended(modules, sides, lambda sets: pairs_by_set(scan, selection, rows, sets))
    modules = by_size(modules, min_size)

    inside = modules[ends[:, 0]] * (modules[ends[:, 0]] == modules[ends[:, 1]])
    mutual[inside > 0] |= (earlier(ends[inside > 0]) == 0).any(axis=1)
    edges = edges.assign(module=inside)[mutual]
    edges = edges.sort_values(["mic_e", "tic_e"], ascending=False, ignore_index=True)
    hubs = mic_within(scan, replace(selection, max_q=None), rows, modules)
    return Modules(scan, selection, _members(scan, rows, modules, hubs), edges)


def _best_partners(scan: Finished, neighbors: int, group: Any) -> Selection:
    settings = scan.manifest.settings
    if settings.paired:
        raise MicscanError(
            "In a paired scan each variable has one partner, so there are no modules. Scan "
            "without paired (--paired)."
        )
    return Selection(
        per_variable=neighbors,
        rank_by="mic_e" if scan.has_levels else "mean_entry",  # their TICe is on another scale
        group=find_group(scan, group),
        max_q=USUAL_FDR if settings.fdr in (None, 1) else None,
    )


def _edges(scan: Finished, selection: Selection) -> tuple[pd.DataFrame, np.ndarray]:
    """The selected rows, and their two variables' numbers within the group."""
    check_frame(scan, selection, "Lower neighbors (--neighbors).")
    with closing(ranked(scan, selection)) as found:
        batches = list(found)
    ends = np.vstack([np.column_stack([each["x"].indices, each["y"].indices]) for each in batches])
    ends[:, 1] += len(scan.names["x"]) * scan.has_other
    return pa.Table.from_batches(list(map(with_names, batches))).to_pandas(), ends


def _members(
    scan: Finished, rows: np.ndarray, modules: np.ndarray, hubs: np.ndarray
) -> pd.DataFrame:
    """Indexed by their rows of variables.parquet."""
    members = scan.variables.select(["name", "side"]).take(rows).to_pandas().set_axis(rows)
    members = members.assign(module=modules, hub=hubs)
    if scan.manifest.label_columns:
        ends = ("x", "y") if scan.has_other else ("x",)
        members["label"] = pa.concat_arrays([scan.labels[end] for end in ends]).to_pylist()
    return members.iloc[np.lexsort((-hubs, modules, modules == 0))]
