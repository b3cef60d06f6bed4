import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from micscan import MicscanError, MicscanWarning
from micscan.inputs.any_input import load
from micscan.inputs.samples.matching import align, sheet_for, take
from tests.groups import split

COUNTED = pd.Series([10.0, 11, 12, 13, 14])
LABELLED = COUNTED.set_axis(list("abcde"))


def aligned(data, other):
    return [table.values(0).tolist() for table in align(load(data), load(other))]


def groups_of(data, groups):
    return [(label, positions.tolist()) for label, positions in split(load(data), groups)]


@pytest.mark.parametrize("series", [COUNTED, LABELLED])
@pytest.mark.parametrize("order", [[3, 0, 4, 1, 2], slice(None, None, -1)])
def test_a_shuffled_table_is_matched_by_label(series, order):
    assert aligned(series, series.iloc[order]) == [list(series)] * 2
    assert aligned(series.iloc[order], series) == [list(series.iloc[order])] * 2


@pytest.mark.parametrize("series", [COUNTED, LABELLED])
def test_partial_overlap_is_reported(series):
    with pytest.warns(MicscanWarning, match="share 3.*2 only in other"):
        assert aligned(series[series > 11], series) == [[12, 13, 14]] * 2


def test_labels_from_a_file_match_the_same_numbers_in_a_frame():
    assert aligned(pd.Series([1, 2], ["7", "5"]), pd.Series([2, 1], [5, 7])) == [[1, 2]] * 2
    assert aligned(pd.Series([1, 2], ["1", "0"]), pd.Series([2, 1])) == [[1, 2]] * 2


@pytest.mark.parametrize("other", [COUNTED, COUNTED.to_numpy()])
def test_an_unlabelled_side_is_matched_by_position(other):
    assert aligned(LABELLED[::-1], other) == [list(COUNTED[::-1]), list(COUNTED)]


def test_a_file_with_no_labels_is_not_matched_to_labels_silently(write):
    with pytest.warns(MicscanWarning, match="by position.*--id-column"):
        aligned(write("x\n1\n2\n3\n4\n5\n"), LABELLED)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (LABELLED.set_axis(list("vwxyz")), "no sample label in common"),
        (LABELLED.set_axis(list("abcdd")), "other has duplicate sample labels.*'d'"),
        (np.arange(4), "data has 5 samples and other has 4"),
    ],
)
def test_samples_that_cannot_be_matched_are_an_error(other, message):
    with pytest.raises(MicscanError, match=message):
        aligned(LABELLED, other)


def test_equal_labels_need_no_matching_even_with_repeats():
    repeated = COUNTED.set_axis(list("aabbc"))
    assert aligned(repeated, repeated) == [list(COUNTED)] * 2


@pytest.mark.parametrize(
    "groups",
    [
        list("yxyxz"),
        np.array(list("yxyxz")),
        pd.Categorical(list("yxyxz")),
        pd.Series(list("yxyxz")),
        pd.Series(list("zxyxyq"), index=list("edcbaf")),
        dict(zip("edcba", "zxyxy", strict=True)),
    ],
)
def test_groups_come_in_order_of_first_appearance(groups):
    assert groups_of(LABELLED, groups) == [("y", [0, 2]), ("x", [1, 3]), ("z", [4])]


def test_groups_follow_a_shuffled_frame():
    assert groups_of(COUNTED[::-1], pd.Series([1, 1, 1, 2, 2])) == [(2, [0, 1]), (1, [2, 3, 4])]


def test_samples_with_no_group_are_left_out_with_a_warning():
    with pytest.warns(MicscanWarning, match="2 of 5 samples have no group.*'b', 'e'"):
        assert groups_of(LABELLED, {"a": 1, "b": None, "c": 1, "d": 2}) == [(1, [0, 2]), (2, [3])]


@pytest.mark.parametrize(
    "groups", ["tissue", [1, 2], np.ones((5, 2)), [None] * 5, [[1]] * 5, {9: 1}]
)
def test_unusable_groups_are_an_error(groups):
    with pytest.raises(MicscanError, match="group"):
        groups_of(LABELLED, groups)


@given(
    arrays(float, (7, 4), elements=st.sampled_from([np.nan, -1, 0, 1, 2, 3])),
    st.lists(st.integers(0, 6), min_size=1, max_size=9),
)
def test_taking_samples_equals_loading_only_those(array, positions):
    taken, direct = take(load(array), np.array(positions)), load(array[positions])
    for field in ("codes", "levels", "offsets"):
        np.testing.assert_array_equal(getattr(taken, field), getattr(direct, field), strict=True)


@pytest.mark.parametrize("levels", [("tumour", "normal", "normal"), (1, 2, 2), (0.5, 1.5, 2.5)])
def test_a_sheet_with_no_header_keeps_its_first_sample(levels, tmp_path):
    table = load(pd.DataFrame({"x": range(6)}, list("abcdef")))
    path = tmp_path / "groups.txt"
    path.write_text("".join(f"{s}\t{g}\n" for s, g in zip("fedcba", levels * 2, strict=True)))
    assert sheet_for(table, path)["1"].tolist() == list(levels * 2)[::-1]
    assert sum(len(samples) for _, samples in split(table, path)) == 6


def test_a_header_may_be_one_of_its_own_levels(tmp_path):
    (path := tmp_path / "groups.csv").write_text("id,treatment\na,treatment\nb,control\n")
    table = load(pd.DataFrame({"x": [1, 2]}, list("ab")))
    assert list(sheet_for(table, path)) == ["treatment"]


def test_tables_that_share_too_few_samples_blame_the_labels():
    data, other = (load(pd.DataFrame({"x": range(5)}, list(each))) for each in ("abcde", "efghi"))
    with pytest.raises(MicscanError, match=r"share 1, too few.*'a'.*'f'.*--sample-column"):
        align(data, other)
