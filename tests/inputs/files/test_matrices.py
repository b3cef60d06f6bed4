"""Cell Ranger's .h5, Loom, BIOM, and folders of Zarr or Parquet."""

import json
import re
import sys
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from micscan import MicscanError, MicscanWarning, read_table
from micscan.inputs.any_input import load
from micscan.inputs.samples.matching import sheet_for

GENES, CELLS = ["Tp53", "M\N{LATIN SMALL LETTER U WITH DIAERESIS}c"], ["c1", "c2", "c3"]
COUNTS = np.array([[1, 0, 3], [0, 5, 2]])
FRAME = pd.DataFrame(COUNTS.T.astype(float), CELLS, GENES)


@pytest.fixture
def h5py():
    return pytest.importorskip("h5py")


def check(path, **options):
    found = read_table(path, **options)
    assert all(isinstance(dtype, pd.SparseDtype) for dtype in found.dtypes)
    pd.testing.assert_frame_equal(found.sparse.to_dense().astype(float), FRAME)


def check_annotation(path):
    table = load(path)
    for described in (table.annotation, sheet_for(table, path)):
        assert described[["site", "ph"]].to_numpy().tolist() == [["u", 5.5], ["v", 7], ["u", 6]]


def put_matrix(group, counts, names, key):
    matrix = sparse.csc_matrix(counts)
    for part in ("data", "indices", "indptr", "shape"):
        group[part] = getattr(matrix, part)
    group["barcodes"], group[key] = np.array(CELLS, "S"), [name.encode() for name in names]


def test_cell_ranger_is_read_in_both_of_its_layouts(h5py, tmp_path):
    with h5py.File(tmp_path / "3.h5", "w") as file:
        put_matrix(file.create_group("matrix"), COUNTS, GENES, "features/name")
    with h5py.File(tmp_path / "2.h5", "w") as file:
        put_matrix(file.create_group("hg19"), COUNTS[:1], GENES[:1], "gene_names")
        put_matrix(file.create_group("mm10"), COUNTS[1:], GENES[1:], "gene_names")
    check(tmp_path / "3.h5")
    check(tmp_path / "2.h5")
    assert list(read_table(tmp_path / "2.h5", layer="mm10")) == GENES[1:]
    assert list(read_table(tmp_path / "3.h5", ignore_samples="c2").index) == ["c1", "c3"]
    with pytest.raises(MicscanError, match="says nothing of its samples"):
        sheet_for(load(FRAME), tmp_path / "3.h5")
    with h5py.File(tmp_path / "3.h5", "a") as file:
        file["matrix/indices"][0] = 99
    with pytest.raises(MicscanError, match="damaged"):
        read_table(tmp_path / "3.h5")


def test_types_of_feature_are_counted_and_layer_keeps_one(h5py, write, tmp_path):
    types = ["Gene Expression", "Antibody Capture"]
    with h5py.File(tmp_path / "t.h5", "w") as file:
        put_matrix(file.create_group("matrix"), COUNTS, GENES, "features/name")
        file["matrix/features/feature_type"] = np.array(types, "S")
        file["matrix/features/genome"] = np.array(["GRCh38", ""], "S")
    write("%%MatrixMarket matrix coordinate integer general\n2 1 1\n2 1 4\n", "matrix.mtx")
    write("".join(f"E\t{g}\t{t}\n" for g, t in zip(GENES, types, strict=True)), "features.tsv")
    write("a\n", "barcodes.tsv")
    for path in (tmp_path / "t.h5", tmp_path):
        with pytest.warns(MicscanWarning, match="1 of 'Gene Expression', 1 of 'Antibody Capture'"):
            load(path)
        assert list(read_table(path, layer=types[1])) == GENES[1:]
        with pytest.raises(MicscanError, match="Did you mean 'Gene Expression'"):
            read_table(path, layer="gene expression")
    assert list(read_table(tmp_path / "t.h5", layer="GRCh38")) == GENES[:1]


def test_loom_is_read_with_its_layers_and_attributes(h5py, tmp_path):
    with h5py.File(path := tmp_path / "t.loom", "w") as file:
        file["matrix"], file["layers/spliced"] = COUNTS.astype("f4"), 2 * COUNTS
        file["row_attrs/Accession"] = np.array(["E1", "E2"], "S")
        file["row_attrs/Gene"] = np.array(["Tp53", "M&#252;c"], "S")
        file["col_attrs/CellID"], file["col_attrs/site"] = CELLS, list("uvu")
        file["col_attrs/ph"], file["col_attrs/umap"] = [5.5, 7, 6], np.ones((3, 2))
    check(path)
    check_annotation(path)
    assert read_table(path, layer="spliced").to_numpy().max() == 10


def test_biom_is_read_from_json_hdf5_and_a_qiime_artifact(h5py, tmp_path):
    biom = pytest.importorskip("biom")
    described = [
        {"site": site, "ph": ph} for site, ph in zip("uvu", ("5.5", "7", "6"), strict=True)
    ]
    table = biom.Table(COUNTS, GENES, CELLS, sample_metadata=described, type="OTU table")
    content = json.loads(table.to_json("test"))
    (tmp_path / "sparse").write_text(json.dumps(content, indent=1), "utf-8-sig")
    dense = content | {"matrix_type": "dense", "data": COUNTS.tolist()}
    (tmp_path / "dense").write_text(json.dumps(dense))
    with h5py.File(tmp_path / "hdf5", "w") as file:
        table.to_hdf5(file, "test")
    with zipfile.ZipFile(tmp_path / "t.qza", "w") as archive:
        archive.write(tmp_path / "hdf5", "1f/data/feature-table.biom")
        archive.writestr("1f/VERSION", "QIIME 2")
    for name in ("sparse", "dense", "hdf5", "t.qza"):
        check(tmp_path / name)
        check_annotation(tmp_path / name)


@pytest.fixture
def adata():
    obs = pd.DataFrame({"site": pd.Categorical(list("uvu")), "ph": [5.5, 7, 6]}, CELLS)
    anndata = pytest.importorskip("anndata")
    return anndata.AnnData(sparse.csr_matrix(COUNTS.T), obs, pd.DataFrame(index=GENES))


def test_a_zarr_folder_is_read_like_an_h5ad_file(adata, tmp_path, monkeypatch):
    adata.layers["twice"] = 2 * adata.X
    adata.uns["ranked"] = {
        "names": np.array([("a", "b")], [("0", "O"), ("1", "O")]).view(np.recarray)
    }
    with warnings.catch_warnings(action="ignore"):
        adata.write_zarr(tmp_path / "t")
    (tmp_path / "t").rename(tmp_path / "run:1")
    for folder in ("", "layers", "obs"):
        (tmp_path / "run:1" / folder / ".DS_Store").write_bytes(b"\0")
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings(action="error", category=UserWarning):
        check("run:1")
        check_annotation("run:1")
    assert read_table("run:1", layer="twice").to_numpy().max() == 10


def test_a_zarr_folder_opens_though_zarr_cannot_describe_an_array_in_uns(adata, tmp_path):
    with warnings.catch_warnings(action="ignore"):
        adata.write_zarr(tmp_path)
    if not (summary := tmp_path / ".zmetadata").exists():
        pytest.skip("this anndata writes no summary of Zarr 2's kind")
    content = json.loads(summary.read_text())
    records = {"dtype": [["a", "|O"]], "fill_value": 0}
    content["metadata"]["uns/names/.zarray"] = content["metadata"]["obs/ph/.zarray"] | records
    summary.write_text(json.dumps(content))
    check(tmp_path)


def test_raw_and_dask_backed_anndata_are_tables(adata):
    adata.raw = adata.copy()
    sources = [adata.raw]
    for values in (adata.X, adata.X.toarray()):
        lazy = pytest.importorskip("dask.array").from_array(values, chunks=(2, 2), asarray=False)
        sources.append(type(adata)(lazy, adata.obs, adata.var))
    for source in sources:
        table = load(source)
        assert (list(table.names), table.values(1).tolist()) == (GENES, [0, 5, 2])
        assert list(table.annotation) == ["site", "ph"]


def test_parquet_parts_are_joined_in_the_order_of_their_numbers(tmp_path):
    for number, cell in zip((1, 2, 10), CELLS, strict=True):
        FRAME.loc[[cell]].to_parquet(tmp_path / f"part.{number}.parquet")
    for litter in ("_SUCCESS", "._part.1.parquet", "Thumbs.db"):
        (tmp_path / litter).write_bytes(b"x")
    pd.testing.assert_frame_equal(read_table(tmp_path), FRAME)
    FRAME.add_prefix("x").to_parquet(tmp_path / "part.11.parquet")
    with pytest.raises(MicscanError, match="not parts of one table"):
        read_table(tmp_path)


def test_a_partitioned_folder_gives_back_its_key(tmp_path):
    FRAME.assign(dose=[1, 10, 2]).to_parquet(tmp_path / "t", partition_cols=["dose"])
    assert read_table(tmp_path / "t")["dose"].to_dict() == {"c1": 1, "c3": 2, "c2": 10}


def test_litter_is_passed_over_in_a_10x_folder_and_a_zip(write, tmp_path):
    write("%%MatrixMarket matrix coordinate integer general\n1 2 1\n1 2 4\n", "matrix.mtx")
    write("E1\tg\n", "features.tsv"), write("a\nb\n", "barcodes.tsv"), write("x", "._matrix.mtx")
    assert read_table(tmp_path)["g"].tolist() == [0, 4]
    with zipfile.ZipFile(tmp_path / "t.zip", "w") as archive:
        for name in ("d/t.csv", "d/._t.csv", ".DS_Store", "d/Thumbs.db", "desktop.ini"):
            archive.writestr(name, FRAME.to_csv())
    pd.testing.assert_frame_equal(read_table(tmp_path / "t.zip"), FRAME)


@pytest.mark.parametrize("name", ["run:1", "chr1:100-200", "~x", "./-"])
def test_any_local_path_is_read(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).write_bytes(FRAME.to_parquet())
    pd.testing.assert_frame_equal(read_table(name), FRAME)
    (tmp_path / name).rename("part.parquet")
    (tmp_path / name).mkdir()
    (tmp_path / "part.parquet").rename(tmp_path / name / "part.parquet")
    pd.testing.assert_frame_equal(read_table(name), FRAME)


def test_reading_never_swaps_the_callers_warning_filters(adata, tmp_path, monkeypatch):
    adata.write_h5ad(tmp_path / "t.h5ad")
    FRAME.to_excel(tmp_path / "t.xlsx")
    callers, enter = [], warnings.catch_warnings.__enter__

    def spy(self):
        callers.append(sys._getframe(1).f_globals["__name__"])
        return enter(self)

    monkeypatch.setattr(warnings.catch_warnings, "__enter__", spy)
    assert read_table(tmp_path / "t.h5ad").shape == read_table(tmp_path / "t.xlsx").shape
    assert not [name for name in callers if name.startswith("micscan")]


def test_a_workbook_with_no_default_style_is_read_quietly(tmp_path):
    FRAME.to_excel(tmp_path / "t.xlsx")
    with zipfile.ZipFile(tmp_path / "t.xlsx") as old, zipfile.ZipFile(tmp_path / "u", "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"<(cellStyles|cellStyleXfs).*</\1>", b"", old.read(name)))
    with warnings.catch_warnings(action="error"):
        pd.testing.assert_frame_equal(read_table(tmp_path / "u"), FRAME)


def test_a_cover_sheet_with_a_few_numbers_is_passed_over(tmp_path):
    with pd.ExcelWriter(tmp_path / "t.xlsx") as writer:
        pd.Series({"Year": 2024, "n": 3}, name="Study").to_excel(writer, sheet_name="Front")
        FRAME.to_excel(writer, sheet_name="Results")
    with pytest.warns(MicscanWarning, match="sheet 'Results'"):
        pd.testing.assert_frame_equal(read_table(tmp_path / "t.xlsx"), FRAME)


def test_samples_of_a_series_may_share_the_only_list_of_features(tmp_path):
    (tmp_path / "GSE9_features.tsv").write_text("e1\tTP53\ne2\tMYC\n")
    (tmp_path / "GSM1-barcodes.tsv").write_text("AAAC\nAAAG\nAAAT\n")
    (path := tmp_path / "GSM1-matrix.mtx").write_text(
        "%%MatrixMarket matrix coordinate integer general\n2 3 1\n2 1 7\n"
    )
    frame = read_table(path)
    assert frame["MYC"].tolist() == [7, 0, 0]
    assert "those of GSE9_features.tsv" in frame.attrs["notes"][-1]
    (tmp_path / "GSM2-genes.tsv").write_text("e2\tMYC\ne1\tTP53\n")
    with pytest.raises(MicscanError, match=r"no GSM1-features\.tsv"):
        read_table(path)
