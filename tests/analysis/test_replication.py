import io
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import sparse

import micscan
from micscan import MicscanError, MicscanWarning
from micscan.analysis.replicating import preserving
from micscan.analysis.replicating.strengths import Strengths
from micscan.cli import main
from micscan.report import plot_replication
from tests import scans
from tests.fixtures import make_format_3

pytestmark = pytest.mark.usefixtures("quick_nulls")
FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture(autouse=True)
def few_sets(monkeypatch):
    monkeypatch.setattr(preserving, "_FEWEST_SETS", 500)


def cohort(seed, *, new=False):
    """Two modules, a parabola and a line. In the new cohort b is noise, and the line falls."""
    random = np.random.default_rng(seed)
    a, b, bowl, line = random.uniform(-1, 1, (4, 80))
    data = {f"a{at}": a for at in range(6)} | {f"b{at}": b * (not new) for at in range(5)}
    data |= {"dose": bowl, "effect": 2 * bowl**2, "up": line, "down": -line if new else line}
    return random.normal(pd.DataFrame(data), 0.1) + pd.DataFrame(0, range(80), list(data))


LABELS = {"a0": "ESR1", "a1": "ESR1", "a2": "GATA3", "dose": "Dose"}
NEW = cohort(1, new=True)


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    out = tmp_path_factory.mktemp("replicating") / "out"
    return scans.scan(cohort(0), out, fdr=0.001, variable_labels=LABELS)


@pytest.fixture(scope="module")
def again(found):
    return found.replicate(NEW[NEW.columns[::-1]], n_jobs=1)


def by_pair(replication):
    return replication.pairs.set_index(["x", "y"])


def test_pairs_have_the_scores_of_a_scan_of_the_new_table(found, again):
    pd.testing.assert_frame_equal(again.pairs[found.top(1).columns], found.to_pandas())
    direct = micscan.all_pairs(NEW, pairs=again.pairs[["x", "y"]], fdr=None, n_jobs=1)
    both = by_pair(again).join(direct.set_index(["x", "y"]), rsuffix="_direct")
    for column in ("mic_e", "spearman", "n"):
        assert both[f"{column}_new"].tolist() == pytest.approx(both[f"{column}_direct"].tolist())
    assert np.allclose(*np.log(both[["q_value_new", "q_value_direct"]].T.to_numpy()), rtol=0.3)


def test_a_pair_replicates_if_it_passes_without_the_opposite_trend(again):
    pairs = by_pair(again)
    held = {*combinations([f"a{at}" for at in range(6)], 2), ("dose", "effect")}
    assert set(pairs.index[pairs["replicates"]]) == held
    assert pairs.loc[("up", "down"), "q_value_new"] < 1e-6
    shapes = pairs.loc[[("up", "down"), ("dose", "effect"), ("b0", "b1")], ["shape", "shape_new"]]
    assert shapes.to_numpy().tolist() == [["rising", "falling"], ["U", "U"], ["rising", "unclear"]]
    assert again.random_share == pytest.approx(16 / 105, abs=0.04)


def test_a_module_is_preserved_if_it_is_stronger_than_random_sets(again):
    kept, lost = again.modules.to_dict("records")
    assert (kept["size"], kept["size_new"], kept["preserved"], lost["preserved"]) == (6, 6, 1, 0)
    assert kept["strength"] > 0.5 > kept["strength_random"] > 0.05 > abs(lost["strength"])
    assert kept["z"] > 3 > 0 > lost["z"]
    assert repr(again).endswith("16 of 27 pairs replicate, 1 of 2 modules are preserved>")


def test_random_sets_have_the_distribution_of_all_sets():
    excess = np.triu(np.random.default_rng(0).exponential(size=(7, 7)), 1).astype(np.float32)
    exact = [excess[np.ix_(each, each)].sum() / 3 for each in combinations(range(7), 3)]
    across = [
        excess[np.ix_(each, [at])].mean() for each in combinations(range(7), 2) for at in range(7)
    ]
    for matrix, count, every in ((excess + excess.T, (3,), exact), (excess, (2, 1), across)):
        drawn = preserving._random_sets(matrix, [count, (4,) * len(count)], 20_000, 0)[count]
        for cut in np.quantile(every, [0.5, 0.9]) + 1e-5:
            assert np.mean(drawn > cut) == pytest.approx(np.mean(every > cut), abs=0.015)


def test_a_pool_of_part_of_the_table_gives_true_p_values():
    random, p = np.random.default_rng(0), []
    for _ in range(300):
        loadings = random.normal(size=400)
        plan = preserving.Plan([random.permutation(400)[:40]], [400], {})
        excess = np.add.outer(*[loadings[plan.pool[0]]] * 2) * (1 - np.eye(40))
        centre, own = excess.sum() / (40 * 39), Strengths(excess, 2 * loadings[:20].mean(), 0)
        null = preserving._random_sets(excess, [(20,)], 60, 0)[20,] - centre
        p.append(preserving._against(own, centre, null * preserving._pool_error(plan, (20,)))[1])
    assert 0.05 < np.mean(np.array(p) <= 0.1) < 0.15


def test_having_no_ties_does_not_preserve_a_module(found):
    values = np.random.default_rng(0).random(NEW.shape)
    values[:, 6:] *= values[:, 6:] > 0.85
    modules = found.replicate(pd.DataFrame(values, columns=NEW.columns), top=1, n_jobs=1).modules
    assert modules["p_value"].min() > 0.05


def test_labels_match_and_one_warning_counts_what_is_missing(found):
    new = NEW.drop(columns=["a1", "b0", "b1"]).rename(columns={"a0": "ESR1", "dose": "p1"})
    new = new.assign(p2=new["a2"], p3=0.01 * new["up"]).drop(columns="a2")
    labels = {"p1": "dose", "p2": "GATA3", "p3": "GATA3"}
    with pytest.warns(MicscanWarning) as caught:
        again = found.replicate(new, variable_labels=labels, n_jobs=1)
    (message,) = (str(each.message) for each in caught)
    assert "lacks 2 of the scan's 15 variables ('b0', 'b1'), so 7 of the 27 pairs" in message
    assert "1 of the scan's variables ('a2') match more than one" in message
    assert "In 1 of the pairs both variables match the same" in message
    pairs = by_pair(again)
    assert pairs.loc[("a1", "a2"), ["x_new", "y_new", "replicates"]].tolist() == ["ESR1", "p2", 1]
    assert pairs.loc[("dose", "effect"), "x_new"] == "p1"
    assert pairs["replicates"].isna().sum() == pairs["n_new"].isna().sum() == 8
    assert again.modules["size_new"].tolist() == [5, 3]
    with pytest.raises(MicscanError, match="nothing to draw"):
        plot_replication(again, "b0", "b1", Figure())


def test_two_tables_categories_and_gaps(tmp_path):
    def sides(seed, levels):
        data = cohort(seed)
        other = data[["a5", "effect"]].assign(high=np.where(data["a0"] > 0, *levels))
        other["third"] = np.array(list("pqr"))[np.digitize(data["dose"], [-0.3, 0.3])]
        return data[["a0", "dose"]].mask(data["b0"] > 0.8), other

    data, other = sides(0, ["yes", "no"])
    found = scans.scan(data, tmp_path / "out", other, fdr=0.001, categorical=True)
    with pytest.raises(MicscanError, match="Give the new second table"):
        found.replicate(data)
    with pytest.warns(MicscanWarning, match="two levels of 'high' have other names"):
        again = found.replicate(*sides(1, ["case", "control"]), modules=False, n_jobs=1)
    pairs = by_pair(again)
    assert pairs["replicates"].all()
    assert pairs.loc[("a0", "high"), ["shape", "shape_new"]].tolist() == ["rising", "falling"]
    assert pairs.loc[("dose", "third"), ["shape", "shape_new"]].isna().all()
    assert (pairs["n_new"] == (cohort(1)["b0"] <= 0.8).sum()).all()
    new = plot_replication(again, "dose", "third", Figure())[1]
    assert [each.get_text() for each in new.get_yticklabels()] == list("pqr")


def test_what_chose_the_scans_pairs_does_not_bound_the_new_ones(tmp_path):
    x = np.linspace(-1, 1, 80)
    found = scans.scan(np.c_[x, x**2], tmp_path / "out", max_correlation=0.2, min_mic=0.9)
    new = sparse.csr_array(np.c_[x, x + np.random.default_rng(0).normal(0, 0.4, 80)])
    (pair,) = found.replicate(new, modules=False, n_jobs=1).pairs.to_dict("records")
    assert (pair["replicates"], pair["shape"], pair["shape_new"]) == (True, "U", "rising")
    assert pair["mic_e_new"] < 0.9


def test_a_scan_with_no_pair_gives_empty_tables(again, tmp_path):
    noise = NEW[["b0", "b1", "b2"]]
    with pytest.warns(MicscanWarning, match="kept no pair"):
        empty = scans.scan(noise, tmp_path / "out", min_mic=1).replicate(noise, n_jobs=1)
    assert (len(empty.pairs), len(empty.modules)) == (0, 0)
    assert list(empty.pairs) == list(again.pairs.drop(columns=["x_label", "y_label"]))
    assert np.isnan(empty.random_share)
    assert list(empty.modules) == list(again.modules.drop(columns="hub_label"))


@pytest.mark.filterwarnings("ignore::micscan.MicscanWarning")
def test_a_group_of_an_adjusted_scan_takes_the_new_tables_own_samples_and_adjusting():
    found, (data, options) = (
        micscan.open_scan(FIXTURES / "format-3.scan"),
        make_format_3.arguments(),
    )
    own = {"sample_sheet": options["sample_sheet"], "where": {"arm": "control"}, "n_jobs": 1}
    with pytest.raises(MicscanError, match="Name one as group"):
        found.replicate(data)
    with pytest.raises(MicscanError, match="modules are of group 'control'"):
        found.replicate(data, group="treated", modules=found.modules(group="control"))
    with pytest.warns(MicscanWarning, match=r"adjusted for batch.*the new table is not"):
        plain = found.replicate(data, group="treated", modules=False, **own)
    adjusted = found.replicate(data, group="treated", adjust="batch", **own)
    assert (len(plain.pairs), set(plain.pairs["n_new"]), len(plain.modules)) == (45, {40}, 0)
    assert plain.pairs["replicates"].sum() > 40
    assert adjusted.pairs["replicates"].sum() in range(20, 25)
    assert adjusted.modules["preserved"].tolist() == [True, True]
    assert "adjusted for batch" in plot_replication(adjusted, ax=Figure())[1].get_title()


@pytest.mark.filterwarnings("ignore::micscan.MicscanWarning")
@pytest.mark.parametrize("version", [1, 2])
def test_earlier_folders_replicate(version):
    found = micscan.open_scan(FIXTURES / f"format-{version}.scan")
    x, y = found.to_pandas().query("group == 'treated'").dropna().iloc[0][["x", "y"]]
    new = NEW[["dose", "effect"]].set_axis([x, y], axis=1)
    again = found.replicate(new, group="treated", modules=version == 1, n_jobs=1)
    assert by_pair(again)["replicates"].dropna().to_dict() == {(x, y): True}


def test_what_cannot_be_replicated_is_refused(found, tmp_path):
    with pytest.raises(MicscanError, match=r"No pair can be tried.*variable_labels"):
        found.replicate(NEW.add_prefix("new_"), modules=False)
    with pytest.raises(MicscanError, match="Leave out other"):
        found.replicate(NEW, NEW)
    with pytest.raises(MicscanError, match="modules must be"):
        found.replicate(NEW, modules="yes")
    found = scans.scan(NEW.iloc[:, :2], tmp_path / "out", groups=["a", "b"] * 40, compare_to="a")
    with pytest.raises(MicscanError, match=r"same compare_to.*as pairs"):
        found.replicate(NEW)


def test_a_pair_is_drawn_in_both_tables(again):
    figure = Figure()
    old, new = plot_replication(again, "effect", "Dose", figure)
    figure.savefig(io.BytesIO(), dpi=20)
    assert np.array_equal(old.collections[0].get_offsets(), cohort(0)[["effect", "dose"]])
    assert np.array_equal(new.collections[0].get_offsets(), NEW[["effect", "dose"]])
    mic = by_pair(again).loc[("dose", "effect"), "mic_e_new"]
    assert (new.get_ylabel(), new.get_title()[:22]) == ("Dose", f"New table: U\nMICe {mic:.2f}")
    with pytest.raises(MicscanError, match="not among the 27 pairs"):
        plot_replication(again, "dose", "up")


def test_the_command_summarises_and_writes_both_tables(found, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    pd.concat([NEW, NEW]).assign(subject=[f"p{at % 80}" for at in range(160)]).to_csv(
        "new.csv", index=False
    )
    command = ["replicate", str(found.path), "new.csv", "--n-jobs", "1", "-o"]
    assert main([*command, "new.csv"]) == main([*command, "pairs.txt"]) == 2
    flags = "pairs.csv --modules-out modules.tsv --aggregate-by subject --plot p.svg --pair up down"
    assert main([*command, *flags.split()]) == 0
    facts = dict(line.split("\t") for line in capsys.readouterr().out.splitlines())
    assert (facts["New samples"], facts["Pairs that replicate"]) == ("80", "16 of 27 (59.3%)")
    assert (facts["Pairs with opposite trends"], facts["Modules not preserved"]) == ("1", "2")
    assert pd.read_csv("pairs.csv")["replicates"].sum() == 16
    assert pd.read_csv("modules.tsv", sep="\t")["preserved"].tolist() == [True, False]
    assert "New table: falling" in Path("p.svg").read_text("utf-8")
