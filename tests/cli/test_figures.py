import re

import pytest

from micscan.cli import main
from tests import scans
from tests.report.studies import LABELS, with_modules


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    data, sheet = with_modules()
    out = tmp_path_factory.mktemp("figures") / "out"
    return scans.scan(data, out, sample_sheet=sheet, variable_labels=LABELS, fdr=0.05)


def run(found, command):
    name, *flags = command.split()
    return main([name, str(found.path), *flags])


@pytest.mark.parametrize(
    ("command", "texts"),
    [
        ("top --neighbors a0 -n 2 --ranks --color sex", {"TP53 (rank)", "sex"}),
        ("top --neighbors TP53 -n 3 --network", {"TP53 and its best 3 partners"}),
        ("modules", {"Modules and traits", "age"}),
        ("modules --module 1", {"Module 1: 8 variables", "ACTB (a2)"}),
        ("explain a0 a3", {"TP53", "age"}),
        ("explain a0 a3 --ranks", {"TP53 (rank)"}),
    ],
)
def test_a_command_draws_its_result_with_editable_text(
    found, tmp_path, monkeypatch, command, texts
):
    monkeypatch.chdir(tmp_path)
    assert run(found, f"{command} --plot a.svg") == 0
    assert texts <= set(re.findall(">([^<]*)</text>", (tmp_path / "a.svg").read_text("utf-8")))


@pytest.mark.parametrize(
    ("command", "cure"),
    [
        ("top --ranks", "with --plot"),
        ("modules --module 1", "with --plot"),
        ("top --network --plot a.png", "--neighbors"),
        ("top --group a --plot a.png", "no groups"),
        ("top --neighbors a0 --network --ranks --plot a.png", "takes no"),
    ],
)
def test_a_flag_that_would_do_nothing_is_refused(found, capsys, command, cure):
    assert run(found, command) == 2
    assert cure in capsys.readouterr().err


def test_a_pair_from_a_file_is_drawn_as_ranks(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scans.table(["a", "b"], samples=30).to_csv("table.csv", index=False)
    assert main(["pair", "table.csv", "a", "b", "--ranks", "--plot", "a.svg"]) == 0
    assert ">a (rank)<" in (tmp_path / "a.svg").read_text("utf-8")
