"""Joint tables against the naive reference. CI runs these for AVX2 and a generic CPU too."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from micscan.kernels.codes import entries_of
from micscan.kernels.joint.correlations import correlate_tables, units_of
from micscan.kernels.joint.counting import joint_tables
from micscan.kernels.joint.crossing import cross
from micscan.kernels.joint.kinds import fill_lanes, kinds_of_sides, kinds_of_tables
from micscan.kernels.joint.search import AS_THEY_ARE, score_levels, score_tables
from micscan.kernels.joint.shuffling import shuffle_tables
from micscan.kernels.joint.tables import as_tables, margins_of
from micscan.kernels.margins import count_margins
from tests import naive, tables


def coded(values):
    """The margins and the entries of variables by samples."""
    codes = pd.DataFrame(values).rank(axis=1, method="dense").fillna(0).to_numpy()
    codes = codes.astype(np.uint16)
    margins = count_margins(codes, codes.max(axis=1).astype(np.int64))
    return margins, entries_of(codes, margins, np.arange(len(codes)))[0]


def counted(table):
    """Each pair's two variables, and its table alone."""
    values = table.to_numpy(float).T
    pairs, entries = np.triu_indices(len(values)), coded(values)[1]
    for _, ends, lot in joint_tables(entries, len(table), np.arange(len(values)), *pairs):
        for (x, y), start, shape in zip(values[ends], lot.starts, lot.shapes, strict=True):
            yield x, y, as_tables(lot.cells[start : start + shape.prod()].reshape(1, *shape))


def counts(samples, means, seed=0):
    """Variables by samples, which share a factor. Every third has its commonest value last."""
    random = np.random.default_rng(seed)
    values = random.poisson(np.outer(means, random.gamma(3, 1 / 3, samples)))
    values[:, :2] = 0, 1
    return values * np.resize([1, 1, -1], (len(means), 1))


def crossed(values, down, budget, c):
    """The first variables against those of the rest that fill lanes: ends, and their tables."""
    margins, entries = coded(values)
    kinds = kinds_of_sides(margins, np.full(len(values), budget), c)
    across = down + fill_lanes(kinds_of_tables(kinds, entries.fills)[down:])[0]
    skipped = np.zeros(len(across), int)
    for one, other, lot in cross(entries, values.shape[1], np.arange(down), across, skipped):
        yield np.column_stack([np.repeat(one, across.shape[1]), across[other].ravel()]), lot


@pytest.mark.parametrize(
    ("n", "budget", "c", "missing"),
    [(5, 4, 5, 0), (8, 40, 1, 0), (41, 9, 2, 0.3), (90, 27, 5, 0), (150, 50, 2, 0.2)],
)
def test_scores_match_the_naive_reference(n, budget, c, missing):
    for x, y, table in counted(tables.mixed(n, 7, seed=n, missing=missing)):
        entries = naive.entries(x, y, max_cells=budget, c=c).values()
        found = score_tables(table, np.array([budget]), c, n)[:, 0]
        np.testing.assert_allclose(found, [max(entries), sum(entries)], atol=1e-9)


@pytest.mark.parametrize(("n", "budget", "c"), [(30, 7, 1), (200, 24, 2), (700, 150, 2)])
def test_tables_in_lanes_match_the_naive_reference(n, budget, c):
    values = counts(n, [0.1, 1, 3, 12, *[0.05] * 60, *[0.4] * 150])
    margins, seen = coded(values)[0], 0
    levels = np.concatenate([np.append(0.0, np.unique(each)) for each in values])
    for ends, lot in crossed(values, 4, budget, c):
        scores = score_tables(lot, np.full(len(lot.shapes), budget), c, n)
        pearson = correlate_tables(lot, units_of(margins, levels), margins.starts[ends])
        np.testing.assert_allclose(pearson, np.corrcoef(values)[*ends.T], atol=1e-14)
        for at in range(0, len(ends), 1 + len(ends) // 12):
            (x, y), (index, lane) = values[ends[at]], divmod(at, lot.cells.shape[1])
            table = lot.cells[lot.starts[index] :, lane][: lot.shapes[index].prod()]
            table = table.reshape(lot.shapes[index])
            codes = stats.rankdata([x, y], "dense", axis=1).astype(int)
            np.testing.assert_array_equal(table, naive.contingency(*codes))
            entries = naive.entries(x, y, max_cells=budget, c=c).values()
            np.testing.assert_allclose(scores[:, at], [max(entries), sum(entries)], atol=1e-9)
        seen += len(np.unique(ends, axis=0))
    assert seen > 4 * 100


def test_counts_in_lanes_pass_16_bits():
    first, second = np.random.default_rng(0).random((2, 200_000)) < [[0.45], [0.49]]
    values = np.array([first, *[first | second & ~first[::-1]] * 8])
    values[1:, 150_000:] = 0
    ((_, lot),) = crossed(values, 1, 100, 5)
    expected = naive.contingency(*(1 + values[:2]))
    np.testing.assert_array_equal(lot.cells.T, np.tile(expected.ravel(), (32, 1)))
    assert expected[2, 2] > 2**16


def test_few_values_against_many_match_the_naive_reference():
    n, budget, c = 500, 170, 3
    values = counts(n, [14, *[0.15] * 60])
    (ends, lot), *_ = crossed(values, 1, budget, c)
    scores = score_tables(lot, np.full(len(lot.shapes), budget), c, n)
    for at in (0, 5):
        entries = naive.entries(*values[ends[at]], max_cells=budget, c=c).values()
        np.testing.assert_allclose(scores[:, at], [max(entries), sum(entries)], rtol=1e-7)


def test_a_table_has_the_same_bits_in_a_lane_as_alone():
    n, budget, c = 3000, 400, 3
    values = counts(n, [0.02, 0.5, 4, 25, 60, *[0.003] * 40, *[0.1] * 70, *[0.7] * 60])
    margins, entries = coded(values)
    kinds = kinds_of_sides(margins, np.full(len(values), budget), c)
    units, in_lanes = units_of(margins, None), {}
    for ends, lot in crossed(values, 5, budget, c):
        rho = correlate_tables(lot, units, margins.starts[ends])
        scores = score_tables(lot, np.full(len(lot.shapes), budget), c, n)
        in_lanes |= dict(
            zip(map(frozenset, ends.tolist()), zip(*scores, rho, strict=True), strict=True)
        )
    pairs = np.array(list(map(list, in_lanes))).T
    for _, ends, lot in joint_tables(entries, n, np.arange(len(values)), *pairs):
        budgets, rho = (
            np.full(len(ends), budget),
            correlate_tables(lot, units, margins.starts[ends]),
        )
        expected = np.array([in_lanes[frozenset(each)] for each in ends.tolist()]).T
        for own in (None, kinds_of_tables(*kinds[ends].T)):
            np.testing.assert_array_equal([*score_tables(lot, budgets, c, n, own), rho], expected)
    assert len(in_lanes) > 500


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
        for own, reference in ((values, stats.pearsonr), (None, stats.spearmanr)):
            found = correlate_tables(table, units_of(margins, own), margins.starts[None, :2])
            assert found == pytest.approx(reference(*shared)[0])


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
