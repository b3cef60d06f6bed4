"""Blocks of joint tables, in lanes and out of them, against each pair alone."""

import numpy as np
import pandas as pd
import pytest

import micscan
from micscan.engine.jobs import tiles
from micscan.engine.stages.scoring import counted
from micscan.kernels import costs
from micscan.significance import strata, tails
from tests import forms, naive, scans

pytestmark = [
    pytest.mark.filterwarnings("ignore::micscan.MicscanWarning"),
    pytest.mark.usefixtures("quick_nulls"),
]


def genes():
    """Common and rare kinds of counts, some with many values, and two that tables do not serve."""
    random = np.random.default_rng(0)
    means = random.permutation([*[0.03] * 45, *[0.25] * 30, *[1.5] * 5, 9, 12, 15, 20, 900, 1200])
    counts = random.poisson(np.outer(random.gamma(4, 1 / 4, 400), means))
    counts[0], counts[1] = 0, 1
    return pd.DataFrame(counts * np.resize([1, 1, 1, -1], len(means))).add_prefix("g")


@pytest.mark.parametrize(("sparse", "most_pairs"), [(False, 2**20), (True, 1024)])
def test_a_scan_in_lanes_has_the_rows_of_its_pairs_alone(sparse, most_pairs, monkeypatch, tmp_path):
    forms.hold_as(monkeypatch, sparse=sparse)
    monkeypatch.setattr(tiles, "_MOST_PAIRS", most_pairs)
    monkeypatch.setattr(costs, "most_values", lambda *given: 80 if given[2:] else 12)
    crossed, cross = [], counted.cross
    monkeypatch.setattr(
        counted, "cross", lambda *given: crossed.append(given[3].size) or cross(*given)
    )
    table, options = genes(), {"trend": True, "fdr": None}
    found = scans.scan(table, tmp_path, **options).to_pandas().set_index(["x", "y"]).sort_index()
    assert sum(crossed) > 100

    for (x, y), row in found[::150].iterrows():
        assert (row.mic_e, row.tic_e) == pytest.approx(naive.scores(table[x], table[y]), abs=2e-5)
    for method in ("pearson", "spearman"):
        expected = table.corr(method).stack()[found.index]
        np.testing.assert_allclose(found[method], expected, atol=1e-12)
    alone = micscan.all_pairs(table, pairs=list(found.index), n_jobs=1, **options)
    alone = alone.set_index(["x", "y"]).loc[found.index]
    values = table.nunique()[np.ravel(found.index.tolist())].to_numpy().reshape(-1, 2)
    in_tables = (values.min(axis=1) <= 12) & (values.max(axis=1) <= 80)
    same = ["mic_e", "tic_e", "pearson", "spearman", "n", "p_trend"]
    np.testing.assert_array_equal(alone[same][in_tables], found[same][in_tables])


def test_coarse_steps_are_lower_by_under_a_hundredth_and_keep_their_order():
    steps = np.arange(300_000)
    coarse = strata.coarsened(steps)
    assert (coarse[:256] == steps[:256]).all()
    assert (np.diff(coarse) >= 0).all()
    assert ((coarse <= steps) & (coarse >= 0.99 * steps)).all()
    assert len(np.unique(coarse)) < 1600


@pytest.mark.parametrize("level", [0.2, 0.05, 1e-4])
def test_no_null_gives_a_p_under_the_level_before_its_least_step(level):
    least = tails.least_step(level)
    (tail,) = tails.read_tails([np.zeros(2**17, np.int64)], [np.array([least - 1, least])])
    assert tail.p[0] > level >= tail.p[1]
