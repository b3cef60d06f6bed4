"""The manual's examples run, its links lead somewhere, and it covers the public surface."""

import inspect
import pkgutil
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import micscan
import micscan.report
from micscan.cli import main
from tests import tables
from tools.manual import commands as command_page

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    pattern = rf"(?<!<!-- not run -->\n)^```{language}\n(.*?)^```"
    return re.findall(pattern, page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def name(page):
    return page.name


@pytest.mark.filterwarnings("ignore::micscan.MicscanWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=name)
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    namespace = {"__name__": "example"}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), namespace)
    assert set(namespace) > {"__name__", "__builtins__"}


def commands(page):
    """The page's own commands. Those that install, build, time or need a cluster are left out."""
    lines = "".join(blocks(page, "sh")).splitlines()
    return [line for line in lines if line.startswith(("micscan ", "python examples/"))]


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)], ids=name)
def test_shell_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    table = tables.mixed(60, 6, kinds=["continuous"]).rename(index="sample_{:03}".format)
    sheet = table[[]].assign(age=range(60), tissue=["liver", "lung"] * 30).rename_axis("sample")
    for file in ("genes.tsv", "expression.tsv"):
        table.T.to_csv(file, sep="\t")
    sheet.to_csv("samples.csv")
    sheet.to_csv("samples.tsv", sep="\t")
    for line in commands(page):
        program, *arguments = shlex.split(line, comments=True)
        if program == "python":
            subprocess.run([sys.executable, ROOT / arguments[0], *arguments[1:]], check=True)
        else:
            assert main(arguments) == 0, capsys.readouterr().err


def headings(page):
    text = command_page() if page.name == "commands.md" else page.read_text("utf-8")
    found = re.findall(r"^#+ (.*)", text, re.MULTILINE)
    return [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in found]


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_to_files_and_headings(page):
    links = re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text("utf-8"))
    for target, anchor in links:
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not anchor or anchor in headings(path), f"{target}#{anchor}"


def test_the_readme_lists_every_page():
    listed = re.findall(r"\((docs/.*?)\)", PAGES[0].read_text("utf-8").split("## Manual")[1])
    assert set(PAGES[1:]) - {ROOT / page for page in listed} == {ROOT / "docs" / "index.md"}


REFERENCE = re.findall(r"^- `(.*)`$", (ROOT / "docs" / "api.md").read_text("utf-8"), re.MULTILINE)


def test_the_reference_lists_every_public_name():
    public = {f"micscan.{each}" for each in micscan.__all__ if each != "__version__"}
    public |= {f"micscan.report.{each}" for each in micscan.report.__all__}
    assert public <= set(REFERENCE)


def described(function):
    """The parameters that a docstring describes, with those of the one that it defers to."""
    text = inspect.getdoc(function)
    listed = re.findall(r"^(\w+(?:, \w+)*)(?: : .*)?\n    ", text, re.MULTILINE)
    names = {*", ".join(listed).split(", "), *re.findall(r"`(\w+)`", text.split("\n\n")[0])}
    if deferred := re.search(r"parameters[^.]* are those of `(?:micscan\.)?(\w+)`", text):
        home = micscan if hasattr(micscan, deferred[1]) else inspect.getmodule(function)
        names |= described(getattr(home, deferred[1]))
    return names


@pytest.mark.parametrize("public", REFERENCE)
def test_a_docstring_describes_each_argument(public):
    members = [value := pkgutil.resolve_name(public)]
    if inspect.isclass(value) and not issubclass(value, Exception):
        members += [each for name, each in inspect.getmembers(value) if name[0] != "_"]
    assert [each for each in members if not inspect.getdoc(each)] == []
    for function in filter(inspect.isfunction, members):
        assert set(inspect.signature(function).parameters) - described(function) <= {"self"}


def test_the_page_of_commands_describes_a_shared_flag_once():
    page = command_page()
    assert page.count("| `--adjust NAME...` |") == 1
    assert "`--adjust`" in page.partition("## pair")[2].partition("As in [`scan`]")[2]
