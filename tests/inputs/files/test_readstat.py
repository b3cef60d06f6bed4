"""The files of Stata, SAS and SPSS."""

import datetime
import gzip
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest

from micscan import MicscanError, MicscanWarning, read_table
from micscan.inputs.any_input import load
from micscan.inputs.files.dispatch import read_encoded
from micscan.inputs.files.options import Reading
from micscan.inputs.samples.sheet import read_sheet

pyreadstat = pytest.importorskip("pyreadstat")

GAP = np.nan
TABLE = pd.DataFrame({"ID": [11.0, 12, 13], "AGE": [1.5, GAP, 0], "SITE": ["x", "", "x"]})
WRITERS = {
    "dta": pyreadstat.write_dta,
    "old dta": lambda frame, path: frame.to_stata(path, write_index=False, version=114),
    "sav": pyreadstat.write_sav,
    "zsav": lambda frame, path: pyreadstat.write_sav(frame, path, compress=True),
    "por": pyreadstat.write_por,
    "xpt": partial(pyreadstat.write_xport, file_format_version=5),
    "xpt 8": pyreadstat.write_xport,
}


@pytest.fixture
def save(tmp_path):
    def save(kind, frame, **options):
        WRITERS[kind](pd.DataFrame(frame), str(tmp_path / "table"), **options)
        return tmp_path / "table"

    return save


def cells(column):
    return column.astype(object).where(column.notna(), None).tolist()


@pytest.mark.parametrize("kind", WRITERS)
def test_each_format_is_told_from_its_content(save, read, kind):
    path = save(kind, TABLE)
    for table in (read_table(path), read(gzip.compress(path.read_bytes()))):
        assert list(table.index) == ["11", "12", "13"]
        assert (cells(table["AGE"]), cells(table["SITE"])) == ([1.5, None, 0], ["x", None, "x"])
    assert read_sheet(path).frame["ID"].tolist() == [11, 12, 13]


@pytest.mark.parametrize("kind", WRITERS)
def test_a_file_that_is_cut_short_is_refused(save, read, kind):
    values = np.random.default_rng(0).normal(size=(100, 3))
    content = save(kind, pd.DataFrame(values, columns=list("ABC"))).read_bytes()
    with pytest.raises(MicscanError, match="cut short"):
        read(content[:-400])


def test_a_transport_file_of_two_tables_is_refused(save, read):
    content = save("xpt", TABLE).read_bytes()
    with pytest.raises(MicscanError, match="holds 2 tables"):
        read(content + content[240:])


def test_nhanes_has_its_respondents_and_its_western_text(save, read):
    frame = {"SEQN": [73557.0, 73558, 73559], "LBXTC": [0, 7777, 1.5]}
    content = save("xpt", frame, column_labels=[None, "Level (#g/L)"]).read_bytes()
    table = read(content := content.replace(b"#", b"\xb5"), missing="7777")
    assert (table.index[0], cells(table["LBXTC"])) == ("73557", [0, None, 1.5])
    with pytest.raises(MicscanError, match="--encoding"):
        read(content, encoding="utf-8")


@pytest.mark.parametrize(("encoding", "label"), [(None, "µg"), ("cp1251", "µg"), ("koi8-r", "╣g")])
def test_variables_keep_their_labels(save, write, encoding, label):
    content = save("xpt", TABLE, column_labels=["Subject", "#g", None]).read_bytes()
    table = read_encoded(write(content.replace(b"#", b"\xb5")), Reading(encoding=encoding))
    assert list(table.labels) == [label, None]


def test_statas_lettered_gaps_are_missing(save):
    frame = {"age": [30, "a", 50, "z"], "sex": [1, 2, "a", 1]}
    path = save(
        "dta",
        frame,
        missing_user_values={"age": ["a", "z"], "sex": ["a"]},
        variable_value_labels={"sex": {1: "male", 2: "female", "a": "refused"}},
    )
    table = read_table(path)
    assert cells(table["age"]) == [30, None, 50, None]
    assert cells(table["sex"]) == ["male", "female", None, "male"]
    assert "declares missing are missing: in 'age', 'sex'" in table.attrs["notes"][1]


def test_spss_declares_missing_ranges_and_levels_of_measurement(save):
    frame = {"age": [30, 97, 50.5, -1], "site": [3.0, 1, 2, 9], "pain": [3.0, 1, 2, 2]}
    codes = {1: "z", 2: "y", 3: "x", 9: "unknown"}
    path = save(
        "sav",
        frame,
        missing_ranges={"age": [{"lo": 97, "hi": 99}, -1], "site": [9]},
        variable_value_labels={"site": codes, "pain": codes},
        variable_measure={"site": "nominal", "pain": "ordinal"},
    )
    table = read_table(path)
    assert cells(table["age"]) == [30, None, 50.5, None]
    assert cells(table["site"]) == ["x", "z", "y", None]
    for frame in (table, read_sheet(path).frame):
        assert (frame["site"].cat.ordered, frame["pain"].cat.ordered) == (False, True)


def test_labelled_codes_keep_their_order_but_are_levels_in_a_sheet(save):
    labels = {"pain": {0: "None", 1: "mild", 2: "bad", 3: "bad", 9: "refused"}}
    path = save("dta", {"pain": [2, 0, 1, 3, 9]}, variable_value_labels=labels)
    table = read_table(path)
    assert cells(table["pain"]) == ["bad (2)", "None", "mild", "bad (3)", "refused"]
    assert "9 ('refused') in 'pain'" in table.attrs["notes"][-1]
    assert load(table).codes.tolist() == [[3, 1, 2, 4, 5]]
    for spelling in ("9", "Refused"):
        table = read_table(path, missing=spelling)
        assert cells(table["pain"])[3:] == ["bad (3)", None]
        assert "refused" not in str(table.attrs["notes"])
    assert not read_sheet(path).frame["pain"].cat.ordered


@pytest.mark.parametrize(
    ("values", "codes", "gaps"),
    [
        ([20, 45, 70, 999], {999: "unknown"}, [999]),
        ([20, 40, 60, 72, 99, -1], {99: "refused", -1: "not asked"}, [99, -1]),
        ([1, 2, 3, 4, 5, 9], {1: "never", 5: "always", 9: "no answer"}, [9]),
        ([20, 45, 89, 90], {90: "90 or over"}, []),
        ([1, 2, 3, 4, 5, 6, 7], {1: "never", 7: "always"}, []),
        ([0, 900, 950, 1000], {0: "no income"}, []),
    ],
)
def test_a_measurement_loses_only_labelled_values_that_lie_apart(save, values, codes, gaps):
    path = save("dta", {"x": values}, variable_value_labels={"x": codes})
    table = read_table(path)
    assert cells(table["x"]) == [None if value in gaps else value for value in values]
    for gap in gaps:
        assert f"{gap} ({codes[gap]!r}) in 'x'" in table.attrs["notes"][-1]
        with pytest.warns(MicscanWarning, match="lie apart"):
            read_sheet(path)


@pytest.mark.parametrize("kind", ["dta", "sav", "xpt"])
def test_dates_are_dates(save, kind):
    days = [datetime.date(2020, 3, 1), None, datetime.date(1950, 1, 2)]
    table = read_table(save(kind, {"DAY": days, "X": [1.5, 2, 3]}))
    assert cells(table["DAY"]) == [day and pd.Timestamp(day) for day in days]


def test_variables_may_be_in_rows(save):
    frame = {"gene": ["a", "b"], "s1": [1.5, 2], "s2": [3.0, 1], "s3": [0.5, 7]}
    table = read_table(save("dta", frame), variables="rows", ignore_samples="s2")
    assert table.to_dict() == {"a": {"s1": 1.5, "s3": 0.5}, "b": {"s1": 2, "s3": 7}}
    with pytest.raises(MicscanError, match="does not apply to a Stata file"):
        read_table(save("dta", frame), sheet="x")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\x1c" + bytes(7) + b"ENCRYPTEDSAV" + bytes(99), "encrypted"),
        (b"**COMPRESSED** " * 9, "CPORT"),
        (bytes(12) + b"\xc2\xea\x81\x63" + bytes(999), "catalogue"),
        (bytes(12) + b"\xc2\xea\x81\x60" + bytes(999), "cannot be read as a SAS file"),
    ],
    ids=range(4),
)
def test_what_cannot_be_read_is_named(read, content, message):
    with pytest.raises(MicscanError, match=message):
        read(content)


def test_a_missing_extra_gives_the_install_command(save, monkeypatch):
    path = save("dta", TABLE)
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(ImportError, match=r"\.\[readstat\]"):
        read_table(path)
