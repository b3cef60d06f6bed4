import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import micscan
from micscan.report import plot_pair
from micscan.report.smoothing import smooth_curve


def noise(size, seed=0):
    return np.random.default_rng(seed).normal(size=size)


@pytest.mark.parametrize(("rows", "error"), [(300, 0.25), (100_000, 0.03)])
def test_a_wave_is_followed_in_spite_of_outliers(rows, error):
    x = np.random.default_rng(1).uniform(0, 12, rows)
    y = np.sin(x) + 0.2 * noise(rows)
    x[0], y[1::100] = 1e9, 1e9 * noise(rows // 100)
    across, up = smooth_curve(x, y)
    assert across[0] < 0.5 < 11.5 < across[-1] < 12.5
    assert np.abs(up - np.sin(across)).max() < error


@pytest.mark.parametrize("x", [np.exp(2 * noise(200)), noise(200).clip(min=0.5), np.arange(9.0)])
def test_a_straight_line_stays_straight_on_skewed_tied_or_few_values(x):
    across, up = smooth_curve(x, 3 - 2 * x)
    assert across[-1] > np.quantile(x, 0.85)
    assert up == pytest.approx(3 - 2 * across, abs=1e-3 * np.ptp(across))


@pytest.mark.parametrize("unit", [1e-300, 1e300])
def test_the_units_change_nothing(unit):
    values = noise((2, 100))
    assert np.divide(smooth_curve(*values * unit), unit) == pytest.approx(
        np.array(smooth_curve(*values))
    )


def test_noise_gives_a_flat_curve():
    assert np.median([np.ptp(smooth_curve(*noise((2, 400), seed))[1]) for seed in range(9)]) < 0.3


def test_a_count_that_is_mostly_zero_follows_its_mean():
    x = np.linspace(0, 0.4, 5000)
    across, up = smooth_curve(x, 1.0 * np.random.default_rng(0).poisson(x))
    assert np.abs(up - across).max() < 0.04


def test_few_values_of_x_have_their_means_joined_and_one_has_no_curve():
    across, up = smooth_curve(np.repeat([0.0, 5.0], 4), np.array([1, 2, 3, 6, 4, 4, 8, 8.0]))
    assert (list(across), list(up)) == ([0, 5], [3, 6])
    assert smooth_curve(np.ones(50), noise(50))[0].size == 0


@pytest.mark.parametrize("ranks", [False, True])
def test_the_curve_of_infinite_and_jittered_values_lies_among_the_points(ranks):
    counts = np.random.default_rng(0).poisson(np.linspace(0.1, 4, 300), (2, 300))
    with np.errstate(divide="ignore"):
        ax = plot_pair(micscan.pair(*np.log(counts)), Figure(), ranks=ranks, smooth=True)
    line, points = ax.lines[0].get_xydata(), np.asarray(ax.collections[0].get_offsets())
    assert "jittered" in ax.get_xlabel()
    assert ((points.min(axis=0) <= line) & (line <= points.max(axis=0))).all()
    at_zero = points[counts[0] == 0].mean(axis=0)
    assert (np.abs(line[0] - at_zero) < np.ptp(points, axis=0) / 30).all()
    assert line[-1, 1] > points[:, 1].mean()


@pytest.mark.parametrize("order", [1, -1])
def test_a_category_gets_a_bar_at_each_median(order):
    kind, values = pd.Series(list("bca") * 20), pd.Series(noise(60))
    ax = plot_pair(micscan.pair(*(kind, values)[::order], categorical=True), Figure(), smooth=True)
    strips, heights = ax.lines[0].get_xydata().T[::order]
    assert list(strips[::3].round()) == [0, 1, 2]
    assert list(heights[::3]) == list(values.groupby(kind).median())
