import dataclasses

import numpy as np
import pytest

from micscan._settings import Settings
from micscan.engine.entries.estimate import estimate
from micscan.engine.stages.preparing.study import prepare
from micscan.engine.stages.scoring import tiles
from micscan.engine.stages.scoring.scores import join, score_tile
from micscan.inputs.any_input import load
from tests import tables


def job_for(data, other=None):
    return prepare(data, other, None, None, Settings()).parts[0].job(Settings())


@pytest.mark.parametrize("others", [0, 1, 45])
def test_tiles_hold_each_pair_once(monkeypatch, others):
    monkeypatch.setattr(tiles, "_MOST_PAIRS", 100)
    table = tables.mixed(30, 150 + others, missing=0.05)
    job = job_for(table.iloc[:, :150], table.iloc[:, 150:] if others else None)
    scores = join(score_tile(job, tile) for tile in tiles.cut(job))
    pairs = set(zip(scores.first, scores.second, strict=True))
    assert len(pairs) == len(scores.first) == (150 * others or 150 * 149 // 2)
    assert (scores.first < scores.second).all()


def test_pair_counts_are_exact_past_32_bits():
    count = 150_001
    many = {"left": np.arange(count, dtype=np.int32), "complete": np.arange(count) < 140_000}
    job, first = job_for(tables.noise(20, 2)), np.zeros(count, int)
    many |= {"few": job.few[first], "outside": job.outside[first]}
    job = dataclasses.replace(job, margins=job.margins.take(first), **many)
    cut = list(tiles.cut(job))
    assert sum(tile.pairs for tile in cut) == job.pairs == 11_250_075_000 > 2**32
    assert len({tile.name for tile in cut}) == len(cut)


def test_an_estimate_counts_the_pairs_and_sizes_the_result():
    guess = estimate(load(tables.noise(30, 400)), None, None, Settings(fdr=None), 1)
    assert guess.pairs == 79_800
    assert 40 * guess.pairs < guess.result_bytes < 70 * guess.pairs < guess.peak_bytes
    assert guess.seconds > 0
    assert guess.advice is None
