import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

import micscan
from micscan import MicscanError
from micscan.engine.jobs import tiles
from micscan.engine.stages.keeping import on_disk
from micscan.engine.stages.testing import tic
from micscan.significance import joining
from tests import naive_trend, scans, tables

pytestmark = [
    pytest.mark.filterwarnings("ignore::micscan.MicscanWarning"),
    pytest.mark.usefixtures("quick_nulls"),
]


def pairs(data, *other, **options):
    return micscan.all_pairs(data, *other, **{"fdr": None, "n_jobs": 1, "trend": True} | options)


def weak(n=80, seed=0):
    """Weak lines among the first 24 columns, three parabolas, and noise. Some have ties."""
    random = np.random.default_rng(seed)
    values = random.normal(size=(n, 44))
    values[:, :24] += 0.65 * random.normal(size=(n, 1))
    values[:, 27:30] = np.abs(values[:, 24:27]) + 0.1 * values[:, 27:30]
    values[:, ::4] = np.floor(values[:, ::4].clip(0))
    return pd.DataFrame(values)


def with_gaps(data):
    data = data.mask((np.random.default_rng(1).random(data.shape) < 0.15) & (data.columns % 3 == 0))
    data.loc[25:, 40], data.loc[:19, 41], data.loc[:25, 42] = np.nan, np.nan, 1.0
    return data


def named(found):
    return set(zip(found.x, found.y, strict=True))


LAYOUTS = pytest.mark.parametrize(
    ("change", "options"),
    [
        (lambda data: [data], {}),
        (lambda data: [with_gaps(data)], {}),
        (lambda data: [data.loc[:, ::2], data.loc[:, 1::2]], {}),
        (lambda data: [data.loc[:, ::2], data.loc[:, 1::2]], {"paired": True}),
        (lambda data: [data], {"against": [1, 2, 3, 4, 24]}),
        (lambda data: [data], {"adjust": [43], "adjust_draws": 2}),
        (lambda data: [data.assign(sex=np.where(data[1] > 0, "f", "m"))], {"categorical": True}),
    ],
    ids=["blocks", "gaps", "other", "paired", "against", "adjusted", "categories"],
)


@pytest.mark.parametrize(("n", "missing"), [(12, 0), (60, 0), (90, 0.2), (400, 0.05)])
def test_p_trend_is_that_of_shuffles_or_a_little_over(n, missing):
    data = tables.mixed(n, 7, missing=missing).sample(frac=1, random_state=0, ignore_index=True)
    data.iloc[n // 4 :] = np.random.default_rng(0).permuted(data.iloc[n // 4 :], axis=0)
    found = pairs(data).dropna(subset="p_trend")
    columns = (data[list(found[end])].T.to_numpy(float) for end in "xy")
    truth = np.array([naive_trend.p_trend(*pair, 5000) for pair in zip(*columns, strict=True)])
    ratios = (found.p_trend / truth)[truth > 0.01]
    assert len(ratios) > 5
    assert ratios.min() > 0.65
    assert 0.9 < ratios.median() < 1.2


@pytest.mark.parametrize(
    ("n", "ones", "others"),
    [(240, 1, 1), (240, 3, 8), (240, 20, 120), (60, 30, 30), (5000, 40, 90)],
)
def test_the_far_tail_holds_where_students_t_does_not(n, ones, others):
    rows = np.arange(n)
    partners = {k: np.roll(rows < others, ones - k) for k in range(1, ones + 1)}
    found = pairs(pd.DataFrame(partners).astype(float), pd.Series(rows < ones, dtype=float))
    truth = np.array([naive_trend.p_of_two_levels(n, ones, others, k) for k in found.x])
    assert (found.p_trend >= 0.8 * truth).all()
    assert (found.p_trend <= 4 * truth**0.7)[truth > 1e-8].all()


def test_without_ties_it_is_about_students_t():
    found = pairs(weak(200).loc[:, 1::4])
    t = found.spearman.abs() * np.sqrt(198 / (1 - found.spearman**2))
    near = found.p_trend > 1e-3
    assert list(found.p_trend[near]) == pytest.approx(2 * stats.t.sf(t[near], 198), rel=0.1)


@LAYOUTS
def test_one_list_from_both_tests(change, options):
    given = change(weak())
    found, plain = pairs(*given, **options), pairs(*given, trend=False, **options)
    assert list(found) == [*plain, "p_tic", "p_trend"]
    assert (found.p_tic == plain.p_value).all()
    assert (found.p_trend.isna() == found.spearman.isna()).all()
    simes = np.minimum(
        2 * np.minimum(found.p_tic, found.p_trend), found[["p_tic", "p_trend"]].max(axis=1)
    )
    assert list(found.p_value) == pytest.approx(simes.fillna(found.p_tic), rel=1e-14, abs=0)
    assert list(found.q_value) == pytest.approx(multipletests(found.p_value, method="fdr_bh")[1])
    kept = pairs(*given, fdr=0.05, **options)
    pd.testing.assert_frame_equal(kept, found[found.q_value <= 0.05].reset_index(drop=True))


def test_it_finds_weak_lines_and_parabolas_too():
    found, plain = (pairs(weak(), fdr=0.05, trend=both) for both in (True, False))
    assert (found.y < 24).sum() > 2 * (plain.y < 24).sum()
    assert {(25, 28), (26, 29)} <= named(found)


@pytest.mark.parametrize("correction", ["by", "holm", "storey"])
def test_pairs_that_are_not_returned_still_count(correction):
    found = pairs(weak(), correction=correction)
    some = pairs(weak(), correction=correction, min_mic=0.25, fdr=0.2)
    wanted = found[(found.mic_e >= 0.25) & (found.q_value <= 0.2)].reset_index(drop=True)
    pd.testing.assert_frame_equal(some, wanted)


def test_with_a_bound_the_others_count_with_p_of_1():
    found = pairs(weak(), max_correlation=0.3)
    p = np.append(found.p_value, np.ones(44 * 43 // 2 - len(found)))
    assert list(found.q_value) == pytest.approx(multipletests(p, method="fdr_bh")[1][: len(found)])


def test_floors_tiles_the_spool_top_and_resuming_change_nothing(tmp_path, monkeypatch):
    data, options = (
        weak().rename(columns=str).assign(sex=["f", "m"] * 40),
        {"fdr": 0.05, "categorical": True},
    )
    whole = pairs(data, **options)
    monkeypatch.setattr(tiles, "_MOST_PAIRS", 256)
    monkeypatch.setattr(joining, "_BYTES_IN_MEMORY", 100)
    for name, value in {"_FEWEST_EXPECTED": 1, "_SHARE": 1}.items():
        monkeypatch.setattr(tic, name, value)
    for top in (3, len(whole) - 5):
        pd.testing.assert_frame_equal(pairs(data, top=top, **options), whole[:top])
    ends = whole[["x", "y"]].stack()
    best = (ends.groupby(ends).cumcount() < 2).unstack().any(axis=1)
    assert named(pairs(data, top_per_variable=2, **options)) == named(whole[best])
    with monkeypatch.context() as stop:
        stop.setattr(on_disk, "_write", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            scans.scan(data, tmp_path / "out", trend=True, **options)
    monkeypatch.delattr(on_disk, "screen")
    resumed = scans.scan(data, tmp_path / "out", trend=True, **options)
    pd.testing.assert_frame_equal(resumed.to_pandas(), whole, check_dtype=False)


def test_the_order_of_rows_and_columns_changes_no_p_trend():
    data = with_gaps(weak())
    one, other = (
        pairs(each).pipe(lambda found: found.set_index(found.x * found.y * 100 + found.x + found.y))
        for each in (data, data.iloc[::-1, ::-1])
    )
    pd.testing.assert_series_equal(one.p_trend.sort_index(), other.p_trend.sort_index())


@LAYOUTS
@pytest.mark.parametrize(("fdr", "correction"), [(None, "bh"), (0.3, "holm")])
def test_auto_leaves_out_just_what_the_trend_test_keeps(change, options, fdr, correction):
    given = change(weak())
    every = pairs(*given, **options)
    tested = every.p_trend.dropna()
    method = correction.replace("bh", "fdr_bh")
    correlated = tested.index[multipletests(tested, fdr or 0.05, method)[0]]
    options = options | {"trend": False, "max_correlation": "auto", "correction": correction}
    found = pairs(*given, fdr=fdr, **options)
    assert found.attrs["micscan"]["pairs_correlated"] == len(correlated) > 0
    assert found.attrs["micscan"]["pairs_tested"] == len(every)
    rest = named(every.drop(correlated))
    assert named(found) == rest if fdr is None else named(found) <= rest


@LAYOUTS
def test_either_also_leaves_out_what_students_t_keeps(change, options):
    data = weak()
    data.iloc[0, 31:37] = 9  # an outlier, which only Pearson's coefficient takes for a trend
    every = pairs(*(given := change(data)), **options)
    linear = every.dropna(subset="pearson")
    freedom = linear.n - 2 - len(options.get("adjust", ()))
    t = linear.pearson.abs() * np.sqrt(freedom / (1 - linear.pearson**2))
    p = [every.p_trend.dropna(), pd.Series(2 * stats.t.sf(t, freedom), linear.index)]
    by_ranks, by_values = (own.index[multipletests(own, 0.05, "fdr_bh")[0]] for own in p)
    found = pairs(*given, **options | {"trend": False, "max_correlation": "either"})
    assert named(found) == named(every.drop(by_ranks.union(by_values)))
    assert len(by_values.difference(by_ranks)) > 0


def test_each_group_has_its_own_threshold(tmp_path):
    data, groups = pd.concat([weak(), weak(seed=1)]), [0] * 80 + [1] * 80
    found = scans.scan(data.to_numpy(), tmp_path / "out", groups=groups, max_correlation="auto")
    alone = [pairs(data[start:][:80], trend=False, max_correlation="auto") for start in (0, 80)]
    assert found.info["pairs_correlated"] == sum(
        e.attrs["micscan"]["pairs_correlated"] for e in alone
    )


def test_a_full_temporary_folder_names_the_cure(monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(joining.pickle, "dump", full)
    with pytest.raises(MicscanError, match=r"No space left.*TMPDIR"):
        pairs(weak())
