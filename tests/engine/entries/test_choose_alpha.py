import numpy as np
import pandas as pd
import pytest

from micscan import MicscanError, MicscanWarning, all_pairs, choose_alpha

TWO = (0.35, 0.75)


def table(variables=40, samples=60, shared=0.7):
    """Variables that all follow one hidden factor."""
    rng = np.random.default_rng(0)
    values = shared * rng.normal(size=(samples, 1)) + rng.normal(size=(samples, variables))
    return pd.DataFrame(values).add_prefix("g")


def test_weak_lines_call_for_coarse_grids():
    assert choose_alpha(table(), alphas=(0.5, 0.9), subset_size=30).alpha == 0.5


def test_fast_waves_against_a_phenotype_call_for_fine_grids():
    rng = np.random.default_rng(0)
    time = pd.Series(rng.random(200), name="time")
    waves = pd.DataFrame(np.sin(50 * time.to_numpy())[:, None] + rng.normal(size=(200, 30)))
    choice = choose_alpha(waves, time.sample(frac=1, random_state=0), alphas=TWO)
    assert choice.alpha == 0.75
    assert choice.table["pairs_tested"].tolist() == [10, 10]


@pytest.mark.usefixtures("quick_nulls")
def test_the_table_is_that_of_a_scan_of_the_named_subset():
    data = table().round(1)
    data.iloc[0, ::2] = np.nan
    choice = choose_alpha(data, alphas=TWO[::-1], subset_size=15, level=0.05, c=3, seed=4)
    assert choice.table.index.tolist() == list(TWO)
    assert choice.table["max_cells"].tolist() == [4, 21]
    for alpha in TWO:
        pairs = all_pairs(data[choice.subset], alpha=alpha, c=3, fdr=None, seed=4)
        assert choice.table.loc[alpha, "power"] == (pairs["p_value"] <= 0.05).mean()


@pytest.mark.usefixtures("quick_nulls")
def test_the_seed_fixes_the_subset_in_either_orientation():
    data = table(variables=150, shared=1)
    first = choose_alpha(data, alphas=TWO)
    turned = choose_alpha(data.T, alphas=TWO, variables="rows")
    assert len(first.subset) == 15
    assert first.subset.equals(turned.subset)
    assert first.table.equals(turned.table)
    assert not first.subset.equals(choose_alpha(data, alphas=TWO, seed=1).subset)


@pytest.mark.usefixtures("quick_nulls")
def test_unusable_variables_are_never_drawn_and_are_reported_once():
    data = table(variables=8, shared=1)
    data.insert(0, "flat", 1.0)
    data.insert(3, "text", "word")
    with pytest.warns(MicscanWarning, match="Skipped 2") as caught:
        choice = choose_alpha(data, alphas=TWO, subset_size=8)
    assert len(caught) == 1
    assert choice.subset.tolist() == [f"g{number}" for number in range(8)]


@pytest.mark.usefixtures("quick_nulls")
def test_equal_power_goes_to_the_alpha_nearest_the_default():
    choice = choose_alpha(table(shared=5), alphas=(0.3, 0.55, 0.8))
    assert choice.table["power"].tolist() == [1, 1, 1]
    assert choice.alpha == 0.55


def test_noise_gives_a_warning_and_the_default():
    with pytest.warns(MicscanWarning, match="more than chance"):
        assert choose_alpha(table(shared=0), subset_size=40).alpha == 0.6


def test_a_subset_with_no_complete_pair_is_refused():
    data = table(variables=2)
    data.iloc[:30, 0] = data.iloc[30:, 1] = np.nan
    with pytest.raises(MicscanError, match="complete rows"):
        choose_alpha(data, alphas=TWO, subset_size=2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alphas": 0.6}, "two or more"),
        ({"alphas": [0.6, 0.6]}, "two or more"),
        ({"alphas": [0.4, 0.6, "auto"]}, "two or more different numbers"),
        ({"alphas": [0.6, 9]}, "at most 1"),
        ({"level": 1}, "level must"),
        ({"subset_size": 1}, "at least 2"),
        ({"subset_size": 13}, "12 usable variables"),
        ({}, "too few to set 10 aside"),
    ],
)
def test_a_bad_option_is_refused_with_its_cause(options, message):
    with pytest.raises(MicscanError, match=message):
        choose_alpha(table(variables=12), **options)
