"""Covariates as people record them: paired, numbered, or with a word among the numbers."""

import numpy as np
import pandas as pd
import pytest

import micscan
from benchmarks import confounded
from benchmarks.confounded import noise
from micscan import MicscanError
from micscan._errors import held_warnings
from micscan.adjusting.request import Request
from micscan.adjusting.sources import gather
from micscan.inputs.any_input import load

RANDOM = np.random.default_rng(0)
DATA, _OPTIONS = confounded.visits(RANDOM, noise(RANDOM, 60, 20), 4)
NUMBERS = 101 + np.arange(60) // 4
AGES = [str(age) for age in RANDOM.integers(30, 89, 60)]


def read(column, data=DATA, **options):
    """The column as a covariate, and the warnings."""
    request = Request.checked("x", False, 0, **options)
    with held_warnings() as held:
        _, covariates = gather(request, [load(data)], pd.DataFrame({"x": column}))
    return covariates.columns[0], held


@pytest.mark.parametrize(("people", "times", "lacking"), [(18, 2, 0), (18, 2, 4), (30, 4, 0)])
def test_a_paired_design_runs_with_its_effects_added_and_is_calibrated(people, times, lacking):
    random = np.random.default_rng(1)
    data, options = confounded.visits(random, noise(random, people * times, 80), times, 3)
    data = data.drop(data.index[: lacking * times : times])
    result = micscan.all_pairs(data, fdr=None, n_jobs=1, **options)
    assert 0.025 < (result.p_value <= 0.05).mean() < 0.06
    person, time = result.attrs["micscan"]["adjustment"]["covariates"]
    assert "added" not in person
    assert time["added"]


def test_levels_stay_crossed_wherever_enough_samples_are_left():
    sheet = _OPTIONS["sample_sheet"].assign(late=np.arange(60) % 4 > 1, sex=NUMBERS % 2)

    def added(*names):
        return list(gather(Request(names), [load(DATA)], sheet)[1].added)

    assert added("person", "late") == added("person", "sex") == []
    assert added("person", "sex", "time") == ["time"]


def test_numbered_subjects_are_known_by_the_values_and_either_option_settles_it():
    random = np.random.default_rng(1)
    column, (message,) = read(NUMBERS)
    assert column.smooth
    assert "(--adjust-levels x)" in message
    for option, smooth in (("adjust_levels", False), ("adjust_smooth", True)):
        column, held = read(NUMBERS, **{option: "x"})
        assert (column.smooth, held) == (smooth, [])
    assert read(NUMBERS, noise(random, 60, 20) + NUMBERS[:, None] / 3)[1] == []


def counts(random, log_means):
    return random.poisson(np.exp(log_means))


@pytest.mark.parametrize("seed", range(3))
def test_depths_that_recur_are_not_labels_though_the_rare_ones_vary_most(seed):
    random = np.random.default_rng(seed)
    depth = random.lognormal(8, 1, 30_000).round() + 1
    assert read(depth, counts(random, np.log(depth)[:, None] - np.linspace(11, 12, 20)))[1] == []


@pytest.mark.parametrize("seed", range(3))
def test_ages_are_not_labels_though_their_trend_is_too_sharp_for_a_spline(seed):
    random = np.random.default_rng(seed)
    age = random.integers(0, 80, 2000)
    assert read(age, noise(random, 2000, 10) + 2 * np.sin(age / 3)[:, None])[1] == []


@pytest.mark.parametrize("sparse", [False, True], ids=["dense", "sparse"])
@pytest.mark.parametrize(
    ("samples", "size"), [(200, 2), (200, 4), (200, 10), (2000, 100), (20_000, 2), (20_000, 500)]
)
def test_numbered_blocks_of_any_size_are_warned_of(samples, size, sparse):
    random = np.random.default_rng(0)
    numbers = random.permutation(samples) // size
    effects = random.normal(size=(samples // size, 20))[numbers]
    data = counts(random, effects - 1.5) if sparse else random.normal(effects)
    assert "more alike than a trend explains" in " ".join(read(numbers, data)[1])


def test_few_numbers_or_their_text_can_be_smooth_and_words_cannot():
    for column in (NUMBERS % 5, (NUMBERS % 5).astype(str), pd.Categorical(NUMBERS % 5)):
        found, _ = read(column, adjust_smooth="x")
        assert found.smooth
        np.testing.assert_array_equal(found.values, NUMBERS % 5)
    with pytest.raises(MicscanError, match="holds 'a', 'b'"):
        read(["a", "b"] * 30, adjust_smooth="x")
    with pytest.raises(MicscanError, match="in both"):
        read(NUMBERS, adjust_smooth="x", adjust_levels="x")


@pytest.mark.parametrize("kind", [object, "category"])
@pytest.mark.parametrize("limit", ["90+", ">89", "90 or older"])
def test_an_open_ended_age_is_tied_above_the_numbers(limit, kind):
    random = np.random.default_rng(1)
    ages = pd.Series([limit, limit, "unknown", *AGES[3:]], dtype=kind)
    column, held = read(ages, noise(random, 60, 5))
    assert column.smooth
    assert repr(limit) in held[0]
    assert column.values[0] == column.values[1] > 89
    np.testing.assert_array_equal(column.values[2:], [np.nan, *map(float, AGES[3:])])


def test_another_word_among_numbers_is_an_error_unless_they_are_levels():
    cells = ["90+", "fourty", *AGES[2:]]
    with pytest.raises(MicscanError, match=r"holds 'fourty'\. .*--adjust-levels"):
        read(cells)
    assert not read(cells, adjust_levels="x")[0].smooth
    column, (message,) = read(pd.Categorical(["unknown", *AGES[1:]]))
    assert not column.smooth
    assert "--adjust-smooth" in message
    for levels in (AGES, ["0", "1+", "2+", "3+"] * 15):
        column, held = read(levels)
        assert (column.smooth, held) == (False, [])
