"""Variables by their labels, and names from files, before a scan."""

import gzip

import anndata
import numpy as np
import pandas as pd
import pytest

import micscan
from micscan import MicscanError, MicscanWarning, read_table
from micscan.cli import main
from micscan.engine.entries.call import Call
from micscan.inputs.any_input import load
from micscan.inputs.name_lists import with_labels
from micscan.inputs.naming import Lookup

pytestmark = pytest.mark.usefixtures("quick_nulls")
IDS, SYMBOLS = [f"ENSG0000000{n}" for n in range(5)], ["TP53", "MYC", "Y_RNA", "Y_RNA", "SOX2"]
VAR = pd.DataFrame(
    {
        "is_filtered": False,
        "n_cells": [9, 8, 7, 6, 5],
        "biotype": "gene",
        "feature_name": pd.Categorical(SYMBOLS),
        "hgnc_id": [f"HGNC:{n}" for n in range(5)],
    },
    IDS,
)
TABLE = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 5)), columns=IDS).rename(
    "s{}".format
)


@pytest.fixture
def adata():
    return anndata.AnnData(TABLE, var=VAR.copy())


@pytest.fixture(autouse=True)
def _within(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def study(data, **options):
    usual = dict.fromkeys(("other", "sample_sheet", "sample_column", "adjust", "adjust_levels"))
    usual |= {"adjust_smooth": None, "adjust_depth": False, "adjust_components": 0}
    usual |= {"alpha": 0.6, "max_cells": None, "c": 5, "n_jobs": 1, "progress": False}
    return Call.checked(usual | options, data=data).study()


def test_a_name_comes_before_a_label_and_a_label_before_a_part():
    names = ["SOX10 (6663)", "TP53|7157", "ENSG01.12", "k__B;g__Dorea", "MYC (4609)", "p1", "p2"]
    lookup = Lookup([*names, "mass (kg)"], [None] * 5 + ["MYC", "p1", None])
    asked = ["SOX10", "6663", "TP53", "7157", "ENSG01", "Dorea", "g__Dorea", "MYC", "p1"]
    assert [lookup.meant(text) for text in asked] == [[at] for at in (0, 0, 1, 1, 2, 3, 3, 5, 5)]
    assert not any(text in lookup for text in ("SOX1", "kg", "k__B"))
    with pytest.raises(MicscanError, match="Did you mean 'SOX10'"):
        lookup.one("sox10", "None.")


def test_symbols_are_labels_however_an_anndata_comes(adata):
    adata.write_h5ad("cells.h5ad")
    for data in (adata, "cells.h5ad", read_table(adata), read_table("cells.h5ad")):
        table = load(data)
        assert (list(table.names), list(table.labels)) == (IDS, SYMBOLS)
        assert with_labels([table], "hgnc_id")[0].labels[1] == "HGNC:1"
    assert list(load(read_table(adata).iloc[:, [4, 0]]).labels) == ["SOX2", "TP53"]
    swapped = anndata.AnnData(
        TABLE.to_numpy()[:, :2], var=pd.DataFrame({"gene": IDS[:2]}, ["A", "B"])
    )
    assert load(swapped).labels is None


def test_a_10x_folder_keeps_its_names_and_knows_its_identifiers(tmp_path):
    VAR["feature_name"].to_csv("features.tsv", sep="\t", header=False)
    (tmp_path / "barcodes.tsv").write_text("AAAC\nAAAG\n")
    (tmp_path / "matrix.mtx").write_text(
        "%%MatrixMarket matrix coordinate integer general\n5 2 1\n4 1 7\n"
    )
    with pytest.warns(MicscanWarning, match="made unique"):
        table = load(read_table(tmp_path, select=[IDS[3], "MYC"]))
    assert (list(table.names), list(table.labels)) == (["MYC", "Y_RNA.1"], [None, "Y_RNA"])
    assert list(with_labels([table], "gene_ids")[0].labels) == [IDS[1], IDS[3]]


def test_a_result_has_columns_of_labels_only_if_they_are_asked_for(adata):
    options = {"against": "MYC", "fdr": None, "n_jobs": 1}
    assert "x_label" not in micscan.all_pairs(adata, **options)
    own = micscan.scan(adata, "out", **options)
    assert own.info["settings"]["against"] == [IDS[1]]
    assert list(own.neighbors("SOX2").filter(regex="label")) == []
    assert IDS[4] in own.neighbors("SOX2")[["x", "y"]].to_numpy()
    for labels in ("feature_name", None):  # the same scan, which keeps what it was given
        found = micscan.scan(adata, "out", variable_labels=labels, **options).to_pandas()
        assert set(found["x_label"]) | set(found["y_label"]) == set(SYMBOLS)
    with pytest.raises(MicscanError, match=r"not a file, nor a column.*'feature_name'"):
        study(adata, variable_labels="feature_names")


def test_a_file_wins_over_a_column_of_its_name(adata, tmp_path):
    (tmp_path / "feature_name").write_text(f"{IDS[0]},p53\n")
    assert study(adata, variable_labels="feature_name").data.labels[0] == "p53"


def test_a_shared_label_takes_all_its_variables_in_a_list(adata):
    shared = f"'Y_RNA' stands for '{IDS[2]}', '{IDS[3]}', and all were taken"
    with pytest.warns(MicscanWarning, match=shared):
        assert list(read_table(adata, select=["Y_RNA", "TP53"])) == [IDS[0], *IDS[2:4]]
    with pytest.warns(MicscanWarning, match=shared):
        assert study(adata, against="Y_RNA").settings.against == tuple(IDS[2:4])
    pairs = [("SOX2", "Y_RNA"), ("Y_RNA", "Y_RNA"), (IDS[0], "MYC")]
    with pytest.warns(MicscanWarning, match=shared):
        found = study(TABLE, pairs=pairs, variable_labels=dict(zip(IDS, SYMBOLS, strict=True)))
    assert np.column_stack(found.choice).tolist() == [[0, 1], [2, 3], [2, 4], [3, 4]]


@pytest.mark.parametrize(
    "write",
    [
        VAR.to_csv,
        lambda path: VAR.to_csv(path, sep="\t", index_label=False),
        lambda path: VAR.reset_index().iloc[:, [4, 0]].to_csv(path, index=False),
        lambda path: (
            VAR.reset_index().iloc[:, [2, 1, 4, 0]].to_csv(path, index=False, header=False)
        ),
        lambda path: VAR.to_parquet(path),
    ],
)
def test_the_columns_of_a_table_of_labels_are_told_by_their_content(write):
    write("labels")
    with pytest.warns(MicscanWarning, match="for their labels, such as 'TP53', 'MYC'"):
        assert list(with_labels([load(TABLE)], "labels")[0].labels) == SYMBOLS


def test_a_second_table_named_like_the_labels_does_not_turn_them_round():
    tables = [
        load(TABLE.iloc[:, :1]),
        load(TABLE.iloc[:, [0, 1, 4]].rename(columns=VAR["feature_name"])),
    ]
    data, other = with_labels(tables, VAR["feature_name"].reset_index())
    assert (list(data.labels), other.labels) == (["TP53"], None)


@pytest.mark.parametrize("columns", [1, 3])
def test_flags_and_counts_are_no_labels(columns):
    VAR.iloc[:, :columns].to_csv("labels.csv")
    with pytest.raises(MicscanError, match=r"no column that tells.*'is_filtered' holds 'False'"):
        with_labels([load(TABLE)], "labels.csv")


@pytest.mark.parametrize(
    "content",
    [
        b"MYC\nSOX2",
        b"\xef\xbb\xbfgene\r\nMYC \r\n\r\n# stem cells\r\nSOX2\r\nMYC\r\n",
        "MYC\nSOX2\n".encode("utf-16"),
        b"symbol,partner\nMYC,TP53\nSOX2,TP53\n",
        b'"","x"\n"1","MYC"\n"2","SOX2"\n',
        b"score;hit\n0,5;MYC\n0,7;SOX2\n",
        b"MYC, SOX2\n",
        gzip.compress(b"MYC\nSOX2\n", mtime=0),
    ],
    ids=["plain", "windows", "utf-16", "table", "R", "later", "line", "gzip"],
)
def test_a_list_of_names_comes_from_a_file(content, adata, tmp_path):
    (tmp_path / "genes").write_bytes(content)
    frame = read_table(adata, select=["@genes", "TP53"])
    assert list(frame) == [IDS[0], IDS[1], IDS[4]]
    assert frame.attrs["origin"]["selection"] == {"select": ["MYC", "SOX2", "TP53"]}


def test_names_that_the_table_lacks(adata, tmp_path):
    (path := tmp_path / "list").write_text("XIST\nMYC\nTP53 antisense\n")
    with pytest.warns(MicscanWarning, match="lacks 2 of the 3 names.*'XIST', 'TP53 antisense'"):
        assert study(adata, against="@list").settings.against == (IDS[1],)
    with pytest.raises(MicscanError, match="none of the names in list, for samples"):
        read_table(adata, samples="@list")
    with pytest.raises(MicscanError, match="neither a name in the table nor"):
        read_table(adata, select="@lost")
    path.write_text(f"{IDS[0]}\nage\n")
    with pytest.raises(MicscanError, match=r"for adjust .*'age'. Correct"):
        study(adata, adjust="@list")


def test_a_variable_of_that_very_name_comes_first(tmp_path):
    (tmp_path / "list").write_text(IDS[1])
    (table := TABLE.rename(columns={IDS[0]: "@list"})).to_csv("table.csv")
    assert list(read_table("table.csv", select="@list")) == ["@list"]
    assert study(table, against="@list").settings.against == ("@list",)


def test_flags_take_files_and_labels(tmp_path, capsys):
    TABLE.assign(sex=["f", "m"] * 15, site=list("aabbc") * 6).to_csv("table.csv")
    VAR["feature_name"].to_csv("labels.csv")
    lists = {"genes": "MYC\nSOX2\nTP53", "one": "MYC", "bad": "s0\ns1", "by": "sex", "at": "a\nb"}
    for name, content in lists.items():
        (tmp_path / name).write_text(content)
    flags = "--variable-labels labels.csv --select @genes --ignore-samples @bad --adjust @by"
    scan = f"scan table.csv {flags} --against @one --where site=@at --keep-all --n-jobs 1"
    assert main([*scan.split(), "-o", "out"]) == 0
    info = micscan.open_scan("out").info
    assert (info["pairs_tested"], info["samples"], info["settings"]["adjust"]) == (2, 22, ["sex"])
    assert main(f"pair table.csv MYC SOX2 {flags}".split()) == 0
    assert "y_label\tSOX2" in capsys.readouterr().out


def test_columns_to_ignore_come_from_a_file(tmp_path):
    (tmp_path / "list").write_text("\n".join(IDS[2:]))
    TABLE.to_csv("table.csv")
    assert list(read_table("table.csv", ignore_columns="@list")) == IDS[:2]


@pytest.mark.parametrize(("second", "labels"), [("MYC", ["TP53", "MYC"]), ("a gene", None)])
def test_a_gct_is_labelled_by_descriptions_that_are_symbols(second, labels, tmp_path):
    first = "TP53" if labels else "tumour protein"
    rows = f"Name\tDescription\ta\tb\ne1\t{first}\t1\t2\ne2\t{second}\t4\t3\n"
    (tmp_path / "genes.gct").write_text(f"#1.2\n2\t2\n{rows}")
    table = load("genes.gct")
    assert (table.labels if labels is None else list(table.labels)) == labels
    assert list(with_labels([table], "Description")[0].labels) == [first, second]
