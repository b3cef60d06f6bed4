import numpy as np
import pytest

from benchmarks.paper import relationships
from benchmarks.paper.intervals import widest_interval

LEVELS = np.linspace(0, 1, 11)


def test_a_statistic_that_equals_r_squared_has_no_width():
    assert widest_interval(LEVELS, [LEVELS] * 3, [LEVELS] * 3).width == 0


def test_sampling_noise_widens_the_interval():
    widest = widest_interval(LEVELS, [LEVELS - 0.1], [LEVELS + 0.1])
    assert widest.width == pytest.approx(0.2, abs=0.002)


def test_the_interval_spans_two_functions_that_score_alike():
    bands = [LEVELS, 0.4 * LEVELS]
    assert widest_interval(LEVELS, bands, bands) == pytest.approx((0.4, 1, 0.4), abs=0.002)


def test_a_function_that_the_statistic_misses_gives_the_whole_range():
    bands = [LEVELS, 0 * LEVELS]
    assert widest_interval(LEVELS, bands, bands) == (0, 1, 0)


@pytest.mark.parametrize("name", relationships.FUNCTIONS)
def test_each_named_function_has_the_r_squared_asked_for(name):
    function, domain = relationships.FUNCTIONS[name]
    x, y = relationships.named(name, 0.3).sample(100_000)
    assert np.corrcoef(function(np.clip(x, *domain)), y)[0, 1] ** 2 == pytest.approx(0.3, abs=0.01)


def test_random_functions_have_the_radial_basis_covariance():
    x = np.array([0, 0.05, 0.1, 1])
    paths = [relationships.gaussian_process(0.05, draw)(x) for draw in range(2000)]
    expected = np.exp(-((x - x[:, None]) ** 2) / (2 * 0.05**2))
    np.testing.assert_allclose(np.cov(paths, rowvar=False), expected, atol=0.1)


def test_the_noiseless_circle_has_both_halves():
    x, y = relationships.simon_tibshirani("circle", 0, (2, 500), np.random.default_rng(0))
    np.testing.assert_allclose((2 * x - 1) ** 2 + y**2, 1)
    assert np.mean(y > 0) == pytest.approx(0.5, abs=0.06)
