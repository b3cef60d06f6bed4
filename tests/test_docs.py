"""The manual's examples run, its links lead somewhere, and it covers the public surface."""

import inspect
import pkgutil
import re

import anndata
import numpy as np
import pandas as pd
import pytest

import micscan
import micscan.report
from tests.manual import PAGES, ROOT, TUTORIAL, blocks, commands, run_command, run_python
from tools import reference

EXAMPLES = [page for page in PAGES if page != TUTORIAL]  # which has tests of its own


def name(page):
    return page.name


@pytest.fixture
def readers_folder(tmp_path, monkeypatch, quick_nulls, draft_figures):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")


@pytest.fixture
def readers_files(readers_folder):
    """A small file for each that the pages name. Two factors drive twelve variables.

    The last of them turns round with the diagnosis.
    """
    random, samples = np.random.default_rng(0), pd.Index([f"sample_{at:03}" for at in range(80)])
    rates = 200 * np.exp(random.normal(size=(80, 2)).repeat(6, axis=1))
    names = ["TP53", *(f"gene_{at}" for at in range(1, 12))]
    counts = pd.DataFrame(random.poisson(rates), samples.rename("sample"), names)
    levels = ("tissue", "batch", "cell_type", "donor", "sex", "diagnosis")
    sheet = pd.DataFrame({key: random.choice(["a", "b"], 80) for key in levels}, counts.index)
    sheet["donor"] = np.arange(80) % 10
    sheet["age"] = random.integers(20, 80, 80)
    counts["gene_11"] = counts.gene_11.where(sheet.diagnosis == "a", 40_000 // (counts.gene_11 + 1))
    for file in ("genes.tsv", "expression.tsv", "counts.tsv", "proteins.tsv", "species.tsv"):
        counts.T.to_csv(file, sep="\t")
    genera = ["Alistipes", *(f"UBA{at}" for at in range(11))]
    counts.set_axis([f"d__Bacteria;p__Bacteroidota;g__{g}" for g in genera], axis=1).to_csv(
        "genera.csv"
    )
    np.log(counts + 1).add_prefix("made_by_").to_csv("metabolites.csv")
    sheet.to_csv("samples.csv")
    sheet.to_csv("samples.tsv", sep="\t")
    visits = sheet.assign(subject=np.arange(80) // 4, diagnosis=sorted("ab" * 40))
    visits.rename(columns={"batch": "antibiotics"}).to_csv("visits.tsv", sep="\t")
    sheet.join(counts.iloc[:, :3]).to_csv("patients.csv")
    pd.DataFrame({"gene": names, "symbol": map(str.upper, names)}).to_csv(
        "symbols.tsv", sep="\t", index=False
    )
    pd.DataFrame({"x": names[:2], "y": names[2:4]}).to_csv("pairs.csv", index=False)
    cells = anndata.AnnData(np.log1p(counts), obs=sheet, layers={"counts": counts.to_numpy()})
    cells.write_h5ad("cells.h5ad")


@pytest.mark.filterwarnings("ignore::micscan.MicscanWarning")
@pytest.mark.usefixtures("readers_folder")
@pytest.mark.parametrize("page", [page for page in EXAMPLES if blocks(page, "python")], ids=name)
def test_python_examples_run(page):
    assert run_python(page)


@pytest.mark.usefixtures("readers_files")
@pytest.mark.parametrize("page", [page for page in EXAMPLES if commands(page)], ids=name)
def test_shell_examples_run(page, capsys):
    for line in commands(page):
        assert run_command(line) == 0, capsys.readouterr().err


def headings(page):
    found = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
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


REFERENCE = reference.ENTRY.findall((ROOT / "docs" / "api.md").read_text("utf-8"))


def test_the_reference_is_up_to_date():
    for page, text in reference.pages().items():
        assert page.read_text("utf-8") == text, "Run: python -m tools.reference"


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
    page = (ROOT / "docs" / "commands.md").read_text("utf-8")
    assert page.count("| `--adjust NAME...` |") == 1
    assert "`--adjust`" in page.partition("## pair")[2].partition("As in [`scan`]")[2]
