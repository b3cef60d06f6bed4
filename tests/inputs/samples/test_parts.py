"""Sample labels that share only a start or an end."""

import numpy as np
import pandas as pd
import pytest

from micscan import MicscanError, MicscanWarning
from micscan.inputs.any_input import load
from micscan.inputs.samples.matching import align, sheet_for

NUMBERS = list(range(1, 13))
SHUFFLED = np.random.default_rng(0).permutation(NUMBERS).tolist()


def series(form, numbers=NUMBERS):
    """Each sample's value is its number, so a right match has equal values."""
    labels = pd.Index([form.format(n, 13 - n) for n in numbers], name="sample")
    return pd.Series(numbers, labels, float)


def aligned(left, right):
    return [table.values(0).tolist() for table in align(load(left), load(right))]


@pytest.mark.parametrize(
    ("one", "other", "part"),
    [
        ("TCGA-AB-{0:04}-01A-11R-A{1}-07", "TCGA-AB-{0:04}", "start"),
        ("TCGA.AB.{0:04}.01A", "tcga-ab-{0:04}", "start"),
        ("TCGA-AB-{0:04}-01A-11R-A{1}-07", "TCGA-AB-{0:04}-01A-21-B{0}-20", "start"),
        ("S{0}_Abundance", "S{0}", "start"),
        ("S{0}T", "S{0}", "start"),
        ("10{0}_S{1}_L001", "10{0}", "start"),
        ("plate{1}.P{0}", "P{0}", "end"),
        ("Mouse_{0}", "{0}", "end"),
        ("rna_P{0}", "protein_P{0}", "code"),
        ("Area: P{0} (raw)", "P{0}", "code"),
    ],
)
def test_labels_that_match_one_to_one_are_matched_with_a_warning(one, other, part):
    for left, right in ((one, other), (other, one)):
        with pytest.warns(MicscanWarning, match=f"12 match one to one by their {part}, such as"):
            assert aligned(series(left), series(right, SHUFFLED)) == [NUMBERS] * 2


@pytest.mark.parametrize(
    ("left", "right", "why"),
    [
        (
            pd.concat([series("P{0}-tumour"), series("P{0}-normal", [5])]),
            series("P{0}"),
            "'P5' in .* could be any of 'P5-tumour', 'P5-normal'.*--sample-pattern",
        ),
        (pd.concat([series("A{0}"), series("B{0}")]), series("{0}"), "could be any of 'A1', 'B1'"),
        (series("S{0}", range(1, 10)), series("S{0}0", range(1, 10)), "more. Label them alike"),
        (series("P{0}_rna"), series("P{0}", range(10, 30)), "Only 3 of 12 .* may be chance"),
        (series("S{0}_S{1}"), series("S{0}"), "could be 'S.*' or 'S"),
        (series("control_{0}"), series("treated_{0}"), "share only a number"),
        (series("2020-{0:02}-15"), series("2020-{0:02}-20"), "share only a number"),
        (series("{0}.5"), series("{0}"), "more. Label them alike"),
        (series("S{0}"), series("{0}").rename_axis(None), "more. Label them alike"),
        (series("P{0} CD4+"), series("P{0} CD4-").iloc[:2], "Label them alike"),
    ],
)
def test_nothing_is_guessed(left, right, why):
    for sides in ((left, right), (right, left)):
        with pytest.raises(MicscanError, match=f"no sample label in common.*{why}"):
            aligned(*sides)


def test_a_sample_of_another_kind_is_left_out_where_the_rest_agree_in_kind():
    left = series("P{0}-01-rna")
    right = pd.concat([series("P{0}-01-dna", NUMBERS[1:]), series("P{0}-11-dna", [1])])
    with pytest.warns(MicscanWarning) as caught:
        assert aligned(left, right) == [NUMBERS[1:]] * 2
    assert "1 only in other ('P1-11-dna')" in str(caught[1].message)


def test_a_sheet_is_matched_by_whichever_column_starts_the_labels():
    sheet = pd.DataFrame({"tube": [f"t{n}x" for n in NUMBERS], "age": np.array(SHUFFLED) / 2})
    sheet["who"] = [f"P{n}" for n in SHUFFLED]
    table = load(series("P{0}_rna"))
    with pytest.warns(MicscanWarning, match="such as 'P1_rna' and 'P1'"):
        assert (2 * sheet_for(table, sheet)["age"]).tolist() == NUMBERS
    with pytest.raises(MicscanError, match="Both 'who' and 'twin'"):
        sheet_for(table, sheet.assign(twin=sheet["who"].to_numpy()[::-1]))
