"""Ranking by the excess over chance, and by p."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import micscan
from micscan import MicscanError
from micscan.engine.jobs import tiles
from micscan.engine.stages.keeping import in_memory, on_disk
from tests import naive, scans, tables

pytestmark = pytest.mark.filterwarnings("ignore::micscan.MicscanWarning")
TABLE = tables.mixed(80, 30, missing=0.4, kinds=["continuous", "binary", "continuous"])


def pairs(data, **options):
    return micscan.all_pairs(data, **{"fdr": None, "n_jobs": 1, "rank_by": "excess"} | options)


def chance_of(rows):
    return (rows["mic_e"] - rows["mic_excess"]) / (1 - rows["mic_excess"])


@pytest.mark.parametrize(
    ("kinds", "missing"),
    [(["continuous"], 0), (["continuous", "zeros"], 0.4), (["binary", "counts"], 0)],
    ids=["blocks", "rows", "tables"],
)
def test_chance_is_the_mean_mic_of_naive_shuffles(kinds, missing):
    data, random = tables.mixed(50, 2, missing=missing, kinds=kinds), np.random.default_rng(0)
    x, y = data.dropna().to_numpy().T
    shuffled = [naive.scores(x, random.permutation(y))[0] for _ in range(200)]
    error = 3 * np.std(shuffled) / np.sqrt(len(shuffled))
    assert chance_of(pairs(data)).item() == pytest.approx(np.mean(shuffled), abs=error)


@pytest.mark.usefixtures("quick_nulls")
@pytest.mark.parametrize("kind", ["levels", "visits", "visits with gaps"])
def test_independent_pairs_have_no_excess(kind):
    random = np.random.default_rng(0)
    data, options = pd.DataFrame(random.normal(size=(60, 30))), {}
    if kind == "levels":
        data, options = data.clip(-1.4, 1.4).mul(1.5).round().astype(str), {"categorical": True}
    else:  # adjusting takes half of the freedom, which nearly doubles chance
        data = data.mask(random.random(data.shape) < 0.03 * (kind != "visits"))
        options = {"sample_sheet": pd.DataFrame({"person": np.arange(60) // 2})}
        options["adjust_levels"] = "person"
    found = pairs(data, **options)
    assert abs(found["mic_excess"].mean()) < 0.1 * found["mic_e"].mean()


@pytest.mark.parametrize("values", [None, 30])
def test_a_pair_too_strong_to_be_shuffled_has_about_the_chance_of_one_that_is(values):
    x, noise = np.random.default_rng(0).random((2, 3000))
    x = x if values is None else np.floor(values * x)
    strong, weak = (chance_of(pairs(np.c_[x, y])).item() for y in (x / x.max() + noise, noise))
    assert strong == pytest.approx(weak, rel=0.2)


def test_a_pair_that_every_shuffle_equals_has_no_excess(tmp_path):
    data = pd.DataFrame({end: list("abc") * 12 for end in "xy"})
    data.loc[4:19, "x"] = data.loc[20:, "y"] = None
    data.loc[:3, "x"] = data.loc[:3, "y"] = list("abcd")
    options = {"categorical": True, "min_samples": 4}
    stored = scans.scan(data, tmp_path, **options).top(rank_by="excess")
    for found in (pairs(data, **options), stored):
        assert found[["mic_e", "mic_excess"]].iloc[0].tolist() == [pytest.approx(1), 0]


@pytest.mark.usefixtures("quick_nulls")
@pytest.mark.parametrize(("rank_by", "column"), [("excess", "mic_excess"), ("p_value", "p_value")])
@pytest.mark.parametrize("options", [{"trend": True, "fdr": 0.5}, {"groups": ["a", "b"] * 40}])
def test_limits_and_folders_follow_the_whole_ranking(
    rank_by, column, options, tmp_path, monkeypatch
):
    monkeypatch.setattr(tiles, "_MOST_PAIRS", 200)
    monkeypatch.setattr(in_memory, "_PRUNE_FROM", 20)
    every = pairs(TABLE, rank_by=rank_by, **options)
    assert (every[column] * (1 if rank_by == "p_value" else -1)).is_monotonic_increasing
    assert not every["mic_e"].is_monotonic_decreasing
    ends = every[["x", "y"]].add(every.get("group", ""), axis=0).stack()
    places = ends.groupby(ends).cumcount().unstack()
    with monkeypatch.context() as patch:
        patch.setattr(on_disk, "write_chance", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            scans.scan(TABLE, tmp_path, **options)
    stored = scans.scan(TABLE, tmp_path, **options)
    for top, each in [(5, None), (None, 1), (20_000, None)]:
        rows = (every[(places < each).any(axis=1)] if each else every)[:top].reset_index(drop=True)
        found = pairs(TABLE, top=top, top_per_variable=each, rank_by=rank_by, **options)
        assert_frame_equal(found, rows, check_exact=True)
        found = stored.top(top, per_variable=each, rank_by=rank_by)
        assert_frame_equal(found, rows, check_exact=True, check_dtype=False)
    own = every[(every[["x", "y"]] == "v3").any(axis=1)].reset_index(drop=True)
    assert_frame_equal(stored.neighbors("v3", None, rank_by=rank_by), own, check_dtype=False)


@pytest.mark.usefixtures("quick_nulls")
def test_only_the_excess_needs_the_chances_and_a_scan_restores_them(tmp_path):
    data = scans.table()
    expected = scans.scan(data, tmp_path).top(rank_by="excess")
    (part,) = (tmp_path / "chance").iterdir()
    pd.read_parquet(part)[1:].to_parquet(part)
    with pytest.raises(MicscanError, match="not of these pairs"):
        micscan.open_scan(tmp_path).top(rank_by="excess")
    shutil.rmtree(part.parent)
    assert "mic_excess" not in micscan.open_scan(tmp_path).top()
    with pytest.raises(MicscanError, match="is missing"):
        micscan.open_scan(tmp_path).top(rank_by="excess")
    assert_frame_equal(scans.scan(data, tmp_path).top(rank_by="excess"), expected)
    assert scans.scan(data, tmp_path, overwrite=True, fdr=1e-300).top(rank_by="excess").empty


def test_an_earlier_folder_says_to_scan_again_and_keeps_what_is_not_its_own(tmp_path):
    out = shutil.copytree(Path(__file__).parents[2] / "fixtures/format-3.scan", tmp_path / "old")
    with pytest.raises(MicscanError, match=r"in format 3, without .* overwrite"):
        micscan.open_scan(out).top(rank_by="excess")
    (out / "chance").mkdir()
    with pytest.raises(MicscanError, match="chance was not written by micscan"):
        scans.scan(scans.table(), out, overwrite=True)


def test_a_comparison_has_no_excess(tmp_path):
    options = {"groups": ["a", "b"] * 30, "compare_to": "a"}
    with pytest.raises(MicscanError, match="never shuffles"):
        pairs(scans.table(), **options)
    for _ in range(2):
        stored = scans.scan(scans.table(), tmp_path, overwrite=True, **options)
    with pytest.raises(MicscanError, match="never shuffles"):
        stored.top(rank_by="excess")
