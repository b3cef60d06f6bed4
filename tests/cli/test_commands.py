import errno
import inspect
import io
import json
import os
import re
import shutil
import sys
from pathlib import Path
from typing import NamedTuple, get_args

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import micscan
from micscan.cli import main, scanning
from micscan.measures.searching import Method
from tests import scans
from tests.report.pages import data_of

pytestmark = pytest.mark.usefixtures("quick_nulls_throughout")


class Done(NamedTuple):
    code: int
    out: str
    err: str

    def frame(self):
        assert self.code == 0, self.err
        return pd.read_csv(io.BytesIO(self.out.encode()), sep="\t", engine="pyarrow")

    def facts(self):
        assert self.code == 0, self.err
        return dict(line.split("\t") for line in self.out.splitlines())


@pytest.fixture(scope="module")
def data():
    return scans.table(6).round(4).rename(index="s{}".format).rename_axis("sample")


@pytest.fixture(scope="module")
def found(data, tmp_path_factory):
    return scans.scan(data.assign(flat=1), tmp_path_factory.mktemp("cli") / "out")


@pytest.fixture
def run(data, found, tmp_path, monkeypatch, capsys):
    """Runs a command in a folder with data.csv. FOUND stands for a finished scan."""
    monkeypatch.chdir(tmp_path)
    data.to_csv("data.csv")

    def run(command):
        try:
            code = main([str(found.path) if word == "FOUND" else word for word in command.split()])
        except SystemExit as stop:
            code = stop.code
        return Done(code, *capsys.readouterr())

    return run


def same_rows(printed, expected):
    assert_frame_equal(printed, expected, check_dtype=False, check_exact=True)


def test_scan_says_how_it_read_the_input_and_prints_the_best_pairs(run, data):
    done = run("scan data.csv -o out")
    same_rows(done.frame(), scans.scan(data, "same", fdr=0.05).top(10))
    assert re.search(r"6 variables.*60 samples", done.err)
    assert "Tested 15 pairs" in done.err


def test_every_option_of_scan_is_a_flag_with_the_same_default(run):
    options = inspect.signature(micscan.scan).parameters
    flags = set(re.findall(r"--[\w-]+", run("scan --help").out))
    assert {f"--{name.replace('_', '-')}" for name in options} - flags == {"--data"}
    run("scan data.csv -o out")
    settings = micscan.open_scan("out").info["settings"]
    assert settings == {name: options[name].default for name in settings}


def test_flags_reach_the_settings(run):
    flags = "--alpha auto --max-cells 9 --c 3 --keep-all --correction holm --min-mic 0.1"
    assert run(f"scan data.csv -o out {flags} --min-samples 7 --seed 4 --n-jobs 1").code == 0
    grids = {"alpha": "auto", "max_cells": 9, "c": 3}
    tests = {"fdr": None, "correction": "holm", "min_mic": 0.1, "min_samples": 7, "seed": 4}
    assert micscan.open_scan("out").info["settings"] == grids | tests | {"paired": False}


def test_other_paired_and_groups_are_matched_by_label(run, data):
    other = -data.add_prefix("other_")
    groups = pd.Series(["a", "b"] * 30, data.index, name="batch")
    other[::-1].to_csv("other.csv")
    groups[::-1].to_csv("sheet.csv")
    done = run(
        "scan data.csv -o out --other other.csv --paired --groups sheet.csv --keep-all -n 99"
    )
    same_rows(done.frame(), scans.scan(data, "same", other, paired=True, groups=groups).to_pandas())


def test_other_settings_need_overwrite(run):
    first = run("scan data.csv -o out")
    assert run("scan data.csv -o out").out == first.out
    assert "--overwrite" in run("scan data.csv -o out --c 2").err
    assert run("scan data.csv -o out --c 2 --overwrite").code == 0


def test_progress_is_off_in_a_pipe_unless_asked_for(run):
    assert "pairs/s" not in run("scan data.csv -o a").err
    assert "pairs/s" in run("scan data.csv -o b --progress").err


def test_a_pipe_gets_plain_numbers(run):
    scans.table(50).to_csv("data.csv", index=False)
    facts = run("scan data.csv --dry-run --n-jobs 1").facts()
    assert (facts["Pairs"], facts["Workers"]) == ("1225", "1")
    assert float(facts["Time"]) >= 0
    assert 0 < int(facts["Disk at the end"]) <= int(facts["Disk at the peak"])
    run("scan data.csv -o out --n-jobs 1")
    assert run("info out").facts()["Pairs tested"] == "1225"


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse some of these names")
@pytest.mark.parametrize("name", ["run:1", "chr1:100-200", "~x", "a\\[b]", "caf\udce9"])
def test_every_command_takes_any_local_path(run, name, monkeypatch):
    monkeypatch.setattr(sys, "stderr", io.StringIO())
    best = run(f"scan data.csv -o {name}").frame()
    same_rows(run(f"top {name}").frame(), best)
    commands = [f"info {name}", f"report {name}", f"export {name} {name}/{name}.parquet"]
    if name == "~x":
        commands.append(f"pair data.csv v0 v1 --plot {name}.png")
    assert [run(command).code for command in commands] == [0] * len(commands)
    assert Path(f"{name}.html").is_file()
    assert Path(name, f"{name}.parquet").is_file()


@pytest.mark.parametrize(
    ("platform", "path", "typed"),
    [
        ("linux", "my scan", "'my scan'"),
        ("linux", "-a", "./-a"),
        ("win32", r"C:\runs\a.scan", r"C:\runs\a.scan"),
        ("win32", "R&D", '"R&D"'),
        ("win32", "my scans\\", '"my scans\\\\"'),
    ],
)
def test_a_hint_can_be_pasted_into_the_systems_shell(monkeypatch, platform, path, typed):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        shown = scanning.as_typed(path)
    assert shown == typed


def test_a_pipe_closed_on_windows_is_quiet(run, monkeypatch):
    class Closed(io.FileIO):
        def write(self, _):
            raise OSError(errno.EINVAL, "Invalid argument")

    with io.TextIOWrapper(Closed(os.devnull, "w")) as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        assert run("top FOUND") == (141, "", "")


def test_a_dry_run_estimates_and_writes_nothing(run, tmp_path, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    shown = run("scan data.csv -o out --dry-run").out
    assert re.match(r"Pairs +15\nTime +about \d+ s on 1 worker\n", shown)
    assert [path.name for path in tmp_path.iterdir()] == ["data.csv"]


@pytest.mark.filterwarnings("default::micscan.MicscanWarning")
def test_a_warning_is_one_clean_line(run, data):
    data.assign(flat=1).to_csv("data.csv")
    (line,) = [line for line in run("scan data.csv -o out").err.splitlines() if "flat" in line]
    assert line.startswith("warning: Skipped 1 variable")


def test_a_scan_that_keeps_nothing_says_what_to_try(run):
    done = run("scan data.csv -o out --min-mic 0.999 --select v1 v2")
    assert done.frame().empty
    assert "with --keep-all and without --min-mic" in done.err


@pytest.mark.parametrize("flag", ["", "--overwrite"])
def test_an_interrupted_scan_says_how_to_resume(run, flag, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(scanning.on_disk, "scan", interrupt)
    done = run(f"scan data.csv -o out {flag}")
    assert done.code == 130
    assert "same command again" in done.err
    assert ("without --overwrite" in done.err) == bool(flag)


def test_top_prints_exact_tsv_in_a_pipe(run, found):
    same_rows(run("top FOUND").frame(), found.top(10))
    same_rows(run("top FOUND -n 2 --neighbors v4").frame(), found.neighbors("v4", 2))
    same_rows(run("top FOUND --top-per-variable 4").frame(), found.top(None, per_variable=4))


def test_a_terminal_gets_aligned_columns_and_no_control_characters(run, monkeypatch):
    scans.scan(scans.table(["a\nb", "\x1b[2J", "a rather long name"]), "odd")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    lines = run("top odd").out.splitlines()
    assert lines[0].split()[:3] == ["x", "y", "mic_e"]
    assert len(lines) == 4
    assert len(set(map(len, lines))) == 1
    assert all(map(str.isprintable, lines))
    assert re.search(r"^Pairs kept +3$", run("info odd").out, re.MULTILINE)


def test_export_writes_all_pairs_or_the_best(run, found):
    assert run("export FOUND all.parquet").out == ""
    same_rows(pd.read_parquet("all.parquet"), found.to_pandas())
    run("export FOUND best.tsv --top 3")
    assert Path("best.tsv").read_text() == run("top FOUND --top 3").out


def test_info_gives_facts_json_or_the_skipped(run, found):
    assert run("info FOUND").facts()["Pairs tested"] == "15"
    assert json.loads(run("info FOUND --json").out) == found.info
    assert run("info FOUND --skipped").out == "name\treason\nflat\tconstant\n"


def test_pair_prints_what_the_function_gives(run, data):
    gaps = data.copy()
    gaps.iloc[:5, 0] = None
    gaps.to_csv("data.csv")
    facts = run("pair data.csv v0 v1 --c 3 --plot pair.png").facts()
    score = micscan.pair(gaps["v0"], gaps["v1"], c=3)
    for name in ("n", "mic_e", "tic_e", "p_value", "mas", "mev", "mcn"):
        assert float(facts[name]) == getattr(score, name)
    assert list(map(float, facts["x_cuts"].strip("[]").split())) == list(score.grid.x)
    assert Path("pair.png").read_bytes().startswith(b"\x89PNG")


def test_pair_offers_every_method(run):
    assert f"{{{','.join(get_args(Method))}}}" in run("pair --help").out


def test_version_is_printed(run):
    assert run("--version") == (0, f"micscan {micscan.__version__}\n", "")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("", "required: COMMAND"),
        ("scam", "invalid choice"),
        ("scan data.csv", "with -o"),
        ("scan absent.csv -o out", "absent.csv"),
        ("scan data.csv -o out --overw", 'unrecognized arguments: --overw. See "micscan scan'),
        ("scan data.csv -o data.csv/out", "data.csv"),
        # The file is absent, so these were refused before it was read.
        ("scan absent.csv -o out --alpha big", "a number or auto"),
        ("scan absent.csv -o out --alpha 9", "alpha must be"),
        ("scan absent.csv -o out --fdr 0.1 --keep-all", "not allowed with"),
        ("scan absent.csv -o out --n-jobs 0", "n_jobs must be"),
        ("scan absent.csv -o out --paired", "--other"),
        ("scan absent.csv -o out --top -1", "from 0 up"),
        ("pair absent.csv a b --plot a.doc", ".png"),
        ("pair data.csv v0 v11", "Did you mean 'v1'"),
        ("top data.csv", "is not a scan"),
        ("top FOUND --neighbors nobody", "no variable 'nobody'"),
        ("info absent", "does not exist"),
        ("export FOUND a.xls", ".graphml"),
        ("report FOUND -o absent/a.html", "folder that exists"),
    ],
)
def test_a_mistake_gives_one_line_and_exit_code_2(run, command, message):
    done = run(command)
    assert (done.code, done.out) == (2, "")
    last = done.err.splitlines()[-1]
    assert last.startswith("micscan: error: ")
    assert message in last
    assert done.err.count("error:") == 1


def test_a_geo_file_becomes_a_report_in_two_commands(run, shared):
    shutil.copy(shared / "data/formats/GSE285754_series_matrix.txt.gz", "series.txt.gz")
    assert len(run("scan series.txt.gz -o series.scan").frame()) == 10
    assert run("report series.scan").code == 0
    assert data_of(Path("series.scan.html"))["facts"]["Samples"] == "18"


def test_groups_are_compared_and_one_is_shown(run, data):
    groups = pd.Series([f"g{at % 3}" for at in range(len(data))], data.index, name="arm")
    groups.to_csv("arms.csv")
    command = "scan data.csv --groups arms.csv --compare-to g0 --keep-all"
    assert run(f"{command} --dry-run").facts()["Pairs"] == "30"
    assert "for a difference from group g0" in run(f"{command} -o arms.scan").err
    rows = micscan.all_pairs(data, groups=groups, compare_to="g0", fdr=None)
    shown = run("top arms.scan --group g2 --top 4").frame()
    same_rows(shown, rows[rows.group == "g2"][:4].reset_index(drop=True))


def test_a_plain_scan_is_ranked_by_p_on_request(run, found, data):
    ranked = found.to_pandas().sort_values("p_value", kind="stable", ignore_index=True)
    same_rows(run("top FOUND --rank-by p_value --top 3").frame(), ranked[:3])
    rows = micscan.all_pairs(data, fdr=None, top=4, rank_by="p_value")
    whole = micscan.all_pairs(data, fdr=None).sort_values("p_value", kind="stable")
    same_rows(rows, whole[:4].reset_index(drop=True))
