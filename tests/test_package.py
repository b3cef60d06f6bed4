"""The public surface, which later releases must keep."""

import inspect

import pytest

import micscan

PUBLIC = """
    MicscanError MicscanWarning NullDistribution PairScore PopulationScore Scan all_pairs
    choose_alpha matrix mic_e noisy_function null_distribution open_scan pair population_mic
    read_table scan tic_e Modules Replication
"""
OPTIONS = {
    "variables": None,
    "alpha": 0.6,
    "max_cells": None,
    "c": 5,
    "fdr": 0.05,
    "correction": "bh",
    "min_mic": 0.0,
    "min_samples": None,
    "groups": None,
    "paired": False,
    "seed": 0,
    "n_jobs": -1,
    "progress": None,
}


def test_the_public_names_are_the_intended_ones_and_documented():
    assert set(dir(micscan)) == {*PUBLIC.split(), "__version__"}
    assert [name for name in PUBLIC.split() if not getattr(micscan, name).__doc__] == []


@pytest.mark.parametrize("name", ["all_pairs", "scan"])
def test_options_are_keywords_with_the_stated_defaults(name):
    parameters = inspect.signature(getattr(micscan, name)).parameters
    assert {option: parameters[option].default for option in OPTIONS} == OPTIONS
    assert {parameters[option].kind for option in OPTIONS} == {inspect.Parameter.KEYWORD_ONLY}
