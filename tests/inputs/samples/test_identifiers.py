"""Finding the column of labels, and labels that are spelled apart."""

import io

import numpy as np
import pandas as pd
import pytest

from micscan import MicscanError, MicscanWarning
from micscan.inputs.any_input import load
from micscan.inputs.samples.matching import align, label_samples, sheet_for
from tests.groups import split

ORDER = [3, 0, 5, 1, 4, 2]
X = [0.5, 1.5, 2.5, 3.5, 4.5, 5.5]
LABELS = ["s1", "s2", "s3", "s4", "s5", "s6"]
DATA = pd.DataFrame({"x": X}, LABELS)


def shuffled(**columns):
    return pd.DataFrame(columns).iloc[ORDER].reset_index(drop=True)


def check_aligned(data, other, name=None):
    data, other = align(load(data), load(other), name)
    assert data.values(list(data.names).index("x")).tolist() == X
    assert other.values(list(other.names).index("y")).tolist() == X
    return list(data.names), list(other.names)


@pytest.mark.parametrize("form", ["pandas", "polars", "file"])
@pytest.mark.parametrize("labels", [LABELS, [101, 102, 103, 104, 105, 106]])
def test_frames_with_no_index_are_matched_by_their_column_of_labels(write, form, labels):
    frames = pd.DataFrame({"x": X, "Mouse": labels}), shuffled(cage=list("aabbcc"), y=X, tag=labels)
    if form == "polars":
        frames = map(pytest.importorskip("polars").from_pandas, frames)
    elif form == "file":
        frames = [write(frame.to_csv(index=False), f"{i}.csv") for i, frame in enumerate(frames)]
    assert check_aligned(*frames) == (["x"], ["cage", "y"])


def test_the_column_that_overlaps_wins_over_the_one_named_like_labels(write):
    sheet = shuffled(patient=list("pqrstu"), y=X, tube=LABELS)
    for source in (sheet, write(sheet.to_csv(index=False)), write(sheet.to_csv(), "r.csv")):
        check_aligned(DATA, source)
        assert sheet_for(load(DATA), source)["y"].tolist() == X


def test_filtered_frames_go_by_their_labels_and_not_their_row_numbers():
    data = pd.DataFrame({"x": [9, *X], "sample": ["s0", *LABELS]})
    check_aligned(data[data.x < 9], shuffled(y=X, sample=LABELS))


def test_numbers_under_a_plain_name_are_matched_with_a_warning():
    numbers = [11, 25, 32, 47, 58, 63]
    with pytest.warns(MicscanWarning, match="matched by its column 'k'"):
        check_aligned(pd.DataFrame({"x": X, "k": numbers}), shuffled(k=numbers, y=X))


def test_measurements_that_two_tables_share_are_no_labels():
    ranks = pd.DataFrame({"x": X, "a": range(6), "b": ORDER})
    assert check_aligned(ranks, pd.DataFrame({"y": X, "a": ORDER, "b": range(6)}))[1] == list("yab")
    assert check_aligned(ranks[["x", "a"]], pd.DataFrame({"y": X, "a": range(6)}))[1] == list("ya")


def test_shared_numbers_overrule_neither_labels_nor_the_order_of_arrays():
    other = pd.DataFrame({"y": X, "day": ORDER}, [*LABELS[:5], "s9"])
    with pytest.warns(MicscanWarning, match="share 5"):
        assert list(align(load(DATA.assign(day=range(6))), load(other))[1].names) == ["y", "day"]
    _, second = align(load(np.c_[range(6), X]), load(np.c_[ORDER, X]))
    assert second.values(1).tolist() == X


def test_two_columns_that_fit_equally_are_asked_about():
    sheet = shuffled(y=X, tumour=LABELS, normal=LABELS[::-1])
    with pytest.raises(MicscanError, match=r"'tumour' and 'normal'.*--sample-column"):
        check_aligned(DATA, sheet)
    check_aligned(DATA, sheet, "tumour")
    with pytest.raises(MicscanError, match=r"'tumor', and no table.*'tumour'"):
        label_samples(load(DATA), "tumor", sheet=sheet)


def test_labels_that_share_nothing_are_never_passed_over_in_silence(write):
    sheet = shuffled(sample=list("pqrstu"), y=X)
    with pytest.warns(MicscanWarning, match="by position.*'s1'.*'s'"):
        align(load(DATA), load(sheet))
    for source in (sheet, write(sheet.to_csv(index=False))):
        with pytest.raises(MicscanError, match=r"in common: data has 's1'.*sample_sheet has 's'"):
            sheet_for(load(DATA), source)


@pytest.mark.parametrize(
    ("ours", "theirs", "reason"),
    [
        ("Ab{}", "aB{}", "case"),
        ("a{}", " a{} ", "padding"),
        ("00{}", "{}", "leading zeros"),
        ("X{}.b", "{}-b", "make.names"),
        ("0{} b", "X0{}.b", "make.names"),
        ("D:\\runs\\a{}.raw", "a{}", "extension"),
    ],
)
def test_respelled_labels_are_matched_with_a_warning(ours, theirs, reason):
    data = DATA.set_axis([ours.format(i) for i in range(1, 7)])
    other = shuffled(y=X, tube=[theirs.format(i) for i in range(1, 7)])
    with pytest.warns(MicscanWarning, match=f"6 sample labels were matched.*{reason}"):
        check_aligned(data, other)


def test_a_respelling_that_is_not_one_to_one_matches_nothing():
    data = DATA.set_axis(["ab", "AB", "CD4+", "s4", "s5", "s6"])
    sheet = pd.DataFrame({"y": X[1:]}, ["Ab", "CD4-", "s4", "s5", "s6"])
    assert sheet_for(load(data), sheet)["y"].isna().tolist() == [True] * 3 + [False] * 3


QIIME = "#SampleID\tsite\ty\n#q2:types\tcategorical\tnumeric\n"
CBIOPORTAL = "#Sample ID\tSite\tY\n#Id\tIts site\tIts y\n"
CBIOPORTAL += "#STRING\tSTRING\tNUMBER\n#1\t1\t1\nSAMPLE_ID\tsite\ty\n"


@pytest.mark.parametrize("head", [QIIME, QIIME.replace("#SampleID", "sample-id"), CBIOPORTAL])
def test_the_extra_header_rows_of_a_sheet_are_skipped(write, head):
    text = head + "".join(f"{LABELS[i]}\tgut\t{X[i]}\n" for i in ORDER)
    frames = (pd.read_csv(io.StringIO(text), sep="\t", index_col=index) for index in (None, 0))
    for source in (write(text), *frames):
        assert check_aligned(DATA, source)[1] == ["site", "y"]
        assert sheet_for(load(DATA), source).to_dict("list") == {"site": ["gut"] * 6, "y": X}


def test_a_qiime_sheet_is_found_under_a_title(write):
    text = "Our samples\n" + QIIME + "s1\tgut\t0.5\ns2\tskin\t1.5\n"
    assert list(sheet_for(load(DATA[:2]), write(text))) == ["site", "y"]


def test_a_sheets_columns_are_typed_and_absent_samples_are_gaps(write):
    text = "id;age;ok;dose\ns2;61,5;TRUE;None\ns1;unknown;FALSE;low\ns9;4;TRUE;NA\n"
    found = sheet_for(load(DATA[:3]), write(text))
    np.testing.assert_array_equal(found[["age", "ok"]], [[np.nan, 0], [61.5, 1], [np.nan] * 2])
    assert found["dose"].fillna("").tolist() == ["low", "None", ""]


def groups_of(data, groups):
    return {label: positions.tolist() for label, positions in split(load(data), groups)}


def test_groups_may_be_a_frame_and_may_label_the_table():
    sheet = shuffled(arm=list("uuuvvv"), tube=LABELS, patient=list("pqrpqr"))
    assert groups_of(DATA, sheet) == {"u": [0, 1, 2], "v": [3, 4, 5]}
    table = label_samples(load(DATA.reset_index()), None, groups=sheet.set_index("tube")["arm"])
    assert (list(table.names), list(table.samples)) == (["x"], LABELS)


def test_groups_that_differ_by_case_or_padding_are_one_but_genotypes_are_not():
    with pytest.warns(MicscanWarning, match="'Liver'.*'liver '"):
        found = groups_of(DATA, ["liver ", "Liver", "Liver", "Lung", "Lung", "Lung"])
    assert found == {"Liver": [0, 1, 2], "Lung": [3, 4, 5]}
    assert list(groups_of(DATA, ["AA", "Aa", "aa"] * 2)) == ["AA", "Aa", "aa"]


def test_an_accent_is_the_same_however_it_is_stored():
    whole, apart = "c\u00f4lon", "co\u0302lon"
    with pytest.warns(MicscanWarning, match="encoding were taken as one"):
        assert groups_of(DATA, [whole] * 5 + [apart]) == {whole: [0, 1, 2, 3, 4, 5]}
    other = shuffled(y=X, tube=[apart, *LABELS[1:]])
    with pytest.warns(MicscanWarning, match="1 sample labels were matched.*encoding"):
        check_aligned(DATA.rename({"s1": whole}), other)
