import itertools
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import integrate, stats

import micscan
from micscan import MicscanError, MicscanWarning, population_mic

UNIT = ((0, 1), (0, 1))


def information(masses):
    masses = masses / masses.sum()
    product = np.outer(masses.sum(axis=1), masses.sum(axis=0))
    return sum(p * math.log(p / q) for p, q in zip(masses.flat, product.flat, strict=True) if p)


def mergers(masses, bins):
    """Every way to merge neighbouring rows into at most `bins`."""
    for count in range(bins):
        for cuts in itertools.combinations(range(1, len(masses)), count):
            yield np.add.reduceat(masses, (0, *cuts))


def naive_boundary(masses, bins):
    return max(map(information, mergers(masses, bins))) / math.log(bins)


def naive_mic(masses):
    """The definition: the best of all two-dimensional grids."""
    return max(
        information(grid) / math.log(max(2, min(grid.shape)))
        for rows in mergers(masses, masses.shape[0])
        for grid in mergers(rows.T, masses.shape[1])
    )


def one_minus_entropy(p):
    return 1 - stats.entropy([p, 1 - p], base=2)


def gaussian(rho):
    return lambda x, y: np.exp(-(x**2 - 2 * rho * x * y + y**2) / (2 * (1 - rho**2)))


def gaussian_mic(rho):
    """The information between x and the sign of y, by one-dimensional quadrature."""
    slope = rho / math.sqrt(1 - rho**2)
    return integrate.quad(
        lambda x: 2 * stats.norm.pdf(x) * one_minus_entropy(stats.norm.cdf(slope * x)), 0, 9
    )[0]


tables = arrays(
    float, st.tuples(st.integers(1, 5), st.integers(1, 5)), elements=st.integers(0, 6)
).filter(np.any)


@given(tables)
def test_the_value_is_the_best_of_all_grids(masses):
    score = population_mic(masses)
    assert score.value == pytest.approx(naive_mic(masses), abs=1e-12)
    assert score.change == 0


@given(tables)
def test_each_boundary_entry_is_the_best_cut_of_its_axis(masses):
    boundary = population_mic(masses).boundary
    for bins in (2, 3, 4, 32):
        expected = [naive_boundary(masses, bins), naive_boundary(masses.T, bins)]
        assert boundary.loc[bins, ["x", "y"]].tolist() == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("p", [0.5, 0.6, 0.9, 0.99, 1.0])
def test_a_checkerboard_scores_one_minus_its_entropy(p):
    def uneven(x, y):
        left, low = x < 1 / 3, y < 0.51
        area = np.where(left, 1 / 3, 2 / 3) * np.where(low, 0.51, 0.49)
        return np.where(left == low, p, 1 - p) / area

    def even(x, y):
        return np.where((x < 0.5) == (y < 0.5), p, 1 - p)

    expected = one_minus_entropy(p)
    assert population_mic([[p, 1 - p], [1 - p, p]]).value == pytest.approx(expected, abs=1e-12)
    assert population_mic(even, bounds=UNIT).value == pytest.approx(expected, abs=1e-9)
    assert population_mic(uneven, bounds=UNIT).value == pytest.approx(expected, abs=1e-4)


def test_independence_scores_zero():
    rng = np.random.default_rng(0)
    assert population_mic(np.outer(rng.random(40), rng.random(900))).value < 1e-12
    assert population_mic(lambda x, y: np.exp(-x - y**2), bounds=((0, 9), (-4, 4))).value < 1e-12
    assert population_mic(lambda x, y: 1, bounds=UNIT).value < 1e-12


@pytest.mark.parametrize(("rho", "reach"), [(0.3, 6), (0.8, 6), (-0.8, 6), (0.99, 60)])
def test_a_gaussian_matches_quadrature(rho, reach):
    score = population_mic(gaussian(rho), bounds=((-reach, reach),) * 2)
    assert score.value == pytest.approx(gaussian_mic(rho), abs=1e-4)
    assert 0 < score.change <= 1e-4


def test_mic_e_of_a_gaussian_approaches_the_population_value():
    target = population_mic(gaussian(0.6), bounds=((-6, 6), (-6, 6))).value
    rng = np.random.default_rng(0)
    errors = []
    for n in (100, 1_000, 10_000):
        draws = rng.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], (12, n))
        errors.append(np.mean([abs(micscan.mic_e(*draw.T) - target) for draw in draws]))
    assert errors == sorted(errors, reverse=True)
    assert errors[-1] < 0.03


def test_the_boundary_runs_as_far_as_its_supremum():
    masses = np.eye(50)[np.random.default_rng(0).permutation(50)] + 0.01
    score = population_mic(masses)
    assert score.boundary["x"].idxmax() == 50
    assert score.value == pytest.approx(information(masses) / math.log(50))


def test_a_large_table_finds_cuts_that_no_equipartition_holds():
    blocks = np.array([[9.0, 1, 1], [1, 7, 2], [1, 1, 8]])
    rows, columns = np.array([411, 2, 600]), np.array([5, 333, 301])
    large = np.repeat(np.repeat(blocks / np.outer(rows, columns), rows, 0), columns, 1)
    assert population_mic(large).value == pytest.approx(naive_mic(blocks), abs=1e-9)


@pytest.mark.parametrize("scale", [1e-310, 1, 1e307])
def test_counts_of_any_scale_are_masses(scale):
    counts = pd.DataFrame([[9, 0, 1], [0, 0, 0], [1, 0, 9]]) * scale
    assert population_mic(counts).value == pytest.approx(one_minus_entropy(0.9))


def test_detail_finer_than_the_grid_gives_a_warning():
    masses = np.random.default_rng(0).random((600, 600)) ** 8
    with pytest.warns(MicscanWarning, match="finest grid"):
        score = population_mic(masses)
    assert score.change > 1e-4


def test_a_density_may_overwrite_its_arguments():
    def in_place(x, y):
        x += y
        return x

    expected = population_mic(lambda x, y: x + y, bounds=UNIT).value
    assert population_mic(in_place, bounds=UNIT).value == expected


@pytest.mark.parametrize(
    ("density", "options", "message"),
    [
        ([0.5, 0.5], {}, r"2-D array.*shape \(2,\)"),
        ([[1, 2], [3]], {}, "2-D array"),
        ([["a", "b"]], {}, "2-D array"),
        (None, {}, "not NoneType"),
        (np.eye(2) * 1j, {}, "2-D array"),
        ([[1, -1], [1, 1]], {}, r"\[0, 1\] is -1.0"),
        ([[1, 1], [np.nan, 1]], {}, r"\[1, 0\] is nan"),
        (np.ma.masked_equal([[1, 2], [1, 1]], 2), {}, r"\[0, 1\] is nan"),
        (np.zeros((3, 3)), {}, "no mass"),
        (np.zeros((0, 3)), {}, "no mass"),
        (np.eye(2), {"bounds": UNIT}, "only to a density function"),
        (np.eye(2), {"tolerance": 0}, "tolerance must"),
        (np.add, {}, "needs bounds"),
        (np.add, {"bounds": (0, 1)}, "bounds of x"),
        (np.add, {"bounds": ((0, 1), (1, 0))}, "bounds of y"),
        (np.add, {"bounds": ((0, np.inf), (0, 1))}, "finite"),
        (np.subtract, {"bounds": UNIT}, "never below 0"),
        (lambda x, y: math.exp(x + y), {"bounds": UNIT}, "np.vectorize"),
        (lambda points: points, {"bounds": UNIT}, "two arrays"),
        (lambda x, y: x[0], {"bounds": UNIT}, "shape of its input"),
        (lambda x, y: None, {"bounds": UNIT}, "not NoneType"),
        (lambda x, y: np.where(x < y, np.inf, 1), {"bounds": UNIT}, "is inf"),
        (lambda x, y: x > 2, {"bounds": UNIT}, "fit closely"),
    ],
)
def test_a_bad_density_is_refused_with_its_cause(density, options, message):
    with pytest.raises(MicscanError, match=message):
        population_mic(density, **options)
