"""The tutorial's commands run, and give the figures that it quotes."""

import contextlib
import io
import re
from typing import NamedTuple

import pandas as pd
import pytest

import micscan
from tests.manual import TUTORIAL, commands, run_command, run_python

TEXT = TUTORIAL.read_text("utf-8")
PROSE = " ".join(TEXT.split())


class Printed(NamedTuple):
    out: str
    err: str


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("tutorial")


@pytest.fixture(scope="module")
def printed(folder):
    """What each command printed, once the whole page has been followed."""
    found = {}
    with contextlib.chdir(folder):
        run_python(TUTORIAL)
        for line in commands(TUTORIAL):
            out, err = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True), io.StringIO()
            with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
                assert run_command(line + " --n-jobs 1" * (" scan " in line)) == 0, err.getvalue()
            found[line] = Printed(out.buffer.getvalue().decode(), err.getvalue())
    return found


def output_of(printed, words):
    (output,) = (each for line, each in printed.items() if words in line)
    return output


def quoted(pattern):
    return [int(each.replace(",", "")) for each in re.findall(pattern, PROSE)]


def test_each_scan_keeps_about_as_many_pairs_as_the_page_says(printed, folder):
    names = re.findall(r"-o (\w+\.scan)", TEXT)
    scans = [micscan.open_scan(folder / name) for name in names]
    assert list(map(len, scans)) == pytest.approx(quoted(r"keeps about ([\d,]*\d)"), rel=0.05)
    assert quoted(r"Of ([\d,]+) pairs") == [scans[0].info["pairs_tested"]]


TABLES = re.findall(r"(?:^\|.*\n)+", TEXT, re.MULTILINE)
SOURCES = ["-o tissues.scan", "top missed.scan", "micscan explain", "micscan modules", "-o final"]


@pytest.mark.parametrize(("table", "command"), list(zip(TABLES, SOURCES, strict=True)), ids=SOURCES)
def test_a_table_holds_rows_that_its_command_prints(printed, table, command):
    shown = pd.read_csv(io.StringIO(re.sub(r" |\|---.*\n", "", table)), sep="|").iloc[:, 1:-1]
    actual = pd.read_csv(io.StringIO(output_of(printed, command).out), sep="\t")[shown.columns]
    matched = shown.merge(actual, on=list(shown.select_dtypes(exclude="number")), how="left")
    for column in shown.select_dtypes("number"):
        close = pytest.approx(list(shown[column]), abs=0.006, rel=0.1 * (column == "size"))
        assert list(matched[f"{column}_y"]) == close


def test_the_warning_is_of_the_brain(printed, folder):
    words = re.search(r"\d+ of the \d+ samples stand apart", PROSE)[0]
    assert words in output_of(printed, "-o tissues.scan").err
    subgroup = micscan.open_scan(folder / "tissues.scan").info["subgroup"]
    assert subgroup["column"] == "tissue"
    assert {each.split("_")[0] for each in subgroup["labels"]} == {"cerebellum", "hippocampus"}


def test_the_modules_are_high_where_the_page_says(printed, folder):
    modules = micscan.open_scan(folder / "tissues.scan").modules()
    assert [len(modules)] == pytest.approx(quoted(r"finds (\d+) modules"), abs=1)
    scores = modules.scores.set_axis(modules.summary["hub"], axis="columns")
    means = scores.groupby(lambda sample: sample.split("_")[0]).mean()
    assert set(means["BLVRB"].nlargest(2).index) == {"liver", "kidney"}
    assert set(means["GPM6B"].nlargest(2).index) == {"cerebellum", "hippocampus"}


def test_the_methods_hold_the_quotation(printed):
    assert re.search(r"^> (.*)", TEXT, re.MULTILINE)[1] in output_of(printed, "--methods").out


def test_every_file_that_the_page_names_is_written(printed, folder):
    named = set(re.findall(r"(?<![/\w.])[\w.]+\.(?:csv|png|pdf|xlsx|html)\b", TEXT))
    assert named == {each.name for each in folder.iterdir() if each.is_file()}
