import json
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import micscan
from benchmarks import confounded
from micscan import MicscanWarning
from micscan.adjusting import tables as adjusting
from tests import naive, scans, tables

quick = pytest.mark.usefixtures("quick_nulls")


def counts(samples=120, variables=30, gaps=0.0):
    """Sparse counts under unequal depth, which are otherwise independent."""
    random = np.random.default_rng(0)
    values = random.poisson(0.3 * random.lognormal(0, 0.8, (samples, 1)), (samples, variables))
    values[:, 0] += 1
    return pd.DataFrame(values).mask(random.random(values.shape) < gaps)


def quietly(function, *arguments, **options):
    with warnings.catch_warnings(action="ignore", category=MicscanWarning):
        return function(*arguments, n_jobs=1, **options)


@pytest.fixture
def drawn(monkeypatch):
    """Each draw's adjusted `data`, as it is made."""
    found, adjust = [], adjusting.Adjuster.adjust

    def spy(*arguments):
        adjusted = adjust(*arguments)
        found.extend(replace(arguments[0]._tables[0], codes=codes) for codes in adjusted.codes)
        return adjusted

    monkeypatch.setattr(adjusting.Adjuster, "adjust", spy)
    return found


@quick
@pytest.mark.parametrize("gaps", [0, 0.1])
def test_scores_are_means_over_the_draws(drawn, gaps):
    options = {"adjust_depth": True, "adjust_draws": 3}
    found = quietly(micscan.all_pairs, counts(variables=8, gaps=gaps), fdr=None, **options)
    assert len({table.codes.tobytes() for table in drawn}) == 3
    for row in found[::5].itertuples():
        draws = [pd.DataFrame({end: t.values(end) for end in (row.x, row.y)}) for t in drawn]
        scores = np.mean([naive.scores(*each.T.to_numpy()) for each in draws], axis=0)
        assert (row.mic_e, row.tic_e) == pytest.approx(scores, abs=2e-5)
        assert row.pearson == pytest.approx(np.mean([each.corr().iloc[0, 1] for each in draws]))
    grid = quietly(micscan.matrix, counts(variables=8, gaps=gaps), **options)
    assert list(grid.to_numpy()[found.x, found.y]) == pytest.approx(list(found.mic_e))


@pytest.mark.parametrize("gaps", [0, 0.1])
def test_the_null_is_that_of_the_mean(gaps):
    options = {"adjust_depth": True, "adjust_draws": 4, "fdr": None, "trend": True}
    found = quietly(micscan.all_pairs, counts(variables=60, gaps=gaps), **options)
    assert 0.025 < (found.p_tic <= 0.05).mean() < 0.075
    assert 0.02 < (found.p_trend <= 0.05).mean() < 0.075
    assert ((found[["p_tic", "p_trend"]] <= 0.005).mean() < 0.01).all()


@pytest.mark.parametrize("markers", [True, False])
def test_it_holds_where_the_covariates_decide_which_samples_are_tied(markers):
    random = np.random.default_rng(0)
    data, options = (
        confounded.marker_genes(random, 200, 100)
        if markers
        else confounded.detection_limit(random, confounded.noise(random, 200, 100))
    )
    found = quietly(micscan.all_pairs, data, adjust_draws=8, fdr=None, trend=True, **options)
    for p in (found.p_tic, found.p_trend):
        assert 0.025 < (p <= 0.05).mean() < 0.06
    assert (found.q_value > 0.05).all()


@quick
def test_neither_the_seed_nor_the_draws_move_the_trend():
    data = counts(gaps=0.1).reset_index(drop=True).assign(age=np.arange(120.0))
    options = {"adjust": "age", "adjust_depth": True, "trend": True, "fdr": None}
    one, other = (
        quietly(micscan.all_pairs, data, seed=at, adjust_draws=at, **options).sort_values(
            ["x", "y"]
        )
        for at in (1, 3)
    )
    assert list(one.tic_e) != list(other.tic_e)
    np.testing.assert_array_equal(one[["spearman", "p_trend"]], other[["spearman", "p_trend"]])


def test_it_holds_in_blocks_of_two():
    data = tables.noise(40, 150).assign(person=[f"p{at // 2}" for at in range(40)])
    found = quietly(micscan.all_pairs, data, adjust="person", adjust_draws=8, fdr=None, trend=True)
    assert 0.03 < (found.p_value <= 0.05).mean() < 0.06
    assert (found.p_value <= 0.001).mean() < 0.002


@quick
def test_the_folder_holds_the_first_draw(tmp_path):
    one, many = (
        scans.scan(counts(), tmp_path / str(draws), adjust_depth=True, adjust_draws=draws, fdr=None)
        for draws in (1, 3)
    )
    stored = (pd.read_parquet(each.path / "variables.parquet")["values"] for each in (one, many))
    assert np.array_equal(*map(np.stack, stored))
    options = {"adjust_depth": True, "adjust_draws": 3, "fdr": None}
    whole = quietly(micscan.all_pairs, counts(), **options)
    pd.testing.assert_frame_equal(many.to_pandas(), whole, check_dtype=False)


@quick
def test_where_the_draws_move_nothing_there_is_one(drawn):
    data = tables.noise(120, 12).assign(batch=["a", "b"] * 60, age=np.arange(120.0))
    one, many = (
        micscan.all_pairs(data, adjust=["batch", "age"], adjust_draws=draws, fdr=None, n_jobs=1)
        for draws in (1, 8)
    )
    pd.testing.assert_frame_equal(one, many)
    assert len(drawn) == 2


@quick
@pytest.mark.parametrize(
    ("more", "mean", "wanted"),
    [({}, 0, 1), ({"adjust_draws": 2}, 0, 0), ({"trend": True}, 0, 0), ({}, 50, 0)],
)
def test_one_warning_where_one_draw_decides(more, mean, wanted):
    data = counts() + np.random.default_rng(0).poisson(mean, (120, 30))
    with warnings.catch_warnings(record=True, action="always") as caught:
        micscan.all_pairs(data, adjust_depth=True, groups=[0, 1] * 60, n_jobs=1, **more)
    assert sum("--adjust-draws" in str(each.message) for each in caught) == wanted


@quick
@pytest.mark.parametrize(("tied", "said"), [([0], None), ([1], "8"), ([0, 1], "up to 8")])
def test_the_methods_give_the_draws_that_were_made(tied, said, tmp_path):
    parts = [counts(variables=6) + (1 - each) * tables.noise(120, 6).to_numpy() for each in tied]
    data = pd.concat(parts, ignore_index=True).assign(batch=["a", "b"] * 60 * len(tied))
    options = {"adjust": "batch", "adjust_draws": 8, "groups": np.repeat(tied, 120)}
    found = scans.scan(data, tmp_path, **options)
    for text, words in ((found.methods(), "repeated"), (found._repr_html_(), "as means of")):
        assert f"{words} {said} " in text if said else words not in text


def test_explain_allows_for_small_blocks_however_many_draws_there_were(tmp_path):
    data, people = tables.noise(40, 4), np.arange(40) // 2
    sheet = pd.DataFrame({"person": people.astype(str), "side": np.arange(40) // 20})
    options = {"sample_sheet": sheet, "adjust": "person"}
    one, many = (
        scans.scan(data, tmp_path / str(draws), adjust_draws=draws, **options) for draws in (1, 8)
    )
    expected = one.explain("v0", "v1")
    pd.testing.assert_frame_equal(many.explain("v0", "v1"), expected)

    # Format 3 has only adjusted values, and with draws only the loss besides that of the blocks.
    def as_format_3(scan, **changes):
        stored = json.loads((path := scan.path / "manifest.json").read_text())
        path.write_text(json.dumps(stored | {"format_version": 3} | changes))
        return micscan.open_scan(scan.path).explain("v0", "v1")

    older = as_format_3(one)
    pd.testing.assert_frame_equal(as_format_3(many, freedom_lost=[0.0], draws=[]), older)
    assert as_format_3(one, freedom_lost=[0.0]).p_value[0] < older.p_value[0]
