"""Cells as laboratories write them."""

import numpy as np
import pandas as pd
import pytest

from micscan import MicscanError, MicscanWarning


def text(cells):
    return "id\ta\tb\n" + "".join(f"r{i}\t{i}.25\t{cell}\n" for i, cell in enumerate(cells))


@pytest.mark.parametrize(
    "gap", ["-", "\N{EN DASH}", "n.d.", "ND", "#DIV/0!", "#WERT!", "[Not Available]"]
)
def test_a_laboratorys_gap_is_missing_with_a_note(read, gap):
    found = read(text([gap, gap, 3]))
    np.testing.assert_array_equal(found["b"], [np.nan, np.nan, 3])
    assert found.attrs["notes"][-1] == f"Read 2 cells as missing: {gap!r} (2)."


@pytest.mark.parametrize("least", [0.2, 0, -3])
def test_limits_tie_beyond_every_number_of_their_variable(read, least):
    cells = ["<0.01", "< 0.5", "<LOD", "BLQ", least, 7, ">5", ">ULOQ"]
    for found in (
        read(text(cells)),
        read("id," + ",".join("stuvwxyz") + "\nb," + ",".join(map(str, cells)), variables="rows"),
    ):
        assert found["b"].rank(method="dense").tolist() == [1, 1, 1, 1, 2, 3, 4, 4]
        assert np.isfinite(found["b"]).all()


def test_a_limit_can_be_made_missing_without_its_number(read):
    np.testing.assert_array_equal(read(text(["<1", 1, 2]), missing="<1")["b"], [np.nan, 1, 2])


def test_among_words_such_cells_are_words(read):
    assert read(text(["-", "+", "ND"]))["b"].tolist() == ["-", "+", "ND"]


def test_percentages_are_numbers_unless_fractions_stand_beside_them(read):
    assert read(text(["5%", "12.5 %", 0]))["b"].tolist() == [5, 12.5, 0]
    with pytest.warns(MicscanWarning, match="as text.*'5%' in line 2"):
        assert read(text(["5%", 0.07, 0.5]))["b"].tolist() == ["5%", "0.07", "0.5"]


@pytest.mark.parametrize(
    "cells",
    [
        ("13/01/2024", "2/3/2024"),
        ("01/13/2024", "3/2/2024"),
        ("13.01.2024 00:00", "02.03.2024"),
        ("13-Jan-2024", "2-Mar-2024"),
        ("January 13, 2024", "Mar 2, 2024 12:00 AM"),
        ("2024-1-13", "2024-03-02"),
    ],
)
def test_dates_are_read_in_the_one_order_that_makes_all_valid(read, cells):
    found = read(text([*cells, "-"]))["b"]
    assert found.tolist() == [pd.Timestamp(2024, 1, 13), pd.Timestamp(2024, 3, 2), pd.NaT]


@pytest.mark.parametrize("bad", ["soon", "2024-02-31"])
def test_the_cell_that_is_no_date_is_the_one_blamed(read, bad):
    with pytest.warns(MicscanWarning, match=f"'{bad}' in line 4"):
        read(text(["2024-01-01", "2024-01-02", bad]))


def test_every_offending_spelling_is_named_at_once(read):
    with pytest.raises(MicscanError, match=r"3 such cells: '1O' \(2\), '2..5'"):
        read(text([1, "1O", 2, "2..5", 3, "1O", *range(10)]))


def test_one_comma_among_small_decimals_is_not_taken_for_thousands(read):
    with pytest.raises(MicscanError, match="'5,125' in line 3"):
        read(text([3.5, "5,125", 2]))
    assert read(text([3.5, "5,125", 2]), decimal=".")["b"].max() == 5125
    assert read(text([870, "5,125", 2]))["b"].max() == 5125


def test_a_point_among_counts_is_not_taken_for_a_decimal(read):
    counts = "id\tn\na\t974\nb\t1.011\nc\t12.500\n"
    with pytest.raises(MicscanError, match=r"'1\.011'.*--decimal"):
        read(counts)
    assert read(counts, decimal=",")["n"].tolist() == [974, 1011, 12500]
    assert read(counts.replace("974", "0"))["n"].tolist() == [0, 1.011, 12.5]


@pytest.mark.parametrize(
    "units",
    ["unit,a,b,c", ",mmol/L,,", ",kg,cm,%", "id,[\N{MICRO SIGN}M],(score),10^9/L", ",,titre,"],
)
def test_a_row_of_units_is_skipped_with_a_note(read, units):
    found = read(f"id,x,y,z\n{units}\nr1,1,2,3\nr2,4,5,6\n")
    assert (list(found), list(found.index)) == (list("xyz"), ["r1", "r2"])
    assert "Skipped line 2" in found.attrs["notes"][1]


def test_names_that_look_like_units_and_samples_with_no_values_stay(read):
    found = read(",soil,soil,leaf\nid,Mg,K,m\nr1,n.d.,n.d.,n.d.\nr2,1,2,3\nr3,2,2,5\nr4,,,\n")
    assert (list(found), len(found)) == (["Mg", "K", "m"], 4)


@pytest.mark.parametrize(
    "note", ["Values in mmol/L,,", ",,\nTwo words,,", "Note:,see text,", "*,,"]
)
def test_a_padded_footnote_is_left_out_with_a_note(read, note):
    found = read(f"id,x,y\nr1,1,2\nr2,4,5\n{note}\n")
    assert (len(found), "footnote" in found.attrs["notes"][1]) == (2, True)
