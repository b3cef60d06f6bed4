"""Text as people save it: the same table as the clean file, or a message with the cure."""

import bz2
import gzip
import io
import lzma
import os
import sys
import threading
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from micscan import MicscanError, MicscanWarning, _limits, read_table
from micscan.inputs.any_input import load
from micscan.inputs.files import streams

CLEAN = "id,Müller,b,c\nr1,1.5,-2,2000.25\nr2,0.25,,4\nr3,7,8.125,12345\n"
TABLE = pd.DataFrame(
    [[1.5, -2, 2000.25], [0.25, np.nan, 4], [7, 8.125, 12345]],
    index=["r1", "r2", "r3"],
    columns=["Müller", "b", "c"],
)
TABS, SEMICOLONS = CLEAN.replace(",", "\t"), CLEAN.replace(",", ";")
COMMAS = SEMICOLONS.replace(".", ",")
HEADER, BODY = CLEAN.split("\n", 1)


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def quoted(text, separator):
    rows = (line.split(separator) for line in text.splitlines())
    return "\n".join(",".join(f'"{cell}"' for cell in row) for row in rows)


SPELLINGS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": TABS.encode("utf-16"),
    "UTF-16 big-endian": ("\ufeff" + CLEAN).encode("utf-16-be"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-le"),
    "UTF-32": CLEAN.encode("utf-32"),
    "tabs": TABS,
    "semicolons": SEMICOLONS,
    "bars": CLEAN.replace(",", "|"),
    "aligned with spaces": CLEAN.replace(",,", ",NA,").replace(",", "   "),
    "Excel's separator line": "sep=:\n" + CLEAN.replace(",", ":"),
    "decimal commas": COMMAS,
    "decimal commas and tabs": COMMAS.replace(";", "\t"),
    "decimal commas and spaces": COMMAS.replace(";;", ";NA;").replace(";", " "),
    "decimal commas in quotes": quoted(COMMAS, ";"),
    "thousands commas": TABS.replace("2000", "2,000").replace("12345", "12,345"),
    "thousands points": COMMAS.replace("2000", "2.000").replace("12345", "12.345"),
    "thousands spaces": COMMAS.replace("2000", "2\xa0000").replace("12345", "12 345"),
    "exponents": CLEAN.replace("1.5", "+15E-1").replace("0.25,", ".25e0,"),
    "typographic minus": CLEAN.replace("-", "\N{MINUS SIGN}"),
    "full-width digits": CLEAN.replace("1.5", "\uff11\uff0e\uff15"),
    "dashes for units": CLEAN.replace("r1", ",-,-,-\nr1"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n  \n,,,\n"),
    "title": "Results\n\n" + CLEAN,
    "title with commas": "Results, by us, in May, 2024, final\n" + CLEAN,
    "padded title": "Results,,,\n" + CLEAN,
    "export details": "Exported,2024-01-02,,\nRows,3,,\nBy,me,v2,\n\n" + CLEAN,
    "group names above": ",treated,treated,control\n" + CLEAN,
    "comments": "# made, with, some, care\n#v2\n" + CLEAN.replace("r2", "# remark\nr2") + "# end\n",
    "commented header": "# A table\n#" + CLEAN,
    "R's short header": CLEAN.removeprefix("id,"),
    "R's write.table": '"Müller" "b" "c"\n"r1" 1.5 -2 2000.25\n"r2" .25 NA 4\n"r3" 7 8.125 12345',
    "empty corner": CLEAN.removeprefix("id"),
    "pandas' row numbers": TABLE.rename_axis("id").reset_index().to_csv(),
    "padded cells": CLEAN.replace(",", " ,\t").replace("\n", "\xa0\n "),
    "quoted cells": quoted(CLEAN, ","),
    "quoted and padded": quoted(CLEAN, ",").replace(",", ", "),
    "separator after each row": CLEAN.replace("\n", ",\n"),
    "separator after the header": f"{HEADER},\n{BODY}",
    "separator after the data": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "separator before each row": "," + CLEAN.replace("\n", "\n,"),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zstd": pa.compress(CLEAN.encode(), "zstd", asbytes=True),
    "zip": zipped(table=CLEAN),
} | {
    f"missing as {word}": CLEAN.replace(",,", f",{word},")
    for word in ("NA", "NaN", "nan", "#N/A", "N/A", "n/a", "null", "NULL", "None", "<NA>", ".", "?")
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_each_spelling_reads_as_the_clean_file(read, spelling):
    pd.testing.assert_frame_equal(read(SPELLINGS[spelling]), TABLE, check_exact=True)
    pd.testing.assert_frame_equal(read(SPELLINGS[spelling], variables="rows"), TABLE.T)


def test_a_windows_code_page_is_read_with_a_warning_that_names_the_flag(read):
    with pytest.warns(MicscanWarning, match="Line 1 is not UTF-8.*--encoding"):
        pd.testing.assert_frame_equal(read(CLEAN.encode("cp1252")), TABLE)
    assert list(read("ген,b\n1,2\n".encode("cp1251"), encoding="cp1251")) == ["ген", "b"]


# The text, the flag that its error names, the option that settles it, and the values then.
AMBIGUOUS = [
    ("a,3,1,2\nb,4,9,6\n", "--no-header", {"header": False}, [[3, 1, 2], [4, 9, 6]]),
    ("a,3,1,2\nb,4,9,6\n", "--header-line 1", {"header_line": 1}, [[4, 9, 6]]),
    ("1.5,oops,2.5\n1,2,3\n", "--no-header", {"header": False, "missing": "oops"}, None),
    ("a\tb\n1,234\t5\n", "--decimal", {"decimal": ","}, [[1.234, 5]]),
    ("a\tb\n1,234\t5\n", "--decimal", {"decimal": "."}, [[1234, 5]]),
    ("a;b\n1.234;5\n", "--decimal", {"decimal": ","}, [[1234, 5]]),
    ("a\n1,5\n2,5\n", "--decimal ,", {"decimal": ","}, [[1.5], [2.5]]),
    ("a,b\nc,e\n1,2\n3,4\n", "--header-line", {"header_line": 1}, [[1, 2], [3, 4]]),
    ("a,b\nc,e\n1,2\n3,4\n", "--header-line", {"header_line": 2}, [[1, 2], [3, 4]]),
    ("a,b\n1,1O\n2,3\n", "--missing", {"missing": ["1O"]}, [[1, np.nan], [2, 3]]),
    ("a,b\n1,1O\n2,3\n", "--ignore-columns", {"ignore_columns": "b"}, [[1], [2]]),
]


@pytest.mark.parametrize(("text", "flag", "options", "values"), AMBIGUOUS)
def test_an_ambiguous_file_names_the_flag_that_settles_it(read, text, flag, options, values):
    with pytest.raises(MicscanError, match=flag):
        read(text)
    np.testing.assert_array_equal(read(text, **options), values or [[1.5, np.nan, 2.5], [1, 2, 3]])


def test_any_other_separator_can_be_given(read):
    pd.testing.assert_frame_equal(read(CLEAN.replace(",", "~"), separator="~"), TABLE)
    pd.testing.assert_frame_equal(read(TABS, separator="tab"), TABLE)


@pytest.mark.parametrize("header", ["", "a b c"])
def test_numpys_savetxt_is_read_with_or_without_its_header(tmp_path, header):
    values = np.random.default_rng(0).normal(size=(5, 3))
    np.savetxt(tmp_path / "t", values, header=header)
    table = read_table(tmp_path / "t")
    assert list(table) == (header.split() or [0, 1, 2])
    np.testing.assert_array_equal(table, values)


@pytest.mark.parametrize(
    "header",
    [",7,3,9,1,4", "gene,0,0,1,1,2", "t,0,0.5,1,1.5,2", "x,area,1990,1991,1993,1992", "7,3,9,1,4"],
)
def test_a_header_of_numbers_is_recognised(read, header):
    table = read(f"{header}\na,5,1,4,2,3\nb,1,5,2,4,3\n", variables="rows")
    assert (list(table.index), list(table)) == (header.split(",")[-5:], ["a", "b"])


NAMES = [
    "NA",
    "0001",
    "1-Mar",
    "1e5",
    "null",
    "#12",
    "#N/A",
    "a,b",
    'say "x"',
    "5'",
    "x\ny",
    "TRUE",
]


def test_names_stay_as_typed(read):
    frame = pd.DataFrame(np.arange(144).reshape(12, 12) * 37 % 149 / 8, NAMES, NAMES)
    pd.testing.assert_frame_equal(read(frame.to_csv()), frame)
    pd.testing.assert_frame_equal(read(frame.to_csv(), variables="rows"), frame.T)
    assert list(read(frame.to_csv(index=False))) == NAMES


def test_a_row_that_is_commented_out_is_skipped_with_a_warning(read):
    with pytest.warns(MicscanWarning, match=r"line 3 \('# r2'\) as a comment"):
        pd.testing.assert_frame_equal(read(CLEAN.replace("r2", "# r2")), TABLE.drop("r2"))


def test_a_space_in_a_name_does_not_outweigh_tabs_under_a_short_header(read):
    assert list(read("a b\t12\nr1\t 5 \t 7 \nr2\t 6 \t 5 \n")) == ["a b", "12"]


def test_stray_quotes_do_not_swallow_rows(read):
    table = read('id,a,b\n"x,1,2\ny,3,4\nz",5,6\n')
    assert list(table.index) == ['"x', "y", 'z"']


@pytest.mark.parametrize("variables", ["columns", "rows"])
@pytest.mark.parametrize("word", ["1O.5", "12..3", "8,1.2", "1_0", "l2", "--3", "1q.5", "3.4e"])
def test_a_mistyped_number_is_reported_with_its_row_and_column(read, variables, word):
    with pytest.raises(MicscanError, match=rf"'{word}' in line 6 \('r3'\), column 'c', is not a"):
        read("Title\n\n" + TABS.replace("12345", word), variables=variables)


@pytest.mark.parametrize("variables", ["columns", "rows"])
@pytest.mark.parametrize("word", ["oops", "0x10", "<oops", "5%", "12 kg", "3+", "8140/3", "C50.9"])
def test_any_other_stray_word_makes_text_of_its_variable_alone(read, variables, word):
    with pytest.warns(
        MicscanWarning, match=r"as text.* in line 6 \('r3'\), column 'c'.*--categorical"
    ):
        found = read("Title\n\n" + TABS.replace("12345", word), variables=variables)
    assert list(found.select_dtypes(exclude="number")) == ["c" if variables == "columns" else "r3"]


def test_lines_are_counted_through_quoted_line_breaks(read):
    with pytest.raises(MicscanError, match="line 5"):
        read('id,a\n"x\ny",1\nz,2\nw,1O\n')


def test_one_mistyped_comma_does_not_turn_decimals_into_thousands(read):
    with pytest.raises(MicscanError, match="--decimal"):
        read("a\tb\n" + "7.597\t1.234\n" * 20 + "1,5\t2.345\n")


def test_a_number_can_mean_missing(read):
    table = read("a,b\n-999.0,1\n2,-999\n", missing=-999)
    np.testing.assert_array_equal(table, [[np.nan, 1], [2, np.nan]])


def test_text_booleans_dates_and_huge_integers_are_typed(write):
    table = load(
        write(
            "x,kind,ok,day,stamp,far\n"
            "0.5,cat,TRUE,2021-01-01,1700000000000000002,inf\n"
            "1.5,cat,false,2020/12/31 10:00,1700000000000000001,-Inf\n"
            "2.5,dog,NA,,,1e999\n"
        )
    )
    assert table.unusable == {1: "not numeric (text)"}
    assert table.codes[2:].tolist() == [[2, 1, 0], [2, 1, 0], [2, 1, 0], [2, 1, 2]]


@pytest.mark.parametrize(
    ("cells", "cure"),
    [
        ("11/01/2024 1/2/2024 3/2/2024", "2024-01-31"),
        ("$5 $6 $7", "plain"),
        ("lost lost 3", "--missing"),
    ],
)
def test_a_column_that_was_meant_as_numbers_is_not_lost_silently(read, cells, cure):
    text = "id,a,b,c\n" + "".join(f"r{i},1,2,{cell}\n" for i, cell in enumerate(cells.split()))
    for variables in ("columns", "rows"):
        with pytest.warns(MicscanWarning, match=f"line 2.*column 'c'.*{cure}"):
            read(text, variables=variables)


def test_a_row_of_totals_and_a_footnote_are_left_out_with_a_warning(read):
    with pytest.warns(MicscanWarning, match="'Total' in line 5 is the sum"):
        pd.testing.assert_frame_equal(read(CLEAN + "Total,8.75,6.125,14349.25\n"), TABLE)
    with pytest.warns(MicscanWarning, match="line 5.*footnote"):
        pd.testing.assert_frame_equal(read(CLEAN + "Source: us\n"), TABLE)


def test_a_column_with_no_name_is_kept_with_a_warning(read):
    with pytest.warns(MicscanWarning, match="Column 4 has values and no name"):
        assert list(read("Müller,b,c,\n" + BODY)) == ["b", "c", "column 4"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("# only\n", "empty"),
        (HEADER, "empty"),
        (CLEAN + "r4,1\n", "2 cells in line 5 and 4 were expected"),
        (CLEAN.replace("r2", "r,2"), "5 cells in line 3"),
        ("a,b\n1.5,2,3\n4.5,5,6\n", "3 cells in line 2 and 2 were expected"),
        (gzip.compress(CLEAN.encode())[:-9], "cut short"),
        (zipped(a=CLEAN, b=CLEAN), "archive of 2 files"),
        (zipped(a=CLEAN)[:50], "cut short"),
        (bytes(range(256)), "neither text nor"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", r"\.xlsx"),
        ('{"a": [1, 2],\n"b": [3, 4]}', "JSON"),
        ("<!DOCTYPE html><html>", "web page"),
        (CLEAN.encode("utf-16")[:-1], "not valid utf-16"),
    ],
    # Archives hold the time of day, and pytest-xdist's workers must agree on every id.
    ids=lambda value: "bytes" if isinstance(value, bytes) else None,
)
def test_a_broken_file_is_refused_with_its_name_and_the_cause(read, content, message):
    with pytest.raises(MicscanError, match=f"table.txt: .*{message}"):
        read(content)


@pytest.mark.parametrize(
    "options",
    [
        {"variables": "genes"},
        {"separator": "ab"},
        {"decimal": ";"},
        {"encoding": "klingon"},
        {"header": 0},
        {"header_line": 0},
        {"header_line": 99},
        {"pattern": "("},
        {"most_variable": 0},
        {"select": []},
        {"sheet": "one"},
        {"layer": "counts"},
    ],
)
def test_a_bad_option_is_named(read, options):
    with pytest.raises(MicscanError, match=next(iter(options))):
        read(CLEAN, **options)


def test_a_path_that_is_not_there_is_refused(tmp_path):
    with pytest.raises(MicscanError, match=r"absent\.csv: No such file"):
        read_table(tmp_path / "absent.csv")


def test_standard_input_is_read_even_when_compressed(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(SPELLINGS["gzip"])))
    pd.testing.assert_frame_equal(read_table("-"), TABLE)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="no named pipes here")
def test_a_pipe_is_read(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=(CLEAN.encode(),), daemon=True).start()
    pd.testing.assert_frame_equal(read_table(pipe), TABLE)


def test_a_decompression_bomb_is_refused_from_its_first_part(read, monkeypatch):
    monkeypatch.setattr(streams, "_PREDICT_FROM", 2**22)
    monkeypatch.setattr(_limits, "MAX_DECOMPRESSED_BYTES", 2**30)
    monkeypatch.setattr(_limits, "available_memory", lambda: 2**40)
    bomb = bz2.compress(b"0" * 2**24) * 20_000
    with pytest.raises(MicscanError, match="GiB and the limit is 1"):
        read(bomb)


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: zipped(a=content)])
def test_decompression_is_bounded_by_free_memory(read, monkeypatch, pack):
    monkeypatch.setattr(_limits, "available_memory", lambda: 10**5)
    with pytest.raises(MicscanError, match="of memory"):
        read(pack(b"0," * 10**5))
