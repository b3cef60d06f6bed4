"""Quick versions of benchmarks/calibration.py."""

import numpy as np
import pandas as pd
import pytest

import micscan
from tests import tables

pytestmark = pytest.mark.filterwarnings("ignore::micscan.MicscanWarning")


@pytest.mark.parametrize("missing", [0.0, 0.5])
def test_each_kind_of_column_is_rejected_at_the_stated_rate(missing):
    kinds = ["continuous", "zeros", "binary", "counts"]
    related = tables.mixed(120, 320, missing=missing, kinds=np.repeat(kinds, 2))
    table = pd.DataFrame(np.random.default_rng(1).permuted(related.to_numpy(), axis=0))
    result = micscan.all_pairs(table, fdr=None, n_jobs=1)
    sides = np.sort(result[["x", "y"]].to_numpy() // 2 % 4, axis=1)
    rates = (result.p_value <= 0.05).groupby([sides[:, 0], sides[:, 1]]).mean()
    assert rates.between(0.025, 0.065).all(), rates
    assert (result.p_value <= 0.001).mean() < 0.002
    assert (result.q_value > 0.05).all()


def test_a_lone_sine_is_found_among_a_million_pairs():
    table = tables.noise(100, 1500)
    table["v7"] = np.sin(4 * np.pi * table["v3"]) + 0.5 * table["v7"]
    result = micscan.all_pairs(table, n_jobs=1)
    assert result[["x", "y"]].to_numpy().tolist() == [["v3", "v7"]]


def test_most_datasaurus_pairs_are_found(shared):
    result = micscan.all_pairs(shared / "data" / "datasaurus.tsv", variables="rows")
    true = result.x.str[:-2] == result.y.str[:-2]
    assert true.sum() >= 8
    assert (~true).sum() <= 1


def test_a_scan_gives_about_the_p_of_the_shared_null():
    table = tables.mixed(38, 40, kinds=["continuous"])
    result = micscan.all_pairs(table, fdr=None).query("p_value > 1e-6")
    ratio = result.p_value / micscan.null_distribution(38).p_value(result.tic_e)
    assert result.p_value.min() < 1e-5
    assert ratio.between(0.6, 1.6).all()


def test_variables_seen_once_or_twice_give_no_tiny_p():
    random = np.random.default_rng(0)
    dense = np.round(random.lognormal(size=(200, 150)), 1) * (random.random((200, 150)) < 0.3)
    rare = np.zeros((200, 300))
    rare[0], rare[1, ::2] = 1, 2
    result = micscan.all_pairs(dense, random.permuted(rare, axis=0), fdr=None, n_jobs=1)
    # Seen once, a variable has 200 equally likely places, so no exact p is under 1 / 200.
    assert result.p_value[result.y % 2 == 1].min() > 2e-4
    assert (result.q_value > 0.05).all()
