import shutil

import numpy as np
import pandas as pd
import pytest

import micscan
from micscan.analysis.reader import finished
from micscan.results.folder.values import read_pairs
from tests import scans
from tests.fixtures import make_format_4


def test_a_folder_of_format_4_opens_whole():
    scan = micscan.open_scan(make_format_4.FOLDER)
    rows = scan.top(None, rank_by="excess")
    assert len(rows) == scan.info["pairs_kept"] == 45
    assert list(rows)[-3:] == ["p_tic", "p_trend", "mic_excess"]
    chance = ((rows.mic_e - rows.mic_excess) / (1 - rows.mic_excess)).groupby(rows.n).mean()
    assert chance[60] > chance[80] > 0.08
    assert scan.top(rank_by="context").context.is_monotonic_decreasing
    best = scan.neighbors("TGFβ", 1, describe=True)
    assert best[["x", "shape", "explained_by"]].iloc[0].tolist() == ["probe0", "rising", "weight"]
    assert scan.modules().summary["size"].tolist() == [5, 5]
    assert "aggregated 160 samples into 80" in scan.methods()
    ((real, _),) = read_pairs(finished(scan), best, real=True)
    np.testing.assert_allclose(real.values, make_format_4.arguments()[0].X[:160:2, 0])


def test_a_sparse_comparison_of_format_4_opens_whole():
    scan, (data, _) = micscan.open_scan(make_format_4.COMPARED), make_format_4.counts()
    assert pd.read_parquet(scan.path / "variables.parquet")["sparse_values"].notna().all()
    best = scan.top(1)
    assert best[["group", "x", "y", "differs"]].iloc[0].tolist() == ["treated", "a", "b", "trend"]
    assert best.spearman_ref[0] == pytest.approx(data[::2].corr("spearman").a.b)
    ((x, _),) = read_pairs(finished(scan), best)
    np.testing.assert_array_equal(x.values, data.a[1::2])


@pytest.mark.filterwarnings("ignore::micscan.MicscanWarning")
def test_the_same_call_on_it_is_the_same_scan(tmp_path):
    out = shutil.copytree(make_format_4.FOLDER, tmp_path / "out")
    manifest, (data, options) = (out / "manifest.json").read_bytes(), make_format_4.arguments()
    scans.scan(data, out, **options)
    assert (out / "manifest.json").read_bytes() == manifest
