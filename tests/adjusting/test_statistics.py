"""Small seeded versions of benchmarks/adjusting.py."""

import numpy as np
import pandas as pd
import pytest

import micscan
from benchmarks import confounded
from benchmarks.adjusting import DESIGNS, PLANTED, planted_pairs, scan
from benchmarks.confounded import noise
from benchmarks.studies import linear_model
from tests import naive_adjusting as naive
from tests import scans

pytestmark = pytest.mark.filterwarnings("ignore::micscan.MicscanWarning")


def scores(data, other=None, **options):
    return micscan.matrix(data, other, statistic="tic_e", n_jobs=1, **options)


def assert_calibrated(data, options):
    found = scan(data, fdr=None, trend=True, **options)
    for p in (found.p_tic, found.p_trend):
        assert 0.03 <= (p <= 0.05).mean() <= 0.06
        assert (p <= 0.001).mean() <= 0.002


@pytest.mark.parametrize(
    ("make", "samples", "more"),
    [
        (confounded.clinical, 40, ()),
        (confounded.clinical, 150, ()),
        (confounded.batches, 40, (2,)),
        (confounded.batches, 60, (10,)),
        (confounded.ageing, 100, (0.7,)),
        (confounded.hidden, 60, ()),
        (confounded.people, 60, (3, 0.5)),
        (confounded.widening, 60, ()),
        (confounded.paired_counts, 40, (300,)),
        (confounded.simulated_counts, 40, (300, 0.05)),
        (confounded.simulated_counts, 40, (300, 0.05, 0.1)),
        (confounded.simulated_counts, 120, (1, 0.5)),
    ],
)
def test_independent_variables_pass_as_often_as_chance(make, samples, more):
    random = np.random.default_rng(0)
    assert_calibrated(*make(random, noise(random, samples, 200), *more))


def test_yes_or_no_variables_in_pairs_of_samples_pass_as_often_as_chance():
    random = np.random.default_rng(0)
    data, options = confounded.batches(random, noise(random, 300, 150), 2)
    assert_calibrated(data > np.linspace(-0.5, 0.5, 150), options)


def test_pairs_of_samples_keep_the_power_to_find_a_line():
    random = np.random.default_rng(0)
    base = noise(random, 100, 20)
    base[:, 1::2] = base[:, ::2] + 0.3 * base[:, 1::2]
    data, options = confounded.batches(random, base, 2)
    assert len(planted_pairs(scan(data, **options))) >= 9


@pytest.mark.parametrize("design", ["40 at 2", "n=100"])
def test_lines_are_found_about_as_by_partial_spearman(design):
    make, samples, r, _ = DESIGNS[design]
    random = np.random.default_rng(0)
    case = make(random, confounded.lines(random, samples, 120, 60, r))
    theirs = planted_pairs(linear_model(case, ranks=True).query("q_value <= 0.05"), 60)
    assert (
        len(planted_pairs(scan(case.data, trend=True, **case.options), 60))
        >= 0.85 * len(theirs)
        > 20
    )


@pytest.mark.usefixtures("quick_nulls")
@pytest.mark.parametrize("rates", [(0.15, 0.02, 0.4), (0.5, 0.5, 0.1)])
def test_the_trend_of_yes_or_no_variables_is_that_of_shuffles_within_strata(rates):
    random, kind = np.random.default_rng(1), np.arange(300) % 3
    hidden = random.normal(size=(300, 4)) + 0.6 * random.normal(size=(300, 1))
    values = 1.0 * (hidden > np.quantile(hidden, 1 - np.array(rates))[kind, None])
    data, options = confounded.labelled(values, kind=kind)
    for row in scan(data, trend=True, fdr=None, **options).itertuples():
        exact = naive.stratified_p(data[row.x].to_numpy(), data[row.y].to_numpy(), kind, 10_000)
        assert max(row.p_trend, 0.003) == pytest.approx(max(exact, 0.003), rel=0.7)


def test_real_values_shuffled_within_lineages_pass_as_often_as_chance(shared):
    assert_calibrated(*confounded.leukemia(np.random.default_rng(0), 200))


def test_weak_effects_that_all_variables_share_are_not_spared_where_blocks_are_many():
    random = np.random.default_rng(0)
    batch = np.arange(60) // 3
    values = noise(random, 60, 200) + 0.6 * random.normal(size=20)[batch, None]
    assert_calibrated(*confounded.labelled(values, batch=batch.astype(str)))


def test_true_pairs_are_kept_and_few_false_ones_join_them():
    found = dict.fromkeys(("plain", "idle", "confounded", "kept"), 0)
    for seed in range(3):
        random = np.random.default_rng(seed)
        base = noise(random, 150, 70, PLANTED)
        plain = planted_pairs(scan(confounded.labelled(base).data))
        data, options = confounded.clinical(random, base, 0)
        found["plain"] += len(plain)
        found["idle"] += len(planted_pairs(scan(data, **options)) & plain)
        data, options = confounded.ageing(random, base)
        found["confounded"] += len(planted_pairs(result := scan(data, **options)))
        found["kept"] += len(result)
    assert found["plain"] > 80
    assert found["idle"] >= 0.9 * found["plain"]
    assert found["confounded"] >= 0.8 * found["plain"]
    assert found["confounded"] >= 0.9 * found["kept"]


@pytest.fixture(scope="module")
def counts():
    random = np.random.default_rng(0)
    data, _ = confounded.simulated_counts(random, noise(random, 90, 30), 2, 0.3, 0.05)
    return data, confounded.clinical(random, data.to_numpy()).options["sample_sheet"]


OPTIONS = [
    {"adjust": ["batch"]},
    {"adjust": ["age", "batch"]},
    {"adjust": ["time"], "adjust_depth": True, "adjust_components": 2},
]


@pytest.mark.parametrize("options", OPTIONS)
@pytest.mark.parametrize("labelled", [True, False])
def test_the_order_of_samples_and_variables_changes_no_score(counts, options, labelled):
    data, sheet = counts
    rows, columns = (np.random.default_rng(1).permutation(size) for size in data.shape)
    shuffled, its_sheet = data.iloc[rows, columns], sheet
    if not labelled:
        data, shuffled = data.to_numpy(), shuffled.to_numpy()
        sheet, its_sheet = sheet.reset_index(drop=True), sheet.iloc[rows].reset_index(drop=True)
    expected = scores(data, sample_sheet=sheet, **options).to_numpy()[np.ix_(columns, columns)]
    np.testing.assert_array_equal(scores(shuffled, sample_sheet=its_sheet, **options), expected)


def test_only_the_order_of_values_matters_and_not_the_names_of_levels(counts):
    data, sheet = counts
    renamed = sheet.assign(age=np.log(sheet.age), batch=sheet.batch.map({0: "z", 1: "a", 2: "k"}))
    pd.testing.assert_frame_equal(
        scores(np.sqrt(data), sample_sheet=renamed, adjust=["batch", "age"]),
        scores(data, sample_sheet=sheet, adjust=["age", "batch"]),
    )


def test_a_name_in_both_tables_does_not_make_its_two_variables_dependent():
    random = np.random.default_rng(0)
    sparse = [random.poisson(0.2, (120, 60)) for _ in range(2)]
    (data, options), (other, _) = (confounded.labelled(v, batch=np.arange(120) % 8) for v in sparse)
    result = scan(data, other=other, paired=True, fdr=None, **options)
    assert len(result) == 60
    assert (result.p_value <= 0.05).sum() <= 8


def test_nothing_is_drawn_for_variables_without_ties():
    random = np.random.default_rng(0)
    data, options = confounded.visits(random, noise(random, 60, 6), 3)
    pd.testing.assert_frame_equal(scores(data, seed=1, **options), scores(data, seed=2, **options))


@pytest.mark.usefixtures("quick_nulls")
@pytest.mark.parametrize("dominated", [False, True])
def test_the_folder_and_the_methods_give_the_depth_that_was_used(dominated, tmp_path):
    random = np.random.default_rng(0)
    data, options = confounded.simulated_counts(random, noise(random, 60, 60), 500, 0.1)
    data.iloc[:, :2] *= 1 + 100 * dominated
    found = scans.scan(data, tmp_path, against=data.columns[5], **options)
    depth = pd.read_parquet(tmp_path / "covariates.parquet").depth
    assert np.array_equal(depth, data.sum(axis=1)) != dominated
    assert ("median ratio" in found.methods()) == dominated


@pytest.mark.usefixtures("quick_nulls")
def test_the_total_of_few_variables_makes_no_trend_between_them():
    random = np.random.default_rng(0)
    data, options = confounded.simulated_counts(random, noise(random, 1500, 40), 3, 1.0)
    found = scan(data, trend=True, fdr=None, max_cells=4, **options)
    assert found.spearman.min() * np.sqrt(1500) < -4
    assert (found.p_trend <= 0.05).mean() <= 0.06
    assert found.p_trend.min() > 1e-4
