"""Text that is tested as a category is not warned of as numbers that could not be read."""

import warnings

import numpy as np
import pandas as pd
import pytest

import micscan
from micscan.cli import main

pytestmark = pytest.mark.usefixtures("quick_nulls")
WARNING = "read as text"


@pytest.fixture
def survey(tmp_path):
    """Ranges, and words with a few numbers: both could be numbers that were written badly."""
    table = pd.DataFrame(np.random.default_rng(0).random((60, 2)), columns=["height", "weight"])
    table["income"] = ["0-10", "10-20", "20-30"] * 20
    table["visits"] = ["never", "often", "daily", "1"] * 15
    table.rename(index="p{}".format).to_csv(tmp_path / "survey.csv", index_label="id")
    return tmp_path / "survey.csv"


def doubted(function, *tables, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function(*tables, n_jobs=1, **options)
    text = " ".join(str(each.message) for each in caught if WARNING in str(each.message))
    return [name for name in ("income", "visits", "price") if repr(name) in text]


@pytest.mark.parametrize("function", [micscan.all_pairs, micscan.matrix])
@pytest.mark.parametrize(
    ("categorical", "expected"),
    [(False, ["income", "visits"]), ("income", ["visits"]), (["income", "visits"], []), (True, [])],
)
def test_only_text_that_is_not_tested_is_warned_of(survey, function, categorical, expected):
    assert doubted(function, survey, categorical=categorical) == expected


def test_the_second_table_is_read_likewise(survey):
    assert doubted(micscan.all_pairs, survey, survey, categorical=True) == []


def test_text_with_too_many_levels_to_test_is_still_warned_of(survey):
    pd.read_csv(survey).assign(price=[f"${n}" for n in range(60)]).to_csv(survey, index=False)
    assert doubted(micscan.all_pairs, survey, categorical=True) == ["price"]


@pytest.mark.parametrize(
    "command",
    [
        "scan survey.csv -o out --n-jobs 1",
        "scan survey.csv --select height --other survey.csv -o out --n-jobs 1",
        "pair survey.csv height weight",
    ],
)
@pytest.mark.parametrize("flag", ["", "--categorical", "--categorical income visits"])
def test_the_commands_warn_only_without_the_flag(survey, command, flag, monkeypatch, capsys):
    monkeypatch.chdir(survey.parent)
    assert main(f"{command} {flag}".split()) == 0
    assert (WARNING in capsys.readouterr().err) == (not flag)


def test_numbers_with_a_word_among_them_are_text_that_can_be_levels(survey):
    pd.read_csv(survey).assign(kids=["1", "2", "3", "4+"] * 15).to_csv(survey, index=False)
    with pytest.warns(micscan.MicscanWarning, match=r"'4\+'.*--categorical"):
        assert micscan.read_table(survey)["kids"].tolist()[:4] == ["1", "2", "3", "4+"]
    found = micscan.matrix(survey, categorical=["kids", "visits", "income"], n_jobs=1)
    assert found.loc["kids", "visits"] == pytest.approx(1)


def test_a_flag_that_swallows_the_input_says_so(survey, capsys):
    assert main(["scan", "--categorical", str(survey), "-o", "out"]) != 0
    assert "before any flag that takes several names" in capsys.readouterr().err
