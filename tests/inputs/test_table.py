"""What a table carries beside its codes: annotation, totals and categories."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from micscan.inputs.any_input import load
from micscan.inputs.chunked import Chunked
from micscan.inputs.depth import sample_totals, stored_totals
from micscan.inputs.files.dispatch import read_encoded
from micscan.inputs.files.options import Reading
from micscan.inputs.samples.matching import sheet_for
from micscan.inputs.stored import Dataset
from micscan.inputs.subsets import take, without_variables

GEO = (
    '!Series_title\t"x"\n'
    '!Sample_characteristics_ch1\t"sex: F"\t"sex: M"\t"age: 61.5"\n'
    '!Sample_characteristics_ch1\t"age: 30"\t""\t"sex: F"\n'
    '!series_matrix_table_begin\n"ID_REF"\t"GSM1"\t"GSM2"\t"GSM3"\n'
    "a\t1\t2\t3\nb\t6\t4\t5\n!series_matrix_table_end\n"
)


def test_geo_characteristics_are_columns_named_by_their_key(write):
    expected = pd.DataFrame({"sex": ["F", "M", "F"], "age": [30, np.nan, 61.5]})
    expected = expected.astype({"sex": object})  # pandas 3 would make it str
    table = load(write(GEO))
    pd.testing.assert_frame_equal(table.annotation.reset_index(drop=True), expected)
    pd.testing.assert_frame_equal(sheet_for(table, write(GEO)), expected)
    assert take(table, [2, 0]).annotation["age"].tolist() == [61.5, 30]


def test_obs_is_the_annotation_in_memory_and_on_disk(tmp_path):
    anndata = pytest.importorskip("anndata")
    obs = pd.DataFrame({"kind": pd.Categorical(list("uvu")), "age": [1.5, 2, 3]}, list("abc"))
    adata = anndata.AnnData(np.eye(3), obs)
    adata.write_h5ad(tmp_path / "a.h5ad")
    for source in (adata, tmp_path / "a.h5ad"):
        pd.testing.assert_frame_equal(load(source).annotation, obs)
        assert sheet_for(take(load(adata), [2, 1]), source)["age"].tolist() == [3, 2]


def test_totals_cover_the_variables_that_were_not_selected(write):
    path = write("id,a,b,age\nu,1,10,0.5\nv,2,30,1.5\n")
    table = read_encoded(path, Reading.checked(select=["a", "age"]))
    assert list(sample_totals(table).not_counts) == ["age"]
    totals = sample_totals(take(without_variables(table, [1]), [1, 0]))
    assert (totals.sums.tolist(), len(totals.not_counts)) == ([32, 11], 0)


@pytest.mark.parametrize("gaps", [0, 0.2])
def test_totals_are_scaled_up_for_gaps_however_the_values_are_held(gaps):
    rng = np.random.default_rng(0)
    counts = rng.poisson(np.arange(9), (7, 9)).astype(float)
    counts[rng.random(counts.shape) < gaps] = np.nan
    means = np.nanmean(counts, axis=0)
    expected = np.nansum(counts, axis=1) * means.sum() / (~np.isnan(counts) @ means)
    np.testing.assert_allclose(sample_totals(load(counts)).sums, expected)
    for values in (counts, Chunked.of_sparse(sparse.csc_array(counts))):
        totals = stored_totals(Dataset(values, pd.RangeIndex(9), None))
        np.testing.assert_allclose(totals.sums, expected)
        assert not len(totals.not_counts)


def test_text_keeps_its_content_and_follows_the_samples(write):
    text = "x,grade\n1,None\n2,NA\n3,high\n"
    frame = pd.DataFrame({"x": [1, 2, 3], "grade": ["None", None, "high"]})
    for source in (write(text), frame, frame.astype({"grade": "category"})):
        table = load(source)
        assert (list(table.unusable), table.categories[1].codes.tolist()) == ([1], [0, -1, 1])
        assert list(take(table, [2, 1]).categories[1].categories) == ["high"]
        assert list(without_variables(table, [0]).categories) == [0]


def test_totals_outlast_read_table_but_not_a_change_of_values(read):
    frame = read("id,a,b\nu,1,10\nv,2,30\nw,4,5\n", select="a")
    assert sample_totals(load(frame.iloc[[2, 0]])).sums.tolist() == [9, 11]
    assert sample_totals(load(frame * 100)).sums.tolist() == [100, 200, 400]
    assert list(sample_totals(load(frame / 3)).not_counts) == ["a"]


@pytest.mark.parametrize("dtype", [bool, np.int8, np.uint64, np.float32, float, np.longdouble])
@pytest.mark.parametrize("samples", [7, 2500])
def test_sparse_input_is_encoded_from_its_entries_as_dense_input_is(dtype, samples):
    random = np.random.default_rng(0)
    shape, entries = (samples, 6), 2 * samples
    places = random.integers(samples, size=entries), np.sort(random.integers(1, 5, size=entries))
    values = random.integers(-3, 600, size=entries).astype(dtype)
    if values.dtype.kind == "f":
        values[::5], values[1::9] = np.nan, -0.0
    # With stored zeros, repeated places, an empty variable and a full one.
    values, rows = np.append(values, np.ones(samples, dtype)), np.append(places[0], range(samples))
    starts = np.append(np.searchsorted(places[1], range(6)), len(values))
    matrix = sparse.csc_matrix((values, rows, starts), shape)
    table, dense = load(matrix), load(matrix.toarray())
    for field in ("codes", "levels", "offsets"):
        np.testing.assert_array_equal(getattr(table, field), getattr(dense, field), strict=True)
    assert matrix.nnz == len(values)


def test_totals_of_long_counts_are_the_sums():
    counts = np.random.default_rng(0).poisson([0.1, 2, 300], (2500, 3))
    np.testing.assert_array_equal(sample_totals(load(counts)).sums, counts.sum(axis=1))
