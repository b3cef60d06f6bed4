"""Clinical tables: one odd column, or a header of several rows, does not stop the rest."""

import warnings

import numpy as np
import pandas as pd
import pytest

from micscan import MicscanError, MicscanWarning
from micscan.inputs.samples.sheet import read_sheet

AGES = [30.0 + 7 * i % 47 for i in range(24)]


def patients(**columns):
    frame = pd.DataFrame({"age": AGES, "score": np.sin(range(24)).round(2), **columns})
    return frame.rename(index="P{}".format).rename_axis("id")


def with_gaps(word):
    return [word if i % 3 == 0 else str(3 * i) for i in range(24)]


@pytest.fixture(params=["columns", "rows"])
def either(request, read):
    """Read a frame of samples by variables from a file that has it one way or the other."""
    turn = (lambda frame: frame.T) if request.param == "rows" else (lambda frame: frame)
    return lambda frame, **options: read(turn(frame).to_csv(), variables=request.param, **options)


@pytest.mark.parametrize("phrase", ["not performed", "QNS", "[Completed]", "hämolytisch"])
def test_a_phrase_that_recurs_among_numbers_is_missing(either, phrase):
    with pytest.warns(MicscanWarning, match=r"as missing, among the numbers of 'x'.*\(8\)") as said:
        found = either(patients(x=with_gaps(phrase)))
    assert phrase in str(said[0].message)
    np.testing.assert_array_equal(found["x"], np.array(with_gaps("nan"), float))
    pd.testing.assert_frame_equal(either(patients(x=with_gaps(phrase)), missing=phrase), found)


def test_a_phrase_recurs_in_any_case_and_spacing(either):
    cells = ["Too little", "too\N{NO-BREAK SPACE}little", *AGES[2:]]
    with pytest.warns(MicscanWarning, match="as missing"):
        assert either(patients(x=cells))["x"].count() == 22


def test_a_phrase_may_recur_in_one_sample(either):
    frame = patients(x=AGES[::-1]).astype(object)
    frame.loc["P5", ["age"]] = frame.loc["P6", ["x"]] = "clotted"
    with pytest.warns(MicscanWarning, match=r"'age', 'x': 'clotted' \(2\)"):
        assert either(frame).count().tolist() == [23, 24, 23]


def test_codes_and_words_are_text_and_cost_no_sample(either):
    text = {
        "site": ["02", "3C", "MP", "41"] * 6,
        "case": [f"A{i:02}F" if i % 4 == 0 else str(4000 + i) for i in range(24)],
        **{name: ["yes", "no", "no"] * 8 for name in "abcdef"},
    }
    found = either(patients(**text, days=with_gaps("'--")))
    assert found[list(text)].to_dict("list") == text
    assert (found["age"].tolist(), found["days"].count()) == (AGES, 16)


@pytest.mark.parametrize(
    "cells",
    [["X", "1", "2", "7"], ["174.9", "V10.3", "174.4", "175"], ["low", "mid", "high", "0"]],
)
def test_what_is_in_doubt_is_text_with_a_warning(either, cells):
    with pytest.warns(MicscanWarning, match="as text.*--missing.*--categorical"):
        assert either(patients(x=cells * 6))["x"].tolist() == cells * 6


def test_a_header_among_the_samples_still_stops_the_table(read):
    text = patients(x=AGES, y=AGES).to_csv()
    with pytest.raises(MicscanError, match="'age' in line 26"):
        read(text + text)


def test_with_variables_in_rows_a_column_of_codes_is_annotation(read):
    frame = pd.DataFrame(np.arange(96).reshape(24, 4) ** 2 % 89, columns=["s1", "s2", "s3", "s4"])
    frame = frame.rename(index="g{}".format).assign(where=["1", "17", "X"] * 8)
    with pytest.warns(MicscanWarning, match="left out as annotation.*'X'"):
        assert read(frame.to_csv(), variables="rows").shape == (4, 24)


def test_a_sheet_reads_phrases_as_missing_but_keeps_levels(write):
    frame = patients(x=with_gaps("refused"), dose=["control", "1", "10", "100"] * 6)
    with pytest.warns(MicscanWarning, match="of 'x': 'refused'"):
        sheet = read_sheet(write(frame.to_csv())).frame
    assert (sheet["x"].count(), sheet["x"].max()) == (16, 69)
    assert sheet["dose"].tolist() == frame["dose"].tolist()


@pytest.mark.parametrize(
    ("above", "below"),
    [
        ("", "id,age_at_diagnosis,score,x\nCDE_ID:1,CDE_ID:2,CDE_ID:,CDE_ID:4\n"),
        ("", "data_type,CON,CON,CON\n"),
        (",Age in years,A score,An x\n", "Unit,y,%,kg\nSuccess,1,1,1\nGroup,Body,,\nPart,,,\n"),
    ],
)
def test_further_rows_of_the_header_are_no_samples(read, write, above, below):
    frame = patients(x=AGES[::-1])
    header, rows = frame.to_csv().split("\n", 1)
    text = f"{above}{header.replace('id', 'Sample id') if above else header}\n{below}{rows}"
    pd.testing.assert_frame_equal(read(text), frame.rename_axis(None))
    assert read_sheet(write(text)).frame["age"].tolist() == AGES


def test_first_samples_with_odd_labels_or_no_values_stay(read):
    rest = patients().to_csv().split("\n", 1)[1]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Read as missing")
        assert len(read(f"id,age,score\ncontrol,40,0.5\nblank,,\n{rest}")) == 26
        assert len(read(f"id,age,score\nP98,lost,lost\n{rest}P99,lost,lost\n")) == 26


def test_a_tall_table_of_named_unrelated_columns_is_not_called_transposed(read):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.random((600, 3)), columns=["liver", "lung", "gut"])
    frame = frame.rename(index="K{}".format)
    assert read(frame.to_csv()).shape == (600, 3)
    with pytest.warns(MicscanWarning, match="transposed"):
        read(frame.add(5 * rng.random(600), axis=0).to_csv())
