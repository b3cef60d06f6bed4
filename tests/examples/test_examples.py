import re
import runpy
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.image import imread

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


@pytest.fixture
def run(monkeypatch, capsys):
    """Runs a script as the main program, in this process, and gives what it prints."""
    monkeypatch.syspath_prepend(EXAMPLES)

    def run(script, *arguments):
        monkeypatch.setattr(sys, "argv", [script, *map(str, arguments)])
        runpy.run_path(str(EXAMPLES / script), run_name="__main__")
        return capsys.readouterr().out

    return run


def planted_pairs(text):
    return set(re.findall(r"([a-z]+)_[ab] +\1_[ab]", text))


def test_the_demo_finds_all_eight_shapes(run):
    assert len(planted_pairs(run("demo.py"))) == 8


def test_the_table_can_be_written_with_genes_in_rows(run, tmp_path):
    run("planted.py", tmp_path / "genes.tsv")
    assert pd.read_csv(tmp_path / "genes.tsv", sep="\t", index_col="gene").shape == (400, 200)


def test_filter_then_rank_shows_what_correlation_misses(run):
    missed = planted_pairs(run("filter_then_rank.py").partition("Missed")[2])
    assert {"wave", "optimum"} <= missed
    assert "linear" not in missed


def test_features_chosen_against_a_phenotype_predict_it(run):
    assert float(run("phenotype.py").split()[-1]) > 0.9


def test_an_anndata_shows_the_pair_in_its_own_cell_type(run):
    text = run("single_cell.py")
    assert re.search(r"stem +gene_0 +gene_1 ", text)
    assert not re.search(r"mature +gene_0 +gene_1 ", text)


def test_a_dask_cluster_finds_all_eight_shapes():
    command = [sys.executable, EXAMPLES / "dask_cluster.py"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    assert len(planted_pairs(done.stdout)) == 8


def test_the_manuals_picture_can_be_drawn(run, tmp_path):
    run("gallery.py", tmp_path / "gallery.png")
    committed = imread(EXAMPLES.parent / "docs" / "images" / "gallery.png")
    assert imread(tmp_path / "gallery.png").shape == pytest.approx(committed.shape, abs=2)
