"""`describe`, and `explain` for the best pairs and for labels that repeat."""

import io
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import micscan
from micscan import MicscanError, MicscanWarning
from micscan.cli import main
from tests import scans

pytestmark = pytest.mark.usefixtures("quick_nulls_throughout")
AGE = '=age, "<b>"'
DATA, SHEET = scans.with_sheet()
DATA = DATA.assign(twin=DATA.a.round(1).where(np.arange(len(DATA)) % 9 > 0))
SHEET = SHEET.drop(columns="smoker").rename(columns={"age": AGE})
SHEET["guess"] = (SHEET[AGE] + np.random.default_rng(1).normal(0, 9, len(SHEET)))[10:]
LABELS = {"a": "A", "twin": "A", "c": "C", "flat": "C", "b": "B", "d": "B"}


@pytest.fixture(scope="module")
def scan(tmp_path_factory, quick_nulls_throughout):
    options = {"categorical": True, "variable_labels": LABELS, "fdr": 1e-4}
    return scans.scan(DATA, tmp_path_factory.mktemp("describe"), sample_sheet=SHEET, **options)


@pytest.fixture(scope="module")
def rows(scan):
    return scan.top(None, describe=True)


def words(column):
    return column.astype(object).fillna("").tolist()


def one_by_one(scan, rows):
    """The columns that explain each row."""
    each = (scan.explain(row["x"], row["y"], row.get("group")) for _, row in rows.iterrows())
    return [list(found.column[found.explains]) for found in each]


def test_each_pair_is_described_as_it_is_alone(scan, rows):
    assert_frame_equal(rows.drop(columns=["shape", "explained_by"]), scan.to_pandas())
    causes = one_by_one(scan, rows)
    assert words(rows.explained_by) == [next(iter(each), "") for each in causes]
    assert [AGE, "guess"] in causes
    ends = zip(rows.x, rows.y, strict=True)
    shapes = [micscan.pair(DATA[x], DATA[y], categorical=True).shape or "" for x, y in ends]
    assert words(rows["shape"]) == shapes
    assert {"U", "rising", "falling", ""} <= set(shapes)
    shares = scan.explain()
    wanted = {name: np.mean([name in each for each in causes]) for name in shares.column}
    assert shares.set_index("column").share.to_dict() == pytest.approx(wanted)
    assert list(shares.column) == ["sex", AGE, "guess", "site"]
    assert set(shares.attrs["left_out"]) == {"tube", "patient_id", "lab"}


def test_small_steps_give_the_same_and_show_their_progress(scan, rows, monkeypatch, capsys):
    monkeypatch.setattr("micscan.analysis.descriptions._MOST_ROWS", 3)
    monkeypatch.setattr("micscan.analysis.descriptions.has_audience", lambda: True)
    monkeypatch.setattr("micscan.analysis.explaining.many_pairs._MOST_CELLS", 3 * len(DATA))
    assert_frame_equal(scan.top(None, describe=True), rows)
    assert "Describing: 100%" in capsys.readouterr().err
    assert words(scan.neighbors("c", describe=True).explained_by) == [AGE]


@pytest.mark.parametrize("ending", ["csv", "parquet", "xlsx", "graphml"])
def test_every_format_holds_the_descriptions(scan, rows, ending, tmp_path):
    path, keys = scan.export(tmp_path / f"a.{ending}", describe=True), ["shape", "explained_by"]
    if ending == "graphml":
        read = pd.DataFrame(each for *_, each in nx.read_graphml(path).edges(data=True))
        read = read.sort_values(["mic_e", "tic_e"], ascending=False)
    else:
        read = {"csv": pd.read_csv, "parquet": pd.read_parquet, "xlsx": pd.read_excel}[ending](path)
    wanted = rows[keys].replace(AGE, "'" * (ending == "csv") + AGE)
    assert [words(read[key]) for key in keys] == [words(wanted[key]) for key in keys]
    assert scan.export(tmp_path / f"none.{ending}", top=0, describe=True).exists()


def test_groups_of_two_adjusted_tables_are_each_described_alone(tmp_path):
    other = DATA[["b", "d"]].set_axis([7, 8], axis=1)
    options = {"sample_sheet": SHEET[["sex", AGE]], "adjust": AGE, "groups": [0, 1] * 75}
    scan = scans.scan(DATA[["a"]], tmp_path, other, **options)
    rows = scan.top(describe=True)
    assert words(rows.explained_by) == ["sex", "sex", "", ""]
    assert one_by_one(scan, rows) == [["sex"], ["sex"], [], []]
    for group, pairs in ((None, 4), (1, 2)):
        shares = scan.explain(group=group)
        assert (shares.column[0], shares.share[0], shares.attrs["pairs"]) == ("sex", 0.5, pairs)


def test_without_a_sheet_or_a_pair_nothing_is_explained(tmp_path):
    bare = scans.scan(DATA[["a", "b"]], tmp_path / "bare")
    assert [words(each) for _, each in bare.top(describe=True).iloc[:, -2:].items()] == [
        ["falling"],
        [""],
    ]
    with pytest.raises(MicscanError, match="needs a sample sheet"):
        bare.explain()
    empty = scans.scan(DATA[["a", "c"]], tmp_path / "empty", sample_sheet=SHEET, min_mic=0.9)
    assert list(empty.top(describe=True))[-2:] == ["shape", "explained_by"]
    assert empty.explain().share.isna().tolist() == [True] * 4


@pytest.mark.parametrize("version", [1, 2, 3])
def test_older_folders_are_described(version):
    old = micscan.open_scan(Path(__file__).parents[1] / "fixtures" / f"format-{version}.scan")
    assert old.top(3, describe=True)["shape"].notna().any()


def test_labels_that_repeat_stand_for_their_only_kept_pair(scan):
    for asked, taken in ((("B", "C"), ["d", "c"]), (("A", "A"), ["a", "twin"])):
        with pytest.warns(MicscanWarning, match="taken as {!r} with {!r}".format(*taken)):
            assert scan.explain(*asked).attrs["pair"] == taken
    with pytest.raises(MicscanError, match=r"any of 2 pairs that were kept.*'a' with 'b'"):
        scan.explain("A", "B")
    with pytest.raises(MicscanError, match="'A' could be any of 2 variables"):
        scan.explain("A", "c")


def test_the_commands_print_the_same(scan, rows, capsys, tmp_path):
    def printed(*arguments):
        assert main([arguments[0], str(scan.path), *arguments[1:]]) == 0
        return pd.read_csv(io.StringIO(capsys.readouterr().out), sep="\t")

    assert words(printed("top", "--describe")["shape"]) == words(rows["shape"])
    assert list(printed("explain").share) == pytest.approx(list(scan.explain().share))
    one = printed("explain", "--plot", str(tmp_path / "a.svg"), "B", "C")
    assert one.column[0] == f"'{AGE}"
    for wrong, cure in ((["a"], "Name two variables"), (["--plot", "a.svg"], "draws one pair")):
        assert main(["explain", str(scan.path), *wrong]) != 0
        assert cure in capsys.readouterr().err
