"""Matrices that are read a block at a time."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from micscan import MicscanError, read_table
from micscan.inputs.depth import sample_totals
from micscan.inputs.files.dispatch import read_encoded
from micscan.inputs.files.options import Reading
from tests.forms import hold_as

COUNTS = pd.DataFrame(
    np.random.default_rng(0).poisson(np.geomspace(0.02, 3, 12), (70, 12)).astype(np.float32),
    [f"c{i}" for i in range(70)],
    [f"g{i}" for i in range(12)],
)
COUNTS.iloc[[3, 60], [2, 9]] = np.nan


@pytest.fixture(autouse=True)
def _small_blocks(monkeypatch):
    hold_as(monkeypatch, sparse=True)


def save(path, store=sparse.csr_matrix, frame=COUNTS):
    labels = (pd.DataFrame(index=each) for each in frame.axes)
    data = pytest.importorskip("anndata").AnnData(store(frame.to_numpy()), *labels)
    with warnings.catch_warnings(action="ignore"):
        data.write_zarr(path, chunks=(40, 5)) if path.suffix == ".zarr" else data.write_h5ad(path)
    if path.suffix == ".h5ad" and sparse.issparse(data.X):
        with pytest.importorskip("h5py").File(path, "a") as file:
            for key in ("X/data", "X/indices"):
                file.create_dataset(key, data=file.pop(key)[...], chunks=(32,), compression="gzip")
    return path


def frame_of(table):
    values = np.column_stack([table.values(at) for at in range(len(table.names))])
    return pd.DataFrame(values, table.samples, table.names).astype(np.float32)


@pytest.mark.parametrize(
    ("name", "store"),
    [
        ("t.h5ad", sparse.csr_matrix),
        ("t.h5ad", sparse.csc_matrix),
        ("t.h5ad", np.float16),
        ("t.zarr", sparse.csr_matrix),
        ("t.zarr", np.array),
    ],
)
def test_what_is_chosen_is_that_part_of_the_whole(tmp_path, name, store):
    path, cells = save(tmp_path / name, store), COUNTS[COUNTS.index.str.contains("[036]")]
    np.testing.assert_array_equal(read_table(path), COUNTS)
    genes = cells.columns[cells.var().rank(ascending=False) <= 4]
    table = read_encoded(path, Reading.checked(sample_pattern="[036]", most_variable=4))
    pd.testing.assert_frame_equal(frame_of(table), cells[genes])
    means = cells.astype(float).mean()
    totals = cells.sum(axis=1) * means.sum() / (cells.notna() * means).sum(axis=1)
    np.testing.assert_allclose(sample_totals(table).sums, totals)
    table = read_encoded(path, Reading.checked(select=["g11", "g0", "g7"], in_order=True))
    pd.testing.assert_frame_equal(frame_of(table), COUNTS[["g11", "g0", "g7"]])


def test_cells_as_variables(tmp_path):
    reading = Reading.checked(
        variables="rows", select=["c60", "c2"], in_order=True, ignore_samples="g1"
    )
    with pytest.warns(match="compares samples"):
        table = read_encoded(save(tmp_path / "t.h5ad"), reading)
    pd.testing.assert_frame_equal(frame_of(table), COUNTS.T[["c60", "c2"]].drop("g1"))


def test_equal_and_infinite_variances_choose_as_in_any_other_file(tmp_path):
    random = np.random.default_rng(0)
    frame = COUNTS.astype(float).assign(
        **{f"h{i}": random.permutation(COUNTS.g8) for i in range(9)}
    )
    frame = frame.assign(far=COUNTS.g10.astype(float) + 1e9, odd=COUNTS.g11.replace(0, np.inf))
    frame.to_parquet(other := tmp_path / "t.parquet")
    path = save(tmp_path / "t.h5ad", frame=frame)
    for most in (2, 8, 11):
        found, wanted = (read_table(each, most_variable=most) for each in (path, other))
        assert list(found) == list(wanted)
    table = read_encoded(path, Reading.checked(select="g1"))
    assert list(table.totals.not_counts) == ["odd"]


@pytest.mark.parametrize("store", [sparse.csr_matrix, np.array])
def test_the_limit_is_on_what_is_kept(tmp_path, monkeypatch, store):
    path = save(tmp_path / "t.h5ad", store)
    monkeypatch.setattr("micscan._limits.MAX_DECOMPRESSED_BYTES", 1500)
    np.testing.assert_array_equal(read_table(path, select=["g1", "g5"]), COUNTS[["g1", "g5"]])
    with pytest.raises(MicscanError, match=r"the limit is .* Choose fewer variables"):
        read_table(path)


@pytest.mark.parametrize(
    ("key", "at", "value"),
    [("indices", 200, 12), ("indices", 0, -1), ("indptr", 5, 0), ("indptr", 70, 9999)],
)
def test_a_damaged_matrix_is_refused(tmp_path, key, at, value):
    with pytest.importorskip("h5py").File(path := save(tmp_path / "t.h5ad"), "a") as file:
        file["X"][key][at] = value
    with pytest.raises(MicscanError, match="damaged"):
        read_table(path)
