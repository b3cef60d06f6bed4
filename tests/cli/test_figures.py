import re

import pytest

from micscan.cli import figures, main
from tests import scans
from tests.report.studies import LABELS, with_modules

pytestmark = pytest.mark.usefixtures("quick_nulls_throughout")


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
        ("explain a0 a3 --ranks --by sex", {"TP53 (rank)", "sex = f", "sex = m"}),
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
        ("explain a0 a3 --smooth", "--smooth is for a plot"),
        ("top --no-grid", "--no-grid is for a plot"),
        ("top --by sexx --plot a.png", "'sex'"),
        ("modules --module 1", "with --plot"),
        ("top --network --plot a.png", "--neighbors"),
        ("top --group a --plot a.png", "no groups"),
        ("top --neighbors a0 --network --smooth --plot a.png", "takes no --smooth"),
    ],
)
def test_a_flag_that_would_do_nothing_is_refused(found, capsys, command, cure):
    assert run(found, command) == 2
    assert cure in capsys.readouterr().err


@pytest.fixture
def drawn(monkeypatch):
    """The axes of each figure that a command would have saved."""
    axes = []
    monkeypatch.setattr(figures, "save", lambda figure, path: axes.extend(figure.axes))
    return axes


@pytest.mark.parametrize("command", ["explain a3 TP53", "top --neighbors a3 -n 1"])
def test_the_variable_that_is_named_first_is_on_x(found, drawn, command):
    assert run(found, f"{command} --no-grid --smooth --plot a.png") == 0
    (ax,) = drawn
    assert (ax.get_xlabel(), len(ax.collections), len(ax.lines)) == ("a3", 1, 1)
    assert "q = " in ax.get_title()


@pytest.mark.parametrize("names", [["gene", "age"], ["age", "gene"]])
def test_explain_keeps_the_order_of_variables_from_two_tables(tmp_path, drawn, names):
    data, sheet = with_modules()
    options = {"sample_sheet": sheet, "variable_labels": {"a0": "gene"}}
    found = scans.scan(data[["a0", "a1"]], tmp_path / "out", sheet[["age"]], **options)
    assert run(found, f"explain {' '.join(names)} --plot a.png") == 0
    assert [drawn[0].get_xlabel(), drawn[0].get_ylabel()] == names


def test_a_pair_from_a_file_is_named_by_labels_and_drawn_in_panels(
    tmp_path, monkeypatch, capsys, drawn
):
    monkeypatch.chdir(tmp_path)
    scans.table(["a", "b", "c"], 30).assign(sex=["f", "m"] * 15).to_csv("table.csv", index=False)
    (tmp_path / "labels.csv").write_text("probe,gene\na,TP53\nb,ACTB\nc,ACTB\n")
    start = ["pair", "table.csv", "--variable-labels", "labels.csv"]
    assert main([*start, "c", "TP53", "--ranks", "--by", "sex", "--plot", "a.svg"]) == 0
    facts = dict(line.split("\t") for line in capsys.readouterr().out.splitlines())
    assert [facts[key] for key in ("x", "y", "x_label", "y_label")] == ["c", "a", "ACTB", "TP53"]
    names = [(ax.get_xlabel(), ax.get_ylabel()) for ax in drawn]
    assert names == [("ACTB (c) (rank)", "TP53 (rank)")] * 2
    for name, words in (("ACTB", "any of 2 variables: 'b'"), ("TP35", "'TP53'")):
        assert main([*start, "a", name]) == 2
        assert words in capsys.readouterr().err
