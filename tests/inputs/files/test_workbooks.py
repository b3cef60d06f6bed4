"""The choice of a workbook's sheet, and the workbooks other than .xlsx."""

import io
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from micscan import MicscanError, MicscanWarning, read_table
from micscan.inputs.samples.sheet import read_sheet

pytest.importorskip("openpyxl")
pytest.importorskip("python_calamine")

XLS = Path(__file__).parents[2] / "fixtures" / "table.xls"  # from make_xls.py beside it


def ods(rows, manifest=""):
    def cell(value):
        kind, text = f'"float" office:value="{value}"', "rounded"
        if isinstance(value, str):
            kind, text = '"string"', value
        text = f"<text:p>{text}</text:p>"
        return f"<table:table-cell office:value-type={kind}>{text}</table:table-cell>"

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    body = f'<table:table table:name="data">{body}</table:table>'
    body = f"<office:body><office:spreadsheet>{body}</office:spreadsheet></office:body>"
    spaces = "".join(
        f' xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        entry = f"<manifest:file-entry>{manifest}</manifest:file-entry>"
        archive.writestr("META-INF/manifest.xml", f"<manifest:manifest>{entry}</manifest:manifest>")
        tag = "office:document-content"
        archive.writestr("content.xml", f"<{tag}{spaces}>{body}</{tag}>")
    return content.getvalue()


def test_xls_is_read_as_xlsx_is():
    with pytest.warns(MicscanWarning, match=r"sheet 'data'. To read another \('README'\)"):
        table = read_table(XLS)
    assert list(table.index) == ["007", "s2", "s3"]
    np.testing.assert_array_equal(table[["a", "b"]], [[1.234, 2], [3, np.nan], [0.5, 1e-30]])
    assert table["day"].iloc[0] == pd.Timestamp("2020-01-03")


def test_ods_gives_the_values_and_not_what_is_shown(read):
    rows = [["A title"], [""], ["id", "a", "b"], ["s1", 1.234, 2], ["s2", 3, "NA"], ["s3", 0.5, 7]]
    table = read(ods(rows))
    assert list(table.index) == ["s1", "s2", "s3"]
    np.testing.assert_array_equal(table, [[1.234, 2], [3, np.nan], [0.5, 7]])
    rows[4][1] = "3..1"
    with pytest.raises(MicscanError, match=r"'3\.\.1' in row 5"):
        read(ods(rows))


def test_a_workbook_that_is_encrypted_or_cut_short_is_refused(read):
    old = XLS.read_bytes()
    for content, message in {
        old[:512] + "EncryptedPackage".encode("utf-16-le"): "encrypted",
        ods([[1]], "<manifest:encryption-data/>"): "encrypted",
        old[:2000]: "cut short",
        ods([[1]])[:-30]: "cut short",
    }.items():
        with pytest.raises(MicscanError, match=message):
            read(content)


def table(rows, numbers, words):
    values = np.random.default_rng(0).normal(size=(rows, numbers))
    frame = pd.DataFrame(values).add_prefix("v").rename("s{}".format)
    return frame.assign(**{f"w{place}": "word" for place in range(words)})


@pytest.mark.parametrize(
    ("shapes", "chosen"),
    [
        ([(30, 3, 4), (12, 2, 3), (12, 30, 0), (12, 30, 0)], 2),  # of features, then of samples
        ([(12, 8, 0), (60, 20, 0)], 0),  # a smaller table of measurements
        ([(30, 8, 4), (12, 8, 0)], 0),  # a clinical table, then its summary
    ],
)
def test_the_sheet_of_measurements_is_preferred_to_annotation(tmp_path, shapes, chosen):
    with pd.ExcelWriter(path := tmp_path / "t.xlsx") as writer:
        for place, shape in enumerate(shapes):
            table(*shape).to_excel(writer, sheet_name=f"page{place}")
    with pytest.warns(MicscanWarning, match=f"sheet 'page{chosen}'. To read another"):
        assert read_table(path).shape == table(*shapes[chosen]).shape
    with pytest.warns(MicscanWarning, match="sheet 'page0'"):
        assert len(read_sheet(path).frame) == shapes[0][0]
