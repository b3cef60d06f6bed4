"""Tables that are mostly zeros."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import micscan
from micscan._settings import Resolution, Settings
from micscan.adjusting.covariates import Covariate, Covariates
from micscan.adjusting.fitting import variables
from micscan.adjusting.fitting.holding import margins_of
from micscan.adjusting.tables import Adjuster
from micscan.engine.jobs.job import make_job
from micscan.engine.jobs.tiles import cut
from micscan.engine.stages.scoring.scores import SCORES
from micscan.engine.stages.scoring.spearman import SPEARMAN
from micscan.engine.stages.scoring.statistic import measure
from micscan.inputs.any_input import load
from micscan.kernels.codes import SparseCodes
from micscan.kernels.spearman.scattered import STRETCH
from tests import naive_adjusting as naive


def held(table, sparse):
    codes = table.codes[:]
    return replace(table, codes=SparseCodes.of(codes, margins_of(table)) if sparse else codes)


@pytest.mark.parametrize("other", [False, True])
def test_how_the_codes_are_held_changes_nothing(other):
    random = np.random.default_rng(0)
    age = random.normal(size=150)
    sides = [load(random.poisson(0.3 * np.exp(age)[:, None], (150, count))) for count in (12, 5)]
    covariates, found = Covariates(None, (Covariate("age", True, age),), components=1), []
    for sparse in (False, True):
        tables = [held(sides[0], sparse), held(sides[1], False)][: 1 + other]
        usable = [np.arange(len(table.names)) for table in tables]
        adjusted = Adjuster(tables, usable, covariates, 0).adjust(None, 2)
        assert [isinstance(codes, SparseCodes) for codes in adjusted.codes] == [sparse] * 2
        every = np.ones(len(adjusted.given), bool)
        job = make_job(tables, every, Settings(Resolution(0.6, None, 5)), None, adjusted)
        tiles = cut(job.prepared, job.pairs)
        found.append(
            {
                "codes": [table.codes[:] for table in adjusted.tables(tables)],
                "scores": [measure(job.prepared, tile, SCORES, SPEARMAN) for tile in tiles],
            }
        )
    np.testing.assert_equal(*found)


def cells(count, samples=6000):
    """Counts from dense to rare, and a sheet. The first has gaps, and the last two are linked."""
    random = np.random.default_rng(0)
    depth, kind = random.lognormal(7, 0.5, samples), np.arange(samples) % 2
    rates = np.append([3, 2, 1], np.geomspace(0.005, 0.15, count - 3)) * random.uniform(
        0.3, 1.7, (2, count)
    )
    means = rates[kind] * depth[:, None] / depth.mean()
    means[:, -2:] *= random.gamma(0.5, 2, (samples, 1))
    table = pd.DataFrame(random.poisson(means) * 1.0).add_prefix("g")
    table.iloc[::7, 0] = np.nan
    return table, pd.DataFrame({"depth": depth, "kind": kind})


def adjusted_for(table, sheet, *, depth=False, wanted=None, seed=0):
    columns = [Covariate(name, name != "kind", sheet[name].to_numpy(float)) for name in sheet]
    covariates = Covariates(None, tuple(columns[depth:]), columns[0].values if depth else None)
    return Adjuster([load(table)], [np.arange(table.shape[1])], covariates, seed).adjust(wanted)


def test_sparse_residuals_are_their_entries_less_the_groups_and_the_terms():
    adjusted = adjusted_for(*cells(80))
    residuals, design, n = adjusted.residuals, adjusted.design, 6000
    assert list(residuals.sparse) == [False] * 3 + [True] * 77
    rows, places, starts, samples, values = residuals.vectors
    some, terms = [0, 1, 2, 3, 40, 79], np.zeros((len(design.sections), 8, n))
    for own, section in zip(terms, design.sections, strict=True):
        own[:, section.samples] = section.terms
    expected = pd.DataFrame(rows[places[:3], :n].T).mask(lambda each: each == -(2**15))
    for at in some[3:]:
        own, row = slice(*starts[at, [0, -1]]), np.zeros(n)
        stretch = np.repeat(np.arange(starts.shape[1] - 1), np.diff(starts[at]))
        row[STRETCH * stretch + samples[own]] = values[own]
        assert_array_equal(row != 0, adjusted.given[at][design.order] > 1)
        fitted = naive.fit(np.vstack(terms), design.groups.index, np.ones(n), row, 0)
        expected[at] = row - sum(fitted)
    one, other = np.triu_indices(len(some), 1)
    rho, shared = residuals.listed(np.take(some, one), np.take(some, other))
    assert_allclose(rho, expected.corr().to_numpy()[one, other], atol=2e-5)
    assert_array_equal(shared, np.where(one == 0, expected[0].count(), n))
    every = np.random.default_rng(0).permutation(np.arange(1, 80))
    for left, right in ((every, every), (every[:9], every[9:]), (every[5:], np.arange(1, 6))):
        listed = residuals.listed(np.repeat(left, len(right)), np.tile(right, len(left)))[0]
        assert_array_equal(residuals.in_grid(left, right).ravel(), listed)


@pytest.mark.parametrize("depth", [False, True])
def test_a_fit_to_some_zeros_gives_nearly_what_one_to_all_does(depth, monkeypatch):
    (table, sheet), every = cells(24), np.arange(1, 24)
    thinned = adjusted_for(table, sheet, depth=depth)
    monkeypatch.setattr(variables, "MOST_ENTRIES", 0)
    whole = adjusted_for(table, sheet, depth=depth)
    assert (thinned.residuals.sparse.sum(), whole.residuals.sparse.sum()) == (21, 0)
    one, other = (each.residuals.in_grid(every, every) for each in (thinned, whole))
    assert np.sqrt(6000 * np.mean((one - other) ** 2)) < 0.3
    assert_allclose(thinned.by_chance, whole.by_chance, atol=0.01)
    dealt, full = thinned.codes[0][3:], whole.codes[0][3:]
    assert_array_equal(np.sort(dealt), np.sort(full))
    assert (dealt == full)[full > 1].mean() > 0.9


def test_neither_order_nor_company_nor_seed_changes_a_sparse_residual():
    (table, sheet), every = cells(12), np.arange(1, 12)
    order, first = np.random.default_rng(0).permutation(6000), adjusted_for(table, sheet)
    grid = first.residuals.in_grid(every, every)
    turned = adjusted_for(table.iloc[order, ::-1].reset_index(drop=True), sheet.iloc[order])
    assert_array_equal(turned.residuals.in_grid(11 - every, 11 - every), grid)
    assert_array_equal(turned.codes[0][::-1], first.codes[0][:, order])
    two = adjusted_for(table, sheet, wanted=[np.array([2, 7])])
    assert two.residuals.listed(np.array([2]), np.array([7]))[0] == grid[1, 6]
    assert_array_equal(two.codes[0][7], first.codes[0][7])
    other = adjusted_for(table, sheet, seed=1)
    assert_array_equal(other.residuals.in_grid(every, every), grid)
    assert (other.codes[0][3:] != first.codes[0][3:]).any(axis=1).all()


def test_a_variable_that_the_basis_cannot_follow_is_held_in_full():
    random = np.random.default_rng(0)
    sheet = pd.DataFrame(random.normal(size=(7000, 4)))
    hidden = np.outer(sheet.sum(axis=1), [2, 0]) + random.normal(size=(7000, 2))
    adjusted = adjusted_for(1.0 * (hidden > np.quantile(hidden, 0.9, axis=0)), sheet)
    assert list(adjusted.residuals.sparse) == [False, True]


@pytest.mark.usefixtures("quick_nulls")
def test_many_sparse_cells_are_calibrated_and_a_link_is_found():
    table, sheet = cells(70)
    options = {"sample_sheet": sheet, "adjust": ["depth", "kind"], "n_jobs": 1}
    found = micscan.all_pairs(table, trend=True, fdr=None, **options)
    assert found[found.q_value <= 0.01][["x", "y"]].to_numpy().tolist() == [["g68", "g69"]]
    for p in (found.p_trend, found.p_tic):
        assert 0.025 < (p <= 0.05).mean() < 0.07
    alone = micscan.all_pairs(table, trend=True, fdr=None, pairs=found[["x", "y"]][::50], **options)
    both = alone.merge(found, on=["x", "y"])
    assert len(both) == 49
    assert_array_equal(both[["spearman_x", "p_trend_x"]], both[["spearman_y", "p_trend_y"]])


def test_counts_that_are_never_zero_are_fitted_cell_by_cell():
    table, sheet = cells(6)
    adjusted = adjusted_for(table.assign(g5=table.g5 + 1), sheet, depth=True)
    assert list(adjusted.residuals.sparse[3:]) == [True, True, False]
