import numpy as np
import pytest

from benchmarks.curves import HELD_OUT, PLANTED, dropped, fans, planted, tied
from micscan.measures.shapes import SHAPES, as_codes, shapes
from tests import naive_shapes


def named(x, y, directions=None):
    codes = np.array([as_codes(values) for values in np.vstack([x, y])])
    return shapes(codes, *np.arange(len(codes)).reshape(2, -1), directions)


def every_curve(pairs, n, noise, random, names=PLANTED):
    return np.hstack([planted(name, pairs, n, noise, random) for name in names])


def test_shapes_are_the_naive_ones_with_ties_and_gaps_and_either_way_round():
    random = np.random.default_rng(0)
    x, y = np.hstack([every_curve(3, 120, noise, random) for noise in (0.3, 1)])
    x[::3], y[1::3], y[::6] = tied(x[::3], 5), y[1::3].clip(min=0), tied(y[::6], 2)
    y[2::6] = dropped(y[2::6], random)
    x[-8:], y[-8:] = fans(8, 120, random)
    x[random.random(x.shape) < random.choice([0, 0.1, 0.6], (len(x), 1))] = np.nan
    x[0], y[1], y[2, 4:], y[4, :9] = np.nan, 1, 0, np.inf
    found = named(x, y).tolist()
    assert found == list(map(naive_shapes.shape, x, y)) == named(y, x).tolist()
    assert set(found) == set(SHAPES)
    x, y = every_curve(1, 500, 1, random)  # where the outer bins are wider than the rest
    assert named(x, y).tolist() == list(map(naive_shapes.shape, x, y))


@pytest.mark.parametrize("names", [PLANTED, HELD_OUT], ids=["tuned on", "held out"])
@pytest.mark.parametrize("levels", [None, 8])
def test_planted_pairs_get_their_shape(levels, names):
    random = np.random.default_rng(1)
    curves = (planted(name, 30, 200, 0.4, random) for name in names)
    found = named(*np.hstack([[tied(v, levels) if levels else v for v in own] for own in curves]))
    right = found == np.repeat(list(names.values()), 30)
    assert right.mean() >= 0.95
    assert np.mean(~right & (found != "unclear")) <= 0.01


def test_independent_pairs_are_unclear():
    random = np.random.default_rng(2)
    values = random.random((2, 1000, 200)).clip(min=random.choice([0, 0.7], (2, 1000, 1)))
    assert np.mean(named(*values) == "unclear") >= 0.99


def test_a_fan_is_no_turn():
    assert np.mean(named(*fans(200, 200, np.random.default_rng(3))) == "unclear") >= 0.95


def test_dropouts_and_a_few_stray_samples_bend_nothing():
    random = np.random.default_rng(4)
    x, y = every_curve(5, 500, 0.4, random, ["line", "dome"])
    assert named(x, dropped(y, random)).tolist() == ["rising"] * 5 + ["arch"] * 5
    y[x > 0.97] = -5
    assert named(x[:5], y[:5]).tolist() == ["rising"] * 5


def test_a_faint_wave_on_a_trend_is_a_trend_however_significant():
    random = np.random.default_rng(5)
    x = random.uniform(-1, 1, (2, 20_000))
    y = random.normal(0.3 * x + np.array([[0.1], [0.6]]) * np.sin(9 * x))
    assert named(x, y).tolist() == ["rising", "wave"]


def test_two_levels_follow_their_direction_and_more_have_no_shape():
    x = np.tile(np.linspace(-1, 1, 100), (3, 1))
    y = 1.0 * np.array([x[0] > 0, abs(x[0]) > 0.5, x[0] > 0])
    assert named(x, y).tolist() == ["rising", "U", "rising"]
    assert named(x, y, np.array([1, 1, 1, -1, -1, np.nan])).tolist() == ["falling", "arch", None]
