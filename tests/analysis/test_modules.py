import io
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import micscan
from micscan import MicscanError
from micscan.analysis.networks.communities import mended
from micscan.analysis.networks.scores import first_components
from micscan.cli import main
from tests import scans
from tests.forms import store_as_sparse

SAMPLES, SIZES = 150, {"a": 36, "b": 27, "c": 21}


def planted():
    """Three factors, each behind lines, parabolas and sines; noise; and a sheet."""
    random, columns = np.random.default_rng(0), {}
    factors = {name: random.uniform(-1, 1, SAMPLES) for name in SIZES}
    for name, factor in factors.items():
        shapes = (factor, factor**2, np.sin(4 * factor))
        for at in range(SIZES[name]):
            columns[f"{name}{at}"] = random.normal(stats.zscore(shapes[at % 3]), 0.2)
    columns |= {f"z{at}": random.random(SAMPLES) for at in range(12)} | {"zflat": 0.0}
    data = pd.DataFrame(columns).rename(index="s{}".format)
    data.iloc[:3, 0] = np.nan
    sheet = {"weight": factors["b"], "site": random.choice(list("pqr"), SAMPLES), "lab": "one"}
    return data, pd.DataFrame(sheet, data.index)


DATA, SHEET = planted()


@pytest.fixture(scope="module")
def scan(tmp_path_factory):
    return scans.scan(DATA, tmp_path_factory.mktemp("modules") / "out", sample_sheet=SHEET)


@pytest.fixture(scope="module")
def found(scan):
    return scan.modules()


def letters(modules):
    members = modules.members
    return members.name.str[0].groupby(members.module).agg("".join).to_dict()


def test_members_of_every_shape_share_a_module_and_noise_has_none(found):
    assert letters(found) == {0: "z" * 13, 1: "a" * 36, 2: "b" * 27, 3: "c" * 21}
    assert repr(found) == "<Modules: 3, with 84 of 97 variables>"


def test_each_run_gives_the_same_and_small_modules_can_be_dropped(scan, found):
    again = scan.modules(min_size=22)
    assert len(again) == 2
    assert_frame_equal(again.members[:63], found.members[:63], check_exact=True)


def test_a_hub_is_the_summed_mic_within_the_module(scan, found):
    members, pairs = found.members.set_index("name"), scan.to_pandas()
    ends = members.module[pairs.x].to_numpy(), members.module[pairs.y].to_numpy()
    inside = pairs[(ends[0] == ends[1]) & (ends[0] > 0)].melt("mic_e", ["x", "y"])
    sums = inside.groupby("value").mic_e.sum().reindex(members.index, fill_value=0)
    assert members.hub.to_numpy() == pytest.approx(sums.to_numpy())
    assert list(found.summary.hub) == list(members.groupby("module").hub.idxmax()[1:])


def test_the_edges_are_rows_of_the_scan_and_reach_every_member(scan, found):
    assert len(found.edges.merge(scan.to_pandas())) == len(found.edges)
    for module, own in found.members.query("module > 0").groupby("module"):
        edges = found.edges[found.edges.module == module]
        assert {*edges.x, *edges.y} == set(own.name)


def test_a_score_is_the_first_component_of_the_normal_scores(found):
    own = DATA[found.members.query("module == 1").name]
    normal = stats.norm.ppf((own.rank() - 0.5) / own.count())
    normal = np.nan_to_num(stats.zscore(normal, nan_policy="omit"))
    left, strengths, _ = np.linalg.svd(normal, full_matrices=False)
    first = stats.zscore(left[:, 0] * np.sign(left[:, 0] @ normal[:, 0]))
    assert found.scores[1].to_numpy() == pytest.approx(first, abs=1e-8)
    assert found.summary.variance_share[0] == pytest.approx(strengths[0] ** 2 / (normal**2).sum())
    assert list(found.scores.index) == list(DATA.index)


def spearmans(data, modules):
    """SciPy's, for each variable in a module."""
    placed = modules.members.query("module > 0")
    pairs = zip(placed.name, placed.module, strict=True)
    columns = ((data[name], modules.scores[module].to_numpy()) for name, module in pairs)
    return [stats.spearmanr(*each, nan_policy="omit").statistic for each in columns]


def test_membership_is_spearmans_coefficient_with_the_score(found):
    members = found.members
    assert list(members)[-1] == "membership"
    assert list(members.membership.dropna()) == pytest.approx(spearmans(DATA, found))
    assert list(members.membership.isna()) == list(members.module == 0)


@pytest.mark.usefixtures("quick_nulls")
@pytest.mark.parametrize("sparse", [False, True])
def test_members_against_the_hub_are_negative_whatever_their_kind(sparse, tmp_path, monkeypatch):
    if sparse:
        store_as_sparse(monkeypatch)
    random = np.random.default_rng(0)
    factor = random.normal(size=120)
    data = pd.DataFrame({f"up{at}": random.poisson(np.exp(2 * factor - 1)) for at in range(5)})
    data = data.assign(hub=-factor, twin=-factor, ill=factor > 0.5).astype(float)
    data.loc[::7, "up0"] = data.loc[55:, "up1"] = np.nan
    text = {"ill": np.where(data.ill, "yes", "no"), "grade": pd.qcut(factor, 3).astype(str)}
    found = scans.scan(data.assign(**text), tmp_path, categorical=True).modules(resolution=0.3)
    members = found.members.set_index("name").membership
    assert (members.iloc[0] > 0.9, (members < 0).sum(), np.isnan(members.grade)) == (True, 6, True)
    wanted = pd.Series(spearmans(data.assign(grade=factor), found), members.index).drop("grade")
    assert members.drop("grade").to_dict() == pytest.approx(wanted.to_dict())


def test_traits_are_a_scan_of_the_scores_against_the_sheet(found):
    options = {"fdr": None, "categorical": True, "n_jobs": 1}
    expected = micscan.all_pairs(found.scores, SHEET[["weight", "site"]], **options)
    assert_frame_equal(found.traits, expected)
    best = found.summary.set_index("module").loc[2]
    assert (best.trait, best.trait_q_value < 1e-6) == ("weight", True)


@pytest.mark.usefixtures("quick_nulls")
def test_a_group_and_two_tables_have_modules_without_the_adjusted_trait(tmp_path):
    data, other = (
        DATA[[f"{m}{3 * at}" for m in "ab" for at in own]] for own in ((1, 2, 3), (4, 5))
    )
    options = {"sample_sheet": SHEET, "adjust": "site", "groups": ["g", "h", "h"] * 50}
    scan = scans.scan(data, tmp_path / "out", other, **options)
    found = scan.modules(group="h")
    assert (letters(found), found.group) == ({1: "aaaaa", 2: "bbbbb"}, "h")
    assert list(found.scores.index) == list(DATA.index[np.arange(SAMPLES) % 3 > 0])
    assert set(found.traits.y) == {"weight"}
    graph = nx.read_graphml(scan.export(tmp_path / "a.graphml", modules=found))
    assert {group for *_, group in graph.edges(data="group")} == {"h"}
    for call in (scan.modules, lambda: scan.export(tmp_path / "a.graphml", modules=True)):
        with pytest.raises(MicscanError, match="--group"):
            call()


@pytest.mark.usefixtures("quick_nulls")
def test_noise_has_no_module_though_every_pair_was_kept(tmp_path):
    noise = np.random.default_rng(0).random((40, 30))
    found = scans.scan(noise, tmp_path / "out").modules()
    assert (len(found), found.members.module.any()) == (0, False)
    assert found.scores.empty & found.traits.empty & found.summary.empty & found.edges.empty


def factors(sizes, unrelated, shared=0.0):
    """Members of each factor, all of which follow one more this strongly; and noise."""
    random = np.random.default_rng(0)
    signals = np.repeat(random.normal(size=(100, len(sizes))), sizes, axis=1)
    signals += shared * random.normal(size=(100, 1))
    return np.hstack([random.normal(signals, 0.5), random.normal(size=(100, unrelated))])


@pytest.mark.usefixtures("quick_nulls")
@pytest.mark.parametrize(
    ("sizes", "unrelated", "shared"),
    [([12], 100, 0), ([60, 15], 0, 0), ([40], 0, 0), ([20, 20, 20, 20], 0, 1.5)],
    ids=["one among noise", "one far larger", "one alone", "four under a pattern that all follow"],
)
def test_the_planted_modules_are_found_whatever_share_they_hold(sizes, unrelated, shared, tmp_path):
    members = micscan.scan(factors(sizes, unrelated, shared), tmp_path, n_jobs=1).modules().members
    planted = np.repeat([*range(1, len(sizes) + 1), 0], [*sizes, unrelated])
    assert list(members.sort_values("name").module) == list(planted)


@pytest.mark.usefixtures("quick_nulls")
@pytest.mark.parametrize("sheet", [SHEET, None], ids=["sheet", "none"])
def test_traits_are_tested_and_corrected_as_the_scans_pairs_were(sheet, tmp_path):
    options = {"trend": True, "correction": "bonferroni"}
    found = scans.scan(DATA.iloc[:, ::3], tmp_path, sample_sheet=sheet, **options).modules()
    options |= {"fdr": None, "categorical": True, "n_jobs": 1}
    expected = micscan.all_pairs(found.scores, SHEET[["weight", "site"]], **options)
    assert "p_trend" in expected
    assert_frame_equal(found.traits, expected[: 0 if sheet is None else None])


@pytest.mark.parametrize("share", [0.3, 0.7])
@pytest.mark.usefixtures("quick_nulls")
def test_a_score_rises_with_the_later_of_its_hubs_two_levels(share, tmp_path):
    ill = np.arange(60) < 60 * share
    table = pd.DataFrame({"ill": np.where(ill, "yes", "no"), "heat": ill + np.arange(60) % 7 / 9})
    scan = scans.scan(table, tmp_path, categorical=True)
    ((score, *_),) = first_components(scan._folder, [np.arange(2)])
    assert score[ill].min() > score[~ill].max()


def test_a_chain_of_pairs_is_no_module():
    communities, rows = np.repeat([1, 2], 8), np.arange(16)
    linked = np.abs(rows - rows[:, None]) == 1
    linked[:8, :8] = ~np.eye(8, dtype=bool)
    modules = mended(communities, np.zeros(16, int), lambda sets: 2 * [linked @ np.eye(3)[sets]])
    assert list(modules) == [1] * 8 + [0] * 8


@pytest.mark.parametrize(("version", "group"), [(1, None), (2, "treated")])
def test_older_folders_have_modules(version, group):
    old = micscan.open_scan(Path(__file__).parents[1] / "fixtures" / f"format-{version}.scan")
    found = old.modules(min_size=2, group=group or old.info["groups"][0])
    assert len(found.summary) == len(found) == found.scores.shape[1] > 0


def test_graphml_nodes_carry_their_module(scan, found, tmp_path):
    graph = nx.read_graphml(scan.export(tmp_path / "a.graphml", top_per_variable=1, modules=found))
    read = {node["name"]: node["module"] for node in graph.nodes.values()}
    assert read == found.members.set_index("name").module.drop("zflat").to_dict()


def test_the_command_prints_the_summary_and_writes_the_members(scan, found, tmp_path, capsys):
    assert main(["modules", str(scan.path), "-o", str(tmp_path / "members.csv")]) == 0
    assert_frame_equal(pd.read_csv(io.StringIO(capsys.readouterr().out), sep="\t"), found.summary)
    assert_frame_equal(pd.read_csv(tmp_path / "members.csv"), found.members)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda scan: scan.modules(neighbors=0), "neighbors must be"),
        (lambda scan: scan.modules(resolution=float("nan")), "resolution must be above 0"),
        (lambda scan: scan.modules(min_size=1), "min_size must be"),
        (lambda scan: scan.modules(group="a"), "no groups"),
        (lambda scan: scan.export("a.csv", modules=True), r"holds modules.*\.graphml"),
        (lambda scan: scan.export("a.graphml", modules="yes"), "modules must be True"),
    ],
)
def test_a_bad_argument_is_named(scan, call, message):
    with pytest.raises(MicscanError, match=message):
        call(scan)
