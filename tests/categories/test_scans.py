import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import micscan
from micscan import MicscanError, MicscanWarning
from micscan.cli import main
from micscan.report.placing import place
from micscan.report.views import View
from tests import naive, scans

pytestmark = pytest.mark.filterwarnings("ignore::micscan.MicscanWarning")
TEXT = ["tissue", "site", "sex", "arm", "rare", "many"]


def clinic(n=240, seed=0):
    """Categories of every awkward kind, beside numbers with and without ties and gaps."""
    random = np.random.default_rng(seed)
    tissue = random.permutation(np.arange(n) % 5)
    table = pd.DataFrame(
        {
            "tissue": np.array(list("abcde"))[tissue],
            "weight": random.normal(tissue % 2, 0.6),
            "site": np.array(list("xyz"))[(tissue + (random.random(n) < 0.5)) % 3],
            "sex": random.permutation(["f", "m"] * (n // 2)),
            "count": random.poisson(0.4 + (tissue == 3), n),
            "arm": random.choice(["on", "off"], n, p=[0.2, 0.8]),
            "rare": random.choice(["no", "yes", "odd"], n, p=[0.6, 0.35, 0.05]),
            "many": random.integers(0, n // 8, n).astype(str),
            "age": random.random(n),
        }
    )
    table.loc[table.rare == "odd", "age"] = np.nan  # which leaves that pair two levels
    for name in ("site", "arm", "weight"):
        table.loc[random.random(n) < 0.1, name] = None
    return table


def every_pair(table, **options):
    usual = {"categorical": True, "fdr": None, "n_jobs": 1}
    return by_pair(micscan.all_pairs(table, **usual | options))


def by_pair(found):
    found.index = [" ".join(sorted(map(str, pair))) for pair in zip(found.x, found.y, strict=True)]
    return found.drop(columns=["x", "y"]).sort_index()


@pytest.mark.parametrize("grids", [{}, {"max_cells": 60, "c": 2}], ids=str)
@pytest.mark.usefixtures("quick_nulls")
def test_scans_the_matrix_and_one_pair_agree_with_the_definition(grids):
    table = clinic()
    found, square = every_pair(table, **grids), micscan.matrix(table, categorical=True, **grids)
    assert len(found) == 36
    for name, row in found.iterrows():
        x, y = name.split()
        shared = table[[x, y]].dropna()
        entries = naive.category_entries(shared[x], shared[y], (x in TEXT, y in TEXT), **grids)
        wanted = pytest.approx((max(entries), sum(entries), len(shared)), abs=2e-5)
        one = micscan.pair(table[x], table[y], categorical=True, **grids)
        # Two levels go to the kernel for numbers, whose tolerance holds for each entry.
        slack = 2e-5 * (1 if one._in_levels else len(entries))
        assert (row.mic_e, row.n) == pytest.approx((max(entries), len(shared)), abs=2e-5), name
        assert row.tic_e == pytest.approx(sum(entries), abs=slack), name
        assert (one.mic_e, one.tic_e, one.n) == wanted, name
        assert square.loc[x, y] == square.loc[y, x] == row.mic_e
        assert np.isnan(row.pearson) == (x in TEXT or y in TEXT), name
        unordered = {x, y} & set(TEXT) - {"sex", "arm"}
        rho = np.nan if unordered else shared.rank().corr().iloc[0, 1]
        assert row.spearman == pytest.approx(rho, nan_ok=True), name


def trial(share, levels=("no", "yes")):
    """Two categories of two levels and one of three among numbers, and with the two as 0 and 1."""
    random = np.random.default_rng(0)
    age = random.normal(size=200)
    ill = random.normal(age) > np.quantile(age, 1 - share)
    coded = pd.DataFrame({"ill": 1.0 * ill, "cough": 1.0 * (random.normal(ill) > 0.8), "age": age})
    coded = coded.assign(heat=random.normal(ill + age), rest=random.poisson(2.0 - ill))
    coded = coded.assign(pulse=random.normal(ill), noise=random.normal(size=200))
    coded["ward"] = random.choice(list("abc"), 200)
    for name in ("cough", "pulse"):
        coded.loc[random.random(200) < 0.15, name] = np.nan
    named = {name: coded[name].map(dict(enumerate(levels))) for name in ("ill", "cough")}
    return coded.assign(**named), coded


@pytest.mark.parametrize("adjust", [None, "age"], ids=str)
@pytest.mark.parametrize("share", [0.25, 0.75])
@pytest.mark.usefixtures("quick_nulls")
def test_two_levels_have_the_trend_of_0_and_1_and_three_have_none(share, adjust, tmp_path):
    # In one table, since all its numbers choose the model that adjusting fits.
    table, coded = trial(share)
    table = table.assign(ill01=coded.ill, cough01=coded.cough)
    options, columns = {"trend": True, "adjust": adjust}, ["spearman", "p_trend", "n"]
    found = every_pair(table, **options)
    three, two = found.index.str.contains("ward"), found.index.str.contains(r"(?:ill|cough)\b")
    named = found.index[two & ~found.index.str.contains("01")]
    wanted = found.loc[named.str.replace("(ill|cough)", r"\g<1>01", regex=True), columns]
    pd.testing.assert_frame_equal(found.loc[named, columns], wanted.set_axis(named), rtol=1e-6)
    assert list(found.spearman.isna()) == list(found.p_trend.isna()) == list(three)
    assert list(found.pearson.isna()) == list(three | two)
    assert found.spearman["heat ill"] > 0 > found.spearman["ill rest"]
    stored = scans.scan(table, tmp_path, categorical=True, **options).to_pandas()
    pd.testing.assert_frame_equal(by_pair(stored)[columns], found[columns], check_exact=True)


@pytest.mark.parametrize("bound", [0.2, "auto"])
@pytest.mark.usefixtures("quick_nulls")
def test_max_correlation_leaves_out_two_levels_as_it_does_0_and_1(bound):
    found, wanted = (list(every_pair(each, max_correlation=bound).index) for each in trial(0.75))
    assert found == wanted
    assert {"heat ill", "ill noise", "ill ward"} & set(found) == {"ill noise", "ill ward"}


@pytest.mark.parametrize("levels", [("no", "Yes"), ("b2", "b10"), ("9", "10"), (2, "x")], ids=str)
@pytest.mark.parametrize("share", [0.25, 0.75])
@pytest.mark.usefixtures("quick_nulls")
def test_the_higher_level_is_the_one_that_a_plot_shows_second(share, levels):
    table, coded = trial(share, levels)
    table = table[["ill", "heat"]].astype({"ill": pd.CategoricalDtype([*levels[::-1], "unused"])})
    (rho,) = every_pair(table).spearman
    assert rho == pytest.approx(coded.ill.corr(coded.heat, "spearman"))
    strips, _ = place(View(micscan.pair(table.ill, table.heat, categorical=True)), False)
    assert strips.levels == list(map(str, levels))


@pytest.mark.parametrize("adjust", [None, ["site", "age"]], ids=str)
def test_no_name_or_order_of_levels_rows_or_columns_changes_a_bit(adjust):
    table, random = clinic().rename(index="s{}".format), np.random.default_rng(1)
    changed = table.sample(frac=1, random_state=0).iloc[:, ::-1].copy()
    for name in TEXT:
        levels = sorted(changed[name].dropna().unique())
        renamed = changed[name].map(dict(zip(levels, levels[::-1], strict=True)))
        changed[name] = pd.Categorical(renamed, random.permutation(levels))
    found = (every_pair(each, adjust=adjust).loc[:, :"q_value"] for each in (changed, table))
    pd.testing.assert_frame_equal(*found, check_exact=True)


@pytest.mark.usefixtures("quick_nulls")
def test_a_list_takes_only_the_named_and_they_may_be_codes():
    table = clinic()[["tissue", "site", "weight"]]
    coded = table.assign(tissue=table.tissue.map({"a": 7, "b": 1, "c": 30, "d": 2, "e": 4}))
    with pytest.warns(MicscanWarning, match=r"'site'.*categorical=True \(--categorical\)"):
        found = every_pair(coded, categorical=["tissue"])
    assert found.mic_e.to_dict() == {"tissue weight": every_pair(table).mic_e["tissue weight"]}
    one = micscan.pair(coded.weight, coded.tissue, categorical="tissue")
    assert (list(one.grid.y), list(one.matrix.columns)) == ([1, 2, 4, 7, 30], [5])
    with pytest.raises(MicscanError, match="Did you mean 'tissue'"):
        every_pair(coded, categorical=["tisue"])
    with pytest.raises(MicscanError, match="'site', and the pair is"):
        micscan.pair(coded.weight, coded.tissue, categorical=["site"])


@pytest.mark.usefixtures("quick_nulls")
def test_too_many_levels_make_an_identifier():
    rows = np.arange(1500)
    table = pd.DataFrame({f"l{k}": (rows % k).astype(str) for k in (256, 257, 21, 20)})
    table.loc[100:, ["l20", "l21"]] = None
    skipped = every_pair(table).attrs["micscan"]["skipped"]
    assert {name: why[:13] for name, why in skipped.items()} == dict.fromkeys(
        ["l257", "l21"], "an identifier"
    )
    with pytest.raises(MicscanError, match="an identifier: 257 levels"):
        micscan.pair(table.l257, rows, categorical=True)


def test_the_grid_has_the_levels_and_the_cut_that_parts_them():
    x = np.arange(90.0)
    levels = np.repeat(["b", "a", "c"], [20, 25, 45]).tolist()
    score = micscan.pair(levels, x, categorical=True, max_cells=6)
    assert (score.mic_e, list(score.grid.x), list(score.grid.y)) == (1, ["a", "b", "c"], [44.5])
    assert score.p_value < 1e-15
    with pytest.raises(MicscanError, match="Approx-MIC"):
        micscan.pair(list("abc") * 30, x, categorical=True, method="approx")


@pytest.mark.usefixtures("quick_nulls")
def test_other_and_groups_give_the_scores_of_the_same_pairs_alone():
    table, groups = clinic(400), np.array(["p", "q"] * 200)
    numbers, text = table.drop(columns=TEXT), table[["tissue", "sex"]]
    found = micscan.all_pairs(numbers, text, groups=groups, categorical=True, fdr=None, n_jobs=1)
    assert len(found) == 12
    for row in found.itertuples():
        own = table[groups == row.group]
        alone = micscan.mic_e(own[row.x], own[row.y], categorical=True)
        assert row.mic_e == pytest.approx(alone, abs=2e-5)


@pytest.mark.usefixtures("quick_nulls")
def test_a_file_is_scanned_into_a_folder_that_stores_the_levels(tmp_path, capsys):
    table, file, out = clinic().drop(columns="many"), tmp_path / "t.csv", tmp_path / "out"
    table.rename(index="s{}".format).to_csv(file, index_label="sample")
    command = ["scan", str(file), "-o", str(out), "--keep-all", "--n-jobs", "1"]
    assert main([*command, "--categorical"]) == 0
    assert list(micscan.open_scan(out).to_pandas().mic_e) == sorted(every_pair(table).mic_e)[::-1]
    stored = pq.read_table(out / "variables.parquet").to_pandas().set_index("name")
    assert list(stored.levels["tissue"][stored["values"]["tissue"].astype(int)]) == list(
        table.tissue
    )
    assert main(command) == 2
    assert "categorical was True and is now False" in capsys.readouterr().err
    assert main(["pair", str(file), "site", "weight", "--categorical"]) == 0
    assert "x_levels\t[x | y | z]" in capsys.readouterr().out


@pytest.mark.usefixtures("quick_nulls")
def test_other_levels_make_a_different_scan(tmp_path):
    table = clinic()[["tissue", "weight"]]
    scans.scan(table, tmp_path / "out", categorical=True)
    with pytest.raises(MicscanError, match="differs in the categories"):
        scans.scan(
            table.assign(tissue=table.tissue[::-1].array), tmp_path / "out", categorical=True
        )


@pytest.mark.parametrize("adjust", [None, "batch", "time"])
def test_unrelated_categories_reach_5_percent_that_often(adjust):
    random, n = np.random.default_rng(0), 200
    sheet = pd.DataFrame({"batch": random.integers(0, 4, n), "time": random.normal(size=n)})
    drive = np.zeros(n) if adjust is None else (sheet[adjust] / sheet[adjust].std()).to_numpy()
    table = {f"n{i}": drive + random.normal(size=n) for i in range(30)}
    for i in range(50):
        pull = random.normal(size=(2, 3 + i % 4, 1)) * 0.7
        chance = pull[0] + pull[1] * (drive - drive.mean()) + random.gumbel(size=(3 + i % 4, n))
        table[f"c{i}"] = chance.argmax(axis=0).astype(str)
    found = every_pair(pd.DataFrame(table), sample_sheet=sheet, adjust=adjust)
    shares = (found.p_value <= 0.05).groupby(found.index.str.count("c")).mean()
    assert shares[[1, 2]].between(0.025, 0.065).all(), shares
