"""An AnnData in memory, read as its file is."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from micscan import MicscanError, MicscanWarning, read_table
from micscan.inputs.any_input import load
from micscan.inputs.depth import sample_totals

anndata = pytest.importorskip("anndata")
COUNTS = np.random.default_rng(0).poisson(np.arange(1, 7), (12, 6))


@pytest.fixture
def cells():
    """Its `raw` has a gene more than the rest."""
    whole = anndata.AnnData(sparse.csr_matrix(COUNTS), var=pd.DataFrame(index=list("abcdef")))
    whole.raw = whole.copy()
    cells = whole[:, :5].copy()
    cells.layers["counts"], cells.X = COUNTS[:, :5].copy(), sparse.csr_matrix(COUNTS[:, :5] / 2)
    return cells


@pytest.mark.parametrize(
    ("options", "genes"),
    [
        ({"layer": "counts", "select": ["b", "a"]}, 5),
        ({"layer": "raw", "most_variable": 2}, 6),
        ({"layer": "raw", "pattern": "[ef]", "ignore_samples": "11"}, 6),
    ],
)
def test_a_selection_is_the_files_and_has_the_depth_of_all_genes(cells, options, genes, tmp_path):
    cells.write_h5ad(path := tmp_path / "cells.h5ad")
    found = read_table(cells, **options)
    pd.testing.assert_frame_equal(found, read_table(path, **options))
    assert found.shape[1] == 2
    assert list(sample_totals(load(found)).sums) == list(COUNTS[: len(found), :genes].sum(axis=1))


def test_the_frame_shares_no_memory_with_the_object(cells):
    assert not np.shares_memory(read_table(cells, layer="counts"), cells.layers["counts"])
    np.testing.assert_array_equal(read_table(cells), COUNTS[:, :5] / 2)


def test_what_it_lacks_or_cannot_keep_is_said(cells):
    with pytest.raises(MicscanError, match="There are: 'counts', 'X', 'raw'"):
        read_table(cells, layer="spliced")
    with pytest.raises(MicscanError, match="does not apply to an AnnData"):
        read_table(cells, separator=",")
    cells.obs_names = list("uvwxyz") * 2
    with pytest.warns(MicscanWarning, match="totals over all variables are not kept"):
        read_table(cells, layer="counts", select="a")
