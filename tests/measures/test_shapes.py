import numpy as np
import pytest

from benchmarks.curves import PLANTED, planted, tied
from micscan.measures.shapes import SHAPES, as_codes, shapes
from tests import naive_shapes


def named(x, y, directions=None):
    codes = np.array([as_codes(values) for values in np.vstack([x, y])])
    return shapes(codes, *np.arange(len(codes)).reshape(2, -1), directions)


def every_curve(pairs, n, noise, random):
    return np.hstack([planted(name, pairs, n, noise, random) for name in PLANTED])


def test_shapes_are_the_naive_ones_with_ties_and_gaps_and_either_way_round():
    random = np.random.default_rng(0)
    x, y = np.hstack([every_curve(3, 120, noise, random) for noise in (0.3, 1)])
    x[::3], y[1::3], y[::6] = tied(x[::3], 5), y[1::3].clip(min=0), tied(y[::6], 2)
    x[random.random(x.shape) < random.choice([0, 0.1, 0.6], (len(x), 1))] = np.nan
    x[0], y[1], y[2, 4:], y[4, :9] = np.nan, 1, 0, np.inf
    found = named(x, y).tolist()
    assert found == list(map(naive_shapes.shape, x, y)) == named(y, x).tolist()
    assert set(found) == set(SHAPES)


@pytest.mark.parametrize("levels", [None, 8])
def test_planted_pairs_get_their_shape(levels):
    sides = every_curve(30, 200, 0.4, np.random.default_rng(1))
    found = named(*(tied(side, levels) if levels else side for side in sides))
    right = found == np.repeat(list(PLANTED.values()), 30)
    assert right.mean() >= 0.95
    assert np.mean(~right & (found != "unclear")) <= 0.01


def test_independent_pairs_are_unclear():
    random = np.random.default_rng(2)
    values = random.random((2, 1000, 200)).clip(min=random.choice([0, 0.7], (2, 1000, 1)))
    assert np.mean(named(*values) == "unclear") >= 0.99


def test_two_levels_follow_their_direction_and_more_have_no_shape():
    x = np.tile(np.linspace(-1, 1, 100), (3, 1))
    y = 1.0 * np.array([x[0] > 0, abs(x[0]) > 0.5, x[0] > 0])
    assert named(x, y).tolist() == ["rising", "U", "rising"]
    assert named(x, y, np.array([1, 1, 1, -1, -1, np.nan])).tolist() == ["falling", "arch", None]
