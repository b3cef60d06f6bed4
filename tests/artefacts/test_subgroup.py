"""Samples that carry a result are named, and no others."""

import shlex

import numpy as np
import pandas as pd
import pytest

import micscan
from benchmarks.artefacts import modules, planted_table, scan
from benchmarks.confounded import labelled
from micscan.artefacts.cures import matching_column
from micscan.artefacts.splits import find_split
from micscan.inputs.any_input import load

RANDOM = np.random.default_rng(0)
DATA, GROUP = planted_table(RANDOM, 60, 0.25, 40)
INSIDE = np.isin(np.arange(60), GROUP)


def test_a_planted_group_is_named_and_the_flag_that_leaves_it_out_cures_it(tmp_path):
    found, (message,) = scan(DATA)
    assert found["samples"] == GROUP
    assert "labels" not in found
    assert 40 <= found["pairs"] <= found["of"] < 55  # 10 variables make 45 pairs
    named = shlex.split(message.partition("--ignore-samples")[2].partition(")")[0])
    DATA.to_csv(tmp_path / "table.csv")
    assert scan(micscan.read_table(tmp_path / "table.csv", ignore_samples=named)) == (None, [])


def test_a_group_too_small_to_make_a_significant_pair_is_named():
    random = np.random.default_rng(1)
    data, group = planted_table(random, 60, 0.05, 40)
    found, (message,) = scan(data)
    assert found["samples"] == group
    assert "of the variables" in message


def test_a_folder_records_the_labels_and_the_column_that_matches(tmp_path):
    sheet = pd.DataFrame({"sex": ["f", "m"] * 30, "run": np.where(INSIDE, "b", "a")}, DATA.index)
    with pytest.warns(micscan.MicscanWarning, match=r"\(--adjust run\)"):
        micscan.scan(DATA, tmp_path, sample_sheet=sheet[::-1], n_jobs=1)
    found = micscan.open_scan(tmp_path).info["subgroup"]
    assert (found["labels"], found["column"]) == (list(DATA.index[GROUP]), "run")
    assert scan(DATA, sample_sheet=sheet, adjust="run") == (None, [])


def test_samples_in_another_unit_are_found_within_their_group():
    random = np.random.default_rng(1)
    values = random.lognormal(size=(70, 20))
    values[30::2] /= 1000
    found = scan(values, groups=["a"] * 30 + ["b"] * 40)[0]
    assert found["group"] == "b"
    assert found["samples"] in (list(range(0, 40, 2)), list(range(1, 40, 2)))


def test_modules_and_the_partners_of_a_diagnosis_are_no_subgroup():
    random = np.random.default_rng(1)
    assert scan(labelled(modules(random, 60, 40, 1)).data) == (None, [])
    data, group = planted_table(random, 60, 0.25, 120)
    assert scan(data, other=pd.Series(data.index.isin(data.index[group]), data.index)) == (None, [])


def test_a_split_of_some_samples_places_all_the_others():
    random = np.random.default_rng(1)
    data, group = planted_table(random, 3000, 0.1, 40)
    table = load(data.mask(random.random(data.shape) < 0.02))
    split = find_split([(table, at) for at in range(40)], np.arange(0, 3000, 10), ranked=False)
    assert split.among_all().tolist() == group
    assert np.flatnonzero(split.moved).tolist() == list(range(10))


def test_a_column_matches_by_its_levels_or_by_a_cut_but_not_by_naming_each_sample():
    random = np.random.default_rng(1)
    sheet = pd.DataFrame({"id": DATA.index, "age": random.random(60), "empty": np.nan})
    assert matching_column(sheet, INSIDE) is None
    assert matching_column(sheet.assign(day=sheet.age - INSIDE), INSIDE) == "day"
    assert matching_column(sheet.assign(plate=np.arange(60) % 2 + 2 * INSIDE), INSIDE) == "plate"


@pytest.mark.parametrize(
    "asked",
    [{}, {"top": 1}, {"top_per_variable": 1}, {"top": 1, "rank_by": "context"}],
    ids=str,
)
@pytest.mark.filterwarnings("ignore::micscan.MicscanWarning")
def test_the_group_is_the_same_whichever_pairs_are_held(asked, tmp_path):
    # By chance alone, short variables outrank significant pairs of the long ones.
    short = pd.DataFrame(np.random.default_rng(2).random((60, 60)), DATA.index).add_prefix("short")
    data, options = DATA.join(short[:6]), {"fdr": None, "min_samples": 6, "n_jobs": 1}
    stored = micscan.scan(data, tmp_path, **options).info["subgroup"]
    assert stored["samples"] == GROUP
    assert stored["of"] >= 45
    assert micscan.all_pairs(data, **options, **asked).attrs["micscan"]["subgroup"] == stored


@pytest.mark.usefixtures("quick_nulls")
def test_units_that_stand_apart_are_not_to_be_ignored_as_samples():
    _, (message,) = scan(DATA.assign(person=[f"p{at}" for at in range(60)]), aggregate_by="person")
    assert f"They are 'p{GROUP[0]}'" in message
    assert "--ignore-samples" not in message
