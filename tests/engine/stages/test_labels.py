"""`variable_labels`, on their way into a result."""

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pandas.testing import assert_frame_equal

import micscan
from micscan.results.folder.labels import without_placeholders
from tests import tables

pytestmark = pytest.mark.usefixtures("quick_nulls")
TABLE = tables.noise(30, 5)


def test_labels_follow_names_on_both_sides_and_may_repeat_or_be_missing(tmp_path):
    (path := tmp_path / "genes.tsv").write_text(
        "probe\tsymbol\nv4\tNa, total\nv9\tMYC\nv0\t007\nv1\tNA\nv3\t007\nv0\t007\n"
    )
    data, options = TABLE.iloc[:, :3], {"other": TABLE.iloc[:, 3:], "fdr": None}
    found = micscan.all_pairs(data, variable_labels=path, **options)
    assert list(found)[-3:] == ["n", "x_label", "y_label"]
    for end in "xy":
        expected = found[end].map({"v0": "007", "v3": "007", "v4": "Na, total"})
        assert found[f"{end}_label"].fillna("").tolist() == expected.fillna("").tolist()
    stored = micscan.scan(data, tmp_path / "out", variable_labels=path, **options)
    assert_frame_equal(stored.to_pandas(), found, check_dtype=False)


def test_labels_that_conflict_or_match_nothing_are_reported():
    with pytest.warns(micscan.MicscanWarning, match="several labels for 'v0'"):
        found = micscan.all_pairs(TABLE, fdr=None, variable_labels=[("v0", "A"), ("v0", "B")])
    assert set(found["x_label"].dropna()) == {"A"}
    with pytest.raises(micscan.MicscanError, match=r"starts with \('TP53', 'v0'\).* are 'v0'"):
        micscan.all_pairs(TABLE, variable_labels={"TP53": "v0"})


GENES, NUMBERS = [f"g{at}" for at in range(9)], [str(7150 + at) for at in range(9)]


@pytest.mark.parametrize(
    ("labels", "dropped"),
    [
        (GENES + ["0"] * 50 + ["?", "-1"], {"0", "?", "-1"}),
        (NUMBERS + ["0"] * 50 + ["-999"] * 2, {"0", "-999"}),
        (["kinase", "channel", "0.0"] * 9, {"0.0"}),
        (["0"] * 5, {"0"}),
        (GENES + ["7SK", "\N{GREEK SMALL LETTER BETA}", "39326"] * 50, set()),
        (NUMBERS + ["2099"] * 50, set()),
        (["0"] * 200 + ["1", "2", "X"] * 5, set()),
        (["+", "-"] * 9, set()),
        (["0", "1", "2"], set()),
    ],
    ids=[
        "symbols",
        "ids",
        "classes",
        "alone",
        "shared",
        "shared id",
        "clusters",
        "strands",
        "count",
    ],
)
def test_a_placeholder_is_told_from_a_label_that_many_share(labels, dropped):
    found = without_placeholders(pa.array([*labels, None])).to_pylist()
    assert found == [None if label in dropped else label for label in labels] + [None]


def test_a_placeholder_is_no_label_though_a_folder_holds_it(tmp_path, monkeypatch):
    options = {"variable_labels": {"v0": "MYC", "v1": "0", "v2": "0"}, "fdr": None}
    assert set(micscan.all_pairs(TABLE, **options).x_label.dropna()) == {"MYC"}
    monkeypatch.setattr("micscan.engine.stages.labels.without_placeholders", lambda given: given)
    stored = micscan.scan(TABLE, tmp_path, **options)
    assert "0" in pq.read_table(tmp_path / "labels.parquet")["label"].to_pylist()
    assert set(stored.to_pandas().x_label.dropna()) == {"MYC"}
    with pytest.raises(micscan.MicscanError, match="no variable '0'"):
        stored.neighbors("0")
