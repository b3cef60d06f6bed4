"""MICe and TICe of some pairs of a comparison, whose test needs neither."""

import numpy as np
from scipy import sparse

from micscan.engine.jobs.by_pair import ByPair
from micscan.engine.jobs.job import Job
from micscan.engine.jobs.pairs import Listed, Pairs, Product
from micscan.engine.jobs.prepared import Prepared
from micscan.engine.jobs.tiles import ALONE, cut, narrowed
from micscan.engine.stages.scoring.scores import SCORES
from micscan.engine.stages.scoring.statistic import measure
from micscan.engine.stages.scoring.strength import strengthen


def with_scores(job: Job, pairs: ByPair) -> ByPair:
    """The pairs with their `mic_e` and `tic_e`, and in a comparison their `mic_e_ref`."""
    if "mic_e" in pairs or job.reference is None:
        return pairs
    ends = Listed(pairs["x"], pairs["y"])
    theirs = _scores(job.reference.prepared, job.pairs, ends)["mic_e"]
    return pairs | _scores(job.prepared, job.pairs, ends) | {"mic_e_ref": theirs}


def _scores(prepared: Prepared, among: Pairs, pairs: Listed) -> ByPair:
    """Those that lie close together `among` a job's pairs are scored in blocks."""
    scores = {name: np.zeros(pairs.size, np.float32) for name in ("mic_e", "tic_e")}
    if pairs.size == 0:
        return scores
    count = len(prepared.codes)
    places = sparse.csr_array((1 + np.arange(pairs.size), pairs), (count, count))
    among = among.among(np.bincount(np.concatenate(pairs), minlength=count) > 0)
    tiles = cut(prepared, pairs)
    if isinstance(among, Product) and 4 * ALONE * pairs.size > among.size:
        whole = cut(prepared, among)
        tiles = (part for each in whole for part in narrowed(each, places[tuple(each.ends)] > 0))
    for tile in tiles:
        found = measure(prepared, tile, SCORES)
        strengthen(prepared, tile, found)
        own = places[tuple(tile.ends)] - 1
        for name, values in scores.items():
            values[own] = found[name]
    return scores
