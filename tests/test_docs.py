"""The manual's examples run, its links lead somewhere, and it covers the public surface."""

import inspect
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import micscan
from micscan.cli import main
from tests import tables

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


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


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_to_files_and_headings(page):
    for target, anchor in re.findall(
        r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text("utf-8")
    ):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            slugs = [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
            assert anchor in slugs, f"{target}#{anchor}"


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


@pytest.mark.parametrize("public", sorted(set(micscan.__all__) - {"__version__"}))
def test_the_reference_names_each_function_and_its_arguments(public):
    reference, value = (ROOT / "docs" / "api.md").read_text("utf-8"), getattr(micscan, public)
    arguments = inspect.signature(value).parameters if inspect.isfunction(value) else ()
    assert [word for word in (public, *arguments) if not re.search(rf"\b{word}\b", reference)] == []
