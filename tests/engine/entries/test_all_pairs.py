import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from pandas.testing import assert_frame_equal
from statsmodels.stats.multitest import multipletests

import micscan
from micscan import _limits
from micscan.engine.jobs import tiles
from micscan.engine.running import scheduler
from micscan.engine.stages.keeping import in_memory
from micscan.engine.stages.testing import tic
from tests import naive, tables
from tests.nulls import few_shuffles

pytestmark = pytest.mark.filterwarnings("ignore::micscan.MicscanWarning")
COLUMNS = ["x", "y", "mic_e", "tic_e", "p_value", "q_value", "pearson", "spearman", "n"]


@pytest.fixture(scope="module")
def table():
    return tables.mixed(60, 70, missing=0.1, kinds=["continuous", "rounded", "zeros"])


@pytest.fixture(scope="module")
def everything(table):
    return micscan.all_pairs(table, fdr=None, n_jobs=1)


@pytest.fixture(scope="module")
def quickly(table):
    """The same, as the tests with `quick_nulls` get it."""
    with few_shuffles():
        return micscan.all_pairs(table, fdr=None, n_jobs=1)


def where(result, chosen):
    return result[chosen].reset_index(drop=True)


@pytest.mark.parametrize(
    "name", ["golub.tsv", "spellman.csv", "enterotype.tsv", "datasaurus.tsv", "who.csv"]
)
def test_batches_match_the_right_answers(shared, name):
    rows = pd.read_csv(shared / "expected" / "scores.csv").query("file == @name")
    rows = rows.assign(x=rows.x.str.strip(), y=rows.y.str.strip())
    table = micscan.read_table(shared / "data" / name, variables=None if "who" in name else "rows")
    table = table[pd.unique(pd.concat([rows.x, rows.y]))]
    mic, tic = (micscan.matrix(table, statistic=s, min_samples=4) for s in ("mic_e", "tic_e"))
    assert len(rows) == 40
    for row in rows.itertuples():
        entries = len(naive.entries(table[row.x].to_numpy(), table[row.y].to_numpy()))
        assert mic.loc[row.x, row.y] == pytest.approx(row.mic_e, abs=2e-5)
        assert tic.loc[row.x, row.y] == pytest.approx(row.tic_e, abs=2e-5 * entries)


def test_every_column_of_a_row_is_right(table, everything):
    assert list(everything.columns) == COLUMNS
    assert len(everything) == everything.attrs["micscan"]["pairs_tested"] == 70 * 69 // 2
    for row in everything.iloc[::97].itertuples():
        both = table[[row.x, row.y]].dropna()
        assert (row.mic_e, row.tic_e) == pytest.approx(naive.scores(*both.to_numpy().T), abs=2e-5)
        assert row.pearson == pytest.approx(both.corr().iloc[0, 1])
        assert row.spearman == pytest.approx(both.corr("spearman").iloc[0, 1])
        assert row.n == len(both)


@pytest.mark.usefixtures("quick_nulls")
def test_rows_are_ranked_by_mic_then_tic_then_input_order():
    base = tables.mixed(40, 4)
    table = pd.concat([base.add_prefix(prefix) for prefix in "zya"], axis=1)
    result = micscan.all_pairs(table, fdr=None)
    places = [table.columns.get_indexer(result[side]) for side in "xy"]
    assert (places[0] < places[1]).all()
    keys = list(zip(-result.mic_e, -result.tic_e, *places, strict=True))
    assert keys == sorted(keys)


@settings(max_examples=6)
@given(tables.any_table)
def test_order_and_increasing_transforms_change_no_score(table):
    result = tables.by_pair(micscan.all_pairs(table, fdr=None, n_jobs=1))
    changed = (table.rank() ** 3).sample(frac=1, random_state=0).iloc[:, ::-1]
    again = tables.by_pair(micscan.all_pairs(changed, fdr=None, n_jobs=1))
    exact = ["mic_e", "tic_e", "p_value", "q_value", "n"]
    assert_frame_equal(again[exact], result[exact], check_exact=True)
    assert result.mic_e.between(0, 1).all()
    assert (result.tic_e >= result.mic_e - 1e-6).all()
    assert ((result.p_value > 0) & (result.p_value <= result.q_value) & (result.q_value <= 1)).all()


@pytest.mark.parametrize(("n_jobs", "most_pairs"), [(1, 64), (1, 1100), (2, 300)])
def test_workers_and_tile_size_change_no_bit(table, everything, monkeypatch, n_jobs, most_pairs):
    monkeypatch.setattr(tiles, "_MOST_PAIRS", most_pairs)
    monkeypatch.setattr(scheduler, "_SECONDS_WORTH_A_POOL", 0)
    result = micscan.all_pairs(table, fdr=None, n_jobs=n_jobs)
    assert_frame_equal(result, everything, check_exact=True)


def test_fdr_and_min_mic_filter_rows_without_changing_them(table, everything):
    expected = multipletests(everything.p_value, method="fdr_bh")[1]
    np.testing.assert_allclose(everything.q_value, expected, rtol=1e-12)
    result = micscan.all_pairs(table, fdr=0.01, min_mic=0.35, n_jobs=1)
    assert 0 < len(result) < (everything.q_value <= 0.01).sum()
    assert_frame_equal(
        result, where(everything, (everything.q_value <= 0.01) & (everything.mic_e >= 0.35))
    )
    assert result.attrs["micscan"]["pairs_tested"] == len(everything)


@pytest.mark.parametrize("correction", ["bh", "storey", "none"])
def test_the_pilots_floors_lose_no_pair(monkeypatch, correction):
    table = tables.mixed(40, 300, kinds=["continuous"])
    everything = micscan.all_pairs(table, fdr=None, correction=correction)
    for name, value in (("_FEWEST_EXPECTED", 0), ("_SHARE", 0.1)):
        monkeypatch.setattr(tic, name, value)
    result = micscan.all_pairs(table, correction=correction)
    assert_frame_equal(result, where(everything, everything.q_value <= 0.05))


@pytest.mark.parametrize("fdr", [None, 0.02])
@pytest.mark.parametrize(("top", "each"), [(25, None), (None, 2), (30, 1), (10**6, None)])
@pytest.mark.usefixtures("quick_nulls")
def test_shortlists_equal_a_cut_of_the_whole_result(table, quickly, monkeypatch, fdr, top, each):
    monkeypatch.setattr(tiles, "_MOST_PAIRS", 300)
    monkeypatch.setattr(in_memory, "_PRUNE_FROM", 50)
    expected = where(quickly, quickly.q_value <= (fdr or 1))
    assert len(expected) > 30
    if each:
        best = expected[["x", "y"]].stack().to_frame("name").groupby("name").head(each)
        expected = where(expected, expected.index.isin(best.index.get_level_values(0)))
    result = micscan.all_pairs(table, fdr=fdr, top=top, top_per_variable=each, n_jobs=1)
    assert_frame_equal(result, expected.iloc[:top])


@pytest.mark.usefixtures("quick_nulls")
def test_an_empty_result_has_the_columns():
    result = micscan.all_pairs(tables.noise(30, 3), fdr=1e-9, top=3)
    assert (list(result.columns), len(result)) == (COLUMNS, 0)


@pytest.mark.usefixtures("quick_nulls")
def test_names_keep_their_own_type():
    values = tables.mixed(30, 3).to_numpy()
    assert micscan.all_pairs(values, fdr=None).x.dtype == np.int64
    result = micscan.all_pairs(pd.DataFrame(values, columns=[("a", 1), 2.5, "c"]), fdr=None)
    assert {*result.x, *result.y} == {("a", 1), 2.5, "c"}


@pytest.mark.parametrize("function", [micscan.all_pairs, micscan.matrix])
def test_a_result_too_large_for_memory_is_refused(monkeypatch, function):
    monkeypatch.setattr(_limits, "available_memory", lambda: 3 * 10**6)
    options = {"fdr": None} if function is micscan.all_pairs else {}
    with pytest.raises(micscan.MicscanError, match=r"micscan\.scan"):
        function(tables.noise(20, 1000), **options)


def test_a_growing_result_stops_the_scan_early(monkeypatch):
    monkeypatch.setattr(_limits, "available_memory", lambda: 3 * 10**6)
    monkeypatch.setattr(in_memory, "_PRUNE_FROM", 100)
    monkeypatch.setattr(tiles, "_MOST_PAIRS", 1024)
    with pytest.raises(micscan.MicscanError, match=r"Holding about .*micscan\.scan"):
        micscan.all_pairs(tables.noise(20, 1000))


@pytest.mark.usefixtures("quick_nulls")
def test_progress_shows_the_rate_and_the_time_left(capsys):
    micscan.all_pairs(tables.noise(30, 5), progress=True)
    shown = capsys.readouterr()
    assert "pairs/s" in shown.err
    assert "<00:00" in shown.err
    assert shown.out == ""


@pytest.mark.filterwarnings("ignore::micscan.MicscanWarning")
@pytest.mark.usefixtures("quick_nulls")
def test_a_skipped_variable_changes_nothing():
    table = tables.mixed(60, 40, missing=0.1)
    padded = table.copy()
    padded.insert(0, "text", "a")
    padded.insert(9, "constant", 1.0)
    plain, found = (micscan.all_pairs(each, fdr=None, n_jobs=1) for each in (table, padded))
    pd.testing.assert_frame_equal(found, plain)


@pytest.mark.usefixtures("quick_nulls")
def test_long_columns_get_their_own_correlations():
    table = tables.mixed(1100, 20, kinds=["continuous", "counts"])
    result = micscan.all_pairs(table, fdr=None, max_cells=4, n_jobs=1)
    for method in ("pearson", "spearman"):
        expected = table.corr(method).stack()[list(zip(result.x, result.y, strict=True))]
        np.testing.assert_allclose(result[method], expected, atol=1e-12)


@pytest.mark.usefixtures("quick_nulls")
def test_complete_columns_of_any_scale_get_their_correlations_beside_those_with_gaps():
    table = tables.mixed(70, 7, kinds=["continuous", "counts"]).astype(float)
    table.iloc[3, 6] = np.nan
    table["v0"] = table["v0"] * 1e9 + 1.7e18  # like dates in nanoseconds
    scaled, plain = table * [1, 1e200, 1e-200, 1, 1, 1, 1], table - table.min()
    scaled.loc[scaled["v4"].idxmax(), "v4"] = np.inf
    result = micscan.all_pairs(scaled, fdr=None, n_jobs=1)
    pairs = list(zip(result.x, result.y, strict=True))
    infinite = (result.x == "v4") | (result.y == "v4")
    expected = plain.corr().stack()[pairs].mask(infinite.to_numpy())
    np.testing.assert_allclose(result.pearson, expected, atol=1e-12)
    np.testing.assert_allclose(result.spearman, plain.corr("spearman").stack()[pairs], atol=1e-12)
