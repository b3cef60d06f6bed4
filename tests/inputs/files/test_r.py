"""R's files. Those in tests/fixtures/r were written by tests/fixtures/make_r.R."""

import gzip
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from micscan import MicscanError, MicscanWarning, read_table
from micscan.inputs.samples.sheet import read_sheet

pytest.importorskip("rdata")

FILES = Path(__file__).parents[2] / "fixtures" / "r"
COUNTS = pd.DataFrame(
    [[1, 0, 3], [np.nan, 5, 0], [7, 2, 0], [4, 0, 9]],
    ["s1", "s2", "s3", "s4"],
    ["TP53", "MYC", "007"],
    dtype=float,
)


@pytest.mark.parametrize("name", ["matrix", "ascii", "bzip2", "xz"])
def test_a_matrix_keeps_its_names_and_its_integer_na(name):
    pd.testing.assert_frame_equal(read_table(FILES / f"{name}.rds", variables="rows"), COUNTS)


def test_the_options_apply_to_a_matrix():
    table = read_table(
        FILES / "matrix.rds", variables="rows", ignore_columns="s1", select="MYC", missing="0"
    )
    pd.testing.assert_frame_equal(table, COUNTS.iloc[1:, [1]].replace(0, np.nan))
    for option in ({"sheet": "x"}, {"layer": "x"}, {"header": False}):
        with pytest.raises(MicscanError, match="does not apply"):
            read_table(FILES / "matrix.rds", **option)


def test_a_tibble_keeps_every_kind_of_column():
    table = read_table(FILES / "tibble.rds")
    cells = table.astype(object).where(table.notna(), None).to_dict("list")
    day = pd.Timestamp
    assert cells == {
        "falling": [4, 3, 2, 1],
        "count": [1, None, 3, 9],
        "level": [0.5, 1.5, None, 2.5],
        "site": ["b", "a", None, "c"],
        "grade": ["low", "high", "mid", None],
        "day": [day("2020-01-01"), None, day("1969-12-31"), day("2020-03-01")],
        "time": [day(f"2020-01-01 10:00:0{second}") for second in range(4)],
        "smokes": [True, None, False, True],
        "town": ["Zürich", "Zürich", None, "NA"],
        "code": ["7", None, "7", "8"],
        "pair.1": [1, 2, 3, 4],
        "pair.2": [5, 6, 7, 8],
        "pain": ["bad", "mild", None, "none"],
    }
    assert list(table.index) == list(COUNTS.index)
    assert (table["grade"].max(), table["pain"].max()) == ("high", "bad")
    assert not table["site"].cat.ordered
    assert "'nested'" in table.attrs["notes"][-1]


def test_row_numbers_left_over_from_a_larger_frame_are_no_labels():
    assert list(read_table(FILES / "subset.rds").index) == ["s4", "s2", "s3"]


@pytest.mark.parametrize(
    ("name", "sheet"), [("sparse.rds", None), ("workspace.RData", "parts$triplets")]
)
def test_a_sparse_matrix_stays_sparse(name, sheet):
    table = read_table(FILES / name, variables="rows", sheet=sheet)
    pd.testing.assert_frame_equal(table.sparse.to_dense(), COUNTS.fillna(0))
    with pytest.warns(MicscanWarning, match="genes in rows"):
        read_table(FILES / name, sheet=sheet)


def test_a_workspace_gives_its_largest_table_or_the_one_named():
    path = FILES / "workspace.RData"
    with pytest.warns(MicscanWarning, match="object 'counts'.*'samples'.*--sheet"):
        pd.testing.assert_frame_equal(read_table(path, variables="rows"), COUNTS)
    with pytest.warns(MicscanWarning, match="object 'samples'"):
        assert list(read_sheet(path).frame) == ["id", "site"]
    assert read_table(path, sheet="parts$wide").shape == (4, 10)
    for sheet, message in {
        "count": "Did you mean 'counts'",
        "note": "no matrix or data frame named 'note'",
        "cells": "class 'Seurat'.*LayerData",
    }.items():
        with pytest.raises(MicscanError, match=message):
            read_table(path, sheet=sheet)


def test_a_seurat_object_is_refused_from_its_first_bytes(read):
    start = gzip.decompress((FILES / "seurat.rds").read_bytes())[:80]
    # Had it been decompressed to its end, the error would be that it is cut short.
    with pytest.raises(MicscanError, match=r"Seurat.*LayerData.*SingleCellExperiment"):
        read(gzip.compress(start + bytes(2**23), 1)[:-100])


@pytest.mark.parametrize("share", [0.1, 0.5, 0.99])
def test_a_file_that_is_cut_short_is_refused(read, share):
    content = gzip.decompress((FILES / "tibble.rds").read_bytes())
    with pytest.raises(MicscanError, match="cut short"):
        read(content[: int(share * len(content))])


def test_a_missing_extra_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "rdata", None)
    with pytest.raises(ImportError, match=r"\.\[r\]"):
        read_table(FILES / "matrix.rds")
