"""`variable_labels`, on their way into a result."""

import pytest
from pandas.testing import assert_frame_equal

import micscan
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
