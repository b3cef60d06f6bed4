import math

import numpy as np
import pytest
from scipy import stats

from micscan import MicscanError, noisy_function, population_mic

MODELS = [(noise, spacing) for noise in ("y", "both") for spacing in ("uniform", "graph")]


def wave(x):
    return np.sin(6 * x) + x


@pytest.mark.parametrize(("noise", "spacing"), MODELS)
def test_samples_have_the_r_squared_asked_for(noise, spacing):
    relationship = noisy_function(wave, r_squared=0.4, domain=(-1, 2), noise=noise, spacing=spacing)
    x, y = relationship.sample(400_000)
    assert np.corrcoef(wave(np.clip(x, -1, 2)), y)[0, 1] ** 2 == pytest.approx(0.4, abs=0.005)
    assert relationship.r_squared == pytest.approx(0.4, abs=1e-6)


@pytest.mark.parametrize(("noise", "spacing"), MODELS)
def test_mic_equals_that_of_a_histogram_of_samples(noise, spacing):
    relationship = noisy_function(wave, r_squared=0.6, noise=noise, spacing=spacing)
    x, y = relationship.sample(1_000_000)
    edges = [np.quantile(values, np.linspace(0, 1, 81)) for values in (x, y)]
    expected = population_mic(np.histogram2d(x, y, edges)[0]).value
    assert population_mic(relationship).value == pytest.approx(expected, abs=0.003)


def test_mic_equals_that_of_the_written_out_density():
    def density(x, y):
        return stats.norm.pdf(y, wave(x), 0.3)

    expected = population_mic(density, bounds=((0, 1), (-3, 4))).boundary
    boundary = population_mic(noisy_function(wave, sigma=0.3)).boundary
    np.testing.assert_allclose(boundary.loc[:4], expected.loc[:4], atol=5e-4)


@pytest.mark.parametrize("noise", ["y", "both"])
def test_a_noiseless_function_scores_one(noise):
    relationship = noisy_function(lambda x: (x - 0.5) ** 2, r_squared=1, noise=noise)
    assert relationship.sigma == 0
    assert population_mic(relationship).value == pytest.approx(1, abs=1e-4)


def test_a_noiseless_step_scores_the_entropy_of_its_sides():
    step = noisy_function(lambda x: x > 0.75, sigma=0)
    assert population_mic(step).value == pytest.approx(stats.entropy([3, 1], base=2), abs=1e-4)


def test_graph_spacing_puts_equal_lengths_between_points():
    x, y = noisy_function(lambda x: x**3, sigma=0, domain=(0, 3), spacing="graph").sample(500)
    lengths = np.hypot(np.diff(x), np.diff(y))
    np.testing.assert_allclose(lengths, lengths.mean(), rtol=1e-3)


def test_the_function_is_called_only_within_its_domain():
    root = noisy_function(np.vectorize(math.sqrt), sigma=1, noise="both")
    assert 0 < root.r_squared < 0.1


def test_the_seed_fixes_the_samples_and_replicates_differ():
    relationship = noisy_function(wave, sigma=0.1, spacing="graph")
    x, y = relationship.sample(10, replicates=3, seed=5)
    assert x.shape == y.shape == (3, 10)
    assert not np.array_equal(y[0], y[1])
    np.testing.assert_array_equal(y, relationship.sample(10, replicates=3, seed=5)[1])
    assert not np.array_equal(y, relationship.sample(10, replicates=3, seed=6)[1])


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        ([1, 2], {"sigma": 1}, "callable"),
        (wave, {}, "either sigma or r_squared"),
        (wave, {"sigma": 1, "r_squared": 0.5}, "either sigma or r_squared"),
        (wave, {"sigma": -1}, "sigma must"),
        (wave, {"sigma": np.nan}, "sigma must"),
        (wave, {"r_squared": 0}, "r_squared must"),
        (wave, {"sigma": 1, "noise": "x"}, "noise must"),
        (wave, {"sigma": 1, "spacing": "even"}, "spacing must"),
        (wave, {"sigma": 1, "domain": (1, 1)}, "domain must"),
        (math.sin, {"sigma": 1}, "np.vectorize"),
        (lambda x: 3, {"sigma": 1}, "constant"),
        (lambda x: np.where(x > 0, x, np.nan), {"sigma": 1}, r"function\(0\) is nan"),
    ],
)
def test_a_bad_relationship_is_refused_with_its_cause(function, options, message):
    with pytest.raises(MicscanError, match=message):
        noisy_function(function, **options)
