"""Joint tables against the naive reference. CI runs these for AVX2 and a generic CPU too."""

import numpy as np
import pytest
from scipy import stats

from micscan.kernels.joint.correlations import correlate_tables
from micscan.kernels.joint.counting import joint_tables
from micscan.kernels.joint.search import AS_THEY_ARE, score_levels, score_tables
from micscan.kernels.joint.shuffling import shuffle_tables
from micscan.kernels.joint.tables import as_tables, margins_of
from micscan.kernels.margins import count_margins
from tests import naive, tables


def counted(table):
    """Each pair's two variables, and its table alone."""
    values = table.to_numpy(float).T
    codes = np.nan_to_num(stats.rankdata(values, "dense", axis=1, nan_policy="omit"))
    codes = codes.astype(np.uint16)
    margins = count_margins(codes, codes.max(axis=1).astype(np.int64))
    pairs = np.triu_indices(len(codes))
    for _, ends, lot in joint_tables(codes, np.arange(len(codes)), margins, *pairs):
        for at, (x, y) in enumerate(values[ends]):
            cells = lot.cells[lot.starts[at] : lot.starts[at + 1]]
            yield x, y, as_tables(cells.reshape(1, *lot.shapes[at]))


@pytest.mark.parametrize(
    ("n", "budget", "c", "missing"),
    [(5, 4, 5, 0), (8, 40, 1, 0), (41, 9, 2, 0.3), (90, 27, 5, 0), (150, 50, 2, 0.2)],
)
def test_scores_match_the_naive_reference(n, budget, c, missing):
    for x, y, table in counted(tables.mixed(n, 7, seed=n, missing=missing)):
        entries = naive.entries(x, y, max_cells=budget, c=c).values()
        found = score_tables(table, np.array([budget]), c, n)[:, 0]
        np.testing.assert_allclose(found, [max(entries), sum(entries)], atol=1e-9)


def test_more_parts_than_a_vector_holds():
    pair = tables.mixed(300, 2, kinds=["continuous"]).rank() // 7
    x, y, table = next(each for each in counted(pair) if (each[0] != each[1]).any())
    entries = naive.entries(x, y, max_cells=1200, c=1).values()
    found = score_tables(table, np.array([1200]), 1, 300)[:, 0]
    np.testing.assert_allclose(found, [max(entries), sum(entries)], atol=1e-9)


@pytest.mark.parametrize("parts", [AS_THEY_ARE, 2, 4])
def test_levels_match_the_naive_reference(parts):
    levels, clumps = np.random.default_rng(0).integers([5, 7], size=(200, 2)).T
    table = np.pad(naive.contingency(levels, clumps), (1, 0)).astype(np.int32)
    if parts == AS_THEY_ARE:
        entries = [naive.mutual_information(levels, clumps) / np.log(5)]
    else:
        entries = [v / np.log(k) for k, v in naive.best_information(clumps, levels, parts).items()]
    found = score_levels(as_tables(table[None]), np.array([parts]), 200)[:, 0]
    np.testing.assert_allclose(found, [max(entries), sum(entries)], atol=1e-12)


def test_correlations_match_scipy_on_the_shared_rows():
    for x, y, table in counted(tables.mixed(70, 6, missing=0.2)):
        values = np.concatenate([np.append(0, np.unique(each[each == each])) for each in (x, y)])
        shared, margins = naive.complete_rows(x, y), margins_of(table)
        assert correlate_tables(table, margins, values) == pytest.approx(stats.pearsonr(*shared)[0])
        assert correlate_tables(table, margins, None) == pytest.approx(stats.spearmanr(*shared)[0])


@pytest.mark.parametrize("scale", [1, 10_000])
@pytest.mark.parametrize("in_steps", [False, True])
def test_shuffled_tables_keep_their_margins_and_are_hypergeometric(scale, in_steps):
    start = np.pad(np.array([[9, 0, 0], [3, 4, 0], [0, 1, 3]]) * scale, (1, 0))
    stack, n = np.tile(start.astype(np.int32), (4000, 1, 1)), int(start.sum())
    for seed in range(30 if in_steps else 1):
        shuffle_tables(stack, n // 2 if in_steps else n, n, seed)
    assert (stack.sum(axis=1) == start.sum(axis=0)).all()
    assert (stack.sum(axis=2) == start.sum(axis=1)).all()
    random = np.random.default_rng(0)
    for row, column in [(1, 1), (2, 2), (3, 3), (1, 3)]:
        exact = stats.hypergeom(n, start[row].sum(), start[:, column].sum())
        cells = stack[:, row, column]
        uniform = exact.cdf(cells) - random.random(len(cells)) * exact.pmf(cells)
        assert stats.kstest(uniform, "uniform").pvalue > 1e-3
