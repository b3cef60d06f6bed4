import contextlib
import errno
import os

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from micscan import MicscanError
from micscan.results.exports import delimited, workbook
from micscan.results.queries import ranking as queries
from tests import scans


@pytest.fixture(autouse=True)
def several_batches(monkeypatch):
    monkeypatch.setattr(queries, "_BATCH_ROWS", 7)


@pytest.fixture(scope="module")
def odd(tmp_path_factory):
    data = scans.table(scans.ODD_NAMES)
    data.iloc[0, 0] = np.inf  # which leaves its Pearson's r undefined
    return scans.scan(data, tmp_path_factory.mktemp("exports") / "out")


@pytest.mark.parametrize("name", ["a.csv", "a.tsv", "a.csv.gz", "a.tsv.gz", "A.CSV"])
def test_text_holds_every_digit_and_every_name_but_disarms_formulas(odd, name, tmp_path):
    read = pd.read_csv(
        odd.export(tmp_path / name),
        sep="\t" if "tsv" in name else ",",
        keep_default_na=False,
        na_values=[""],
        converters=dict.fromkeys(odd.top(0).columns[2:], lambda text: float(text or "nan")),
    )
    expected = odd.to_pandas().replace({"=1+1": "'=1+1", "@SUM(A1)": "'@SUM(A1)"})
    assert expected["pearson"].isna().any()
    assert_frame_equal(read, expected, check_dtype=False, check_exact=True)
    assert [path.name for path in tmp_path.iterdir()] == [name]


@pytest.mark.parametrize("name", ["=A1", "+A1", "-A1", "@A1", " =A1", "\tA1", "\rA1", "-1+A1"])
def test_a_name_that_starts_like_a_formula_stays_text(name):
    assert delimited.cell(name).strip('"') == f"'{name}"


@pytest.mark.parametrize("name", ["-3", "-0.5", "HLA-A", "1-Mar"])
def test_other_names_are_untouched(name):
    assert delimited.cell(name) == name


def test_parquet_is_exact(odd, tmp_path):
    assert_frame_equal(pd.read_parquet(odd.export(tmp_path / "a.parquet")), odd.to_pandas())


def test_only_the_best_can_be_written(odd, tmp_path):
    path = tmp_path / "a.parquet"
    assert_frame_equal(pd.read_parquet(odd.export(path, top=9)), odd.top(9))
    odd.export(path, top_per_variable=1)
    assert_frame_equal(pd.read_parquet(path), odd.top(None, per_variable=1))


def test_graphml_has_a_named_node_for_each_variable_and_an_edge_for_each_pair(odd, tmp_path):
    graph = nx.read_graphml(odd.export(tmp_path / "a.graphml"))
    nodes = {name.replace("\\x07", "\x07"): node for node, name in graph.nodes(data="name")}
    assert sorted(nodes) == sorted(scans.ODD_NAMES)
    assert graph.number_of_edges() == len(odd)
    for row in odd.to_pandas().to_dict("records"):
        edge = graph.edges[nodes[row.pop("x")], nodes[row.pop("y")]]
        assert edge == {key: value for key, value in row.items() if not np.isnan(value)}


def test_graphml_keeps_sides_and_groups_apart(tmp_path):
    data, other = scans.table([1, 2]), scans.table([1])
    found = scans.scan(data, tmp_path / "out", other, groups=["a<", "b"] * 30)
    graph = nx.read_graphml(found.export(tmp_path / "a.graphml"))
    nodes = sorted((node["side"], node["name"]) for node in graph.nodes.values())
    assert nodes == [("data", "1"), ("data", "2"), ("other", "1")]
    assert sorted(group for *_, group in graph.edges(data="group")) == ["a<", "a<", "b", "b"]


def test_no_pairs_still_make_a_valid_file(odd, tmp_path):
    columns = list(odd.top().columns)
    assert list(pd.read_csv(odd.export(tmp_path / "a.csv", top=0))) == columns
    assert list(pd.read_parquet(odd.export(tmp_path / "a.parquet", top=0))) == columns
    assert len(nx.read_graphml(odd.export(tmp_path / "a.graphml", top=0))) == 0


@pytest.mark.parametrize("name", ["variables.parquet", "pairs/a.parquet", "pairs/../work/a.csv"])
@pytest.mark.parametrize("linked", [False, True])
def test_the_scans_own_files_are_never_written(odd, name, linked, tmp_path):
    folder = tmp_path / "link" if linked else odd.path
    if linked:
        with contextlib.suppress(OSError):
            folder.symlink_to(odd.path)
        if os.name == "nt" and not folder.exists():
            pytest.skip("symbolic links need a privilege on Windows, and wine 8 makes none")
    with pytest.raises(MicscanError, match="scan's own files"):
        odd.export(folder / name)


def test_a_full_disk_leaves_the_old_file_and_no_litter(odd, tmp_path, monkeypatch):
    def full(lines):
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "a.csv").write_text("old")
    monkeypatch.setattr(delimited, "utf8", full)
    with pytest.raises(MicscanError, match="No space left"):
        odd.export(tmp_path / "a.csv")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a.csv": "old"}


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("a.xls", r"End it in one of \.csv"),
        ("no/a.csv", "folder that exists"),
        ("d.csv", "not an"),
    ],
)
def test_a_bad_target_is_explained(odd, name, message, tmp_path):
    (tmp_path / "d.csv").mkdir()
    with pytest.raises(MicscanError, match=message):
        odd.export(tmp_path / name)


def test_a_workbook_keeps_names_as_text_and_explains_its_columns(odd, tmp_path):
    book = openpyxl.load_workbook(odd.export(tmp_path / "a.xlsx"))
    (header, *rows), notes = book.worksheets[0].rows, dict(book.worksheets[1].values)
    assert {(cell.data_type, cell.number_format) for row in rows for cell in row[:2]} == {
        ("s", "@")
    }
    read = pd.DataFrame(
        [[cell.value for cell in row] for row in rows], columns=[cell.value for cell in header]
    )
    expected = odd.to_pandas().replace({"bell\x07 & <b>": r"bell\x07 & <b>"})
    assert_frame_equal(
        read.replace(r"\s+$", "", regex=True),
        expected.replace(r"\s+$", "", regex=True),
        check_dtype=False,
        rtol=1e-15,
        atol=0,
    )
    assert notes["Methods"] == odd.methods().splitlines()[0]
    assert set(expected) < set(notes)


def test_more_pairs_than_a_sheet_holds_are_refused_at_once(odd, tmp_path, monkeypatch):
    best = len(odd.top(None, per_variable=1))
    monkeypatch.setattr(workbook, "_MOST_ROWS", best)
    with pytest.raises(MicscanError, match=r"66 were asked for.*top \(--top\)"):
        odd.export(tmp_path / "a.xlsx")
    assert not list(tmp_path.iterdir())
    for fewer in ({"top": best}, {"top_per_variable": 1}):
        assert len(pd.read_excel(odd.export(tmp_path / "a.xlsx", **fewer))) == best


def test_a_workbook_blames_the_temporary_folder_when_that_is_full(odd, tmp_path, monkeypatch):
    writer = pytest.importorskip("openpyxl.worksheet._writer")

    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(writer.WorksheetWriter, "write_row", full)
    with pytest.raises(MicscanError, match=r"No space left on device\. Set TMPDIR") as caught:
        odd.export(tmp_path / "pairs.xlsx")
    assert str(tmp_path) not in str(caught.value)
    assert list(tmp_path.iterdir()) == []
