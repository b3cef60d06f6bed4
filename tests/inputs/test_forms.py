"""Sparse codes, held against plain NumPy."""

import hashlib

import numpy as np
import pytest
from scipy import sparse

from micscan.inputs import forms
from micscan.inputs.any_input import load
from micscan.inputs.depth import sample_totals
from micscan.inputs.digest import digest_of
from micscan.inputs.subsets import take, without_variables
from micscan.inputs.uncommon import Uncommon
from micscan.kernels.codes import SparseCodes
from tests.forms import hold_as, store_as_sparse


def counts(samples=60):
    """With an empty variable, a full one, and some whose commonest value is not 0."""
    return np.random.default_rng(0).poisson([0.1, 0, 0.5, 1.5, 4, 50, 0.02, 1], (samples, 8))


def with_gaps():
    values = counts() * np.array([1, 1, -1, 1, 0.5, 1, 1, 1])
    values[::7, 0], values[5:, 3], values[:, 6], values[3, 2] = np.nan, np.nan, np.nan, np.inf
    return values


TABLES = {
    "counts": counts(),
    "wide counts": counts() * 1500,
    "flags": counts() > 0,
    "past 2**53": np.where(counts() > 0, 2**60 + counts(), 0),
    "normalised": np.log1p(counts(300) / np.linspace(1, 2, 300)[:, None]).astype(np.float32),
    "gaps": with_gaps(),
}


def check(table, values):
    """The table is sparse, and has these values by its commonest codes and its others in order."""
    assert isinstance(table.codes, SparseCodes)
    rows, levels, most = [], [], 0
    for variable, column in enumerate(values.T):
        distinct = np.unique(column[column == column])
        codes = np.where(column == column, np.searchsorted(distinct, column) + 1, 0)
        np.testing.assert_array_equal(table.codes[variable], codes)
        order = np.argsort(codes, kind="stable")
        rows += order[codes[order] != np.bincount(codes).argmax()].tolist()
        levels, most = [*levels, *distinct.astype(float)], max(most, len(distinct))
    assert (table.codes.entries.rows.tolist(), table.levels.tolist()) == (rows, levels)
    return most


@pytest.mark.parametrize("store", [sparse.csr_array, sparse.csc_matrix, sparse.coo_array, np.array])
@pytest.mark.parametrize("name", TABLES)
def test_any_matrix_and_its_subsets_are_encoded_as_by_sorting(monkeypatch, store, name):
    hold_as(monkeypatch, sparse=True)
    values, random = TABLES[name], np.random.default_rng(0)
    table = load(store(values))
    assert table.codes.dtype == np.min_scalar_type(check(table, values))
    for samples in (np.arange(1, 60, 2), random.permutation(60), random.integers(60, size=90), [4]):
        check(take(table, samples), values[samples])
    check(without_variables(table, [0, 3, 4]), np.delete(values, [0, 3, 4], axis=1))
    some = np.ix_([5, 2], [7, 0, 9])
    np.testing.assert_array_equal(table.codes[some], table.codes[:][some], strict=True)


def test_a_variable_may_have_more_values_than_two_bytes_count(monkeypatch):
    hold_as(monkeypatch, sparse=True)
    values = np.random.default_rng(0).integers(-200_000, 10**5, (10**5, 1)).clip(max=50_000) / 2
    table = load(sparse.csc_array(values))
    assert (check(table, values) > 2**16, table.codes.dtype) == (True, np.uint32)


def test_repeated_entries_add_up_past_their_own_range_and_stored_zeros_are_zeros(monkeypatch):
    hold_as(monkeypatch, sparse=True)
    arrays = [200, 0, 200, 3, -3, 7], [1, 0, 1, 0, 0, 1], [0, 3, 5, 6, 6]
    matrix = sparse.csr_matrix(arrays, (4, 2))
    check(load(matrix), np.array([[0, 400], [0, 0], [0, 7], [0, 0]]))
    assert (matrix.data.tolist(), matrix.indices.tolist()) == arrays[:2]


def test_sums_and_changes_are_those_of_the_array(monkeypatch):
    hold_as(monkeypatch, sparse=True)
    np.testing.assert_array_equal(sample_totals(load(counts(2000))).sums, counts(2000).sum(axis=1))
    codes = load(with_gaps()).codes
    cells = codes[:].astype(int)
    np.testing.assert_array_equal(forms.sum_codes(codes), cells.sum(axis=0))
    np.testing.assert_array_equal(forms.count_present(codes), (cells > 0).sum(axis=1))
    cells[6], cells[2] = np.arange(60) * 5, 0
    np.testing.assert_array_equal(forms.with_variables(codes, {6: cells[6], 2: cells[2]})[:], cells)


@pytest.mark.parametrize("store", [sparse.csr_array, np.array, np.ma.array])
def test_the_content_decides_the_form(monkeypatch, store):
    rare = np.random.default_rng(0).random((500, 10)) < 0.03
    assert isinstance(load(store(rare)).codes, np.ndarray)
    monkeypatch.setattr(forms, "FEWEST_CELLS", rare.size)
    assert isinstance(load(store(rare)).codes, SparseCodes)
    assert isinstance(load(store(~rare)).codes, SparseCodes)
    assert isinstance(load(store(counts(1000))).codes, np.ndarray)


def test_the_content_decides_what_is_stored_by_its_uncommon_cells(monkeypatch):
    half = np.tile([[0], [0], [1], [2]], (5, 3))
    assert Uncommon.of(load(half)) is None
    monkeypatch.setattr("micscan.inputs.uncommon._FEWEST_CELLS", 50)
    assert Uncommon.of(load(half)).sizes.tolist() == [10] * 3
    assert Uncommon.of(load(half[1:])) is None


def test_the_digest_follows_the_values_and_not_their_form(monkeypatch):
    values = np.random.default_rng(0).poisson(0.1, (80, 5))
    store_as_sparse(monkeypatch)
    array = load(values)
    hold_as(monkeypatch, sparse=True)
    others = [load(each) for each in (sparse.csr_array(values), values[::-1], 2 * values)]
    assert [digest_of(each) == digest_of(array) for each in others] == [True, False, False]
    former = (
        ascii((list("01234"), (5, 80))).encode() + array.codes.tobytes() + array.levels.tobytes()
    )
    assert digest_of(others[0], by_cells=True) == hashlib.sha256(former).hexdigest()
    assert digest_of(array) != digest_of(array, by_cells=True)
