import inspect
import io
import itertools
import shutil
import subprocess
import threading

import joblib
import numpy as np
import pandas as pd
import pytest

from micscan import MicscanError
from micscan.compat import minepy
from micscan.compat.minepy import MINE, cstats, pstats
from tests import expected, naive_minepy

SETTINGS = [
    (alpha, c, est)
    for alpha, c in [(0.6, 15), (0.75, 2.5), (9, 5), (1, 1), (30.5, 0.3)]
    for est in ("mic_approx", "mic_e")
]


def tied_variables(n):
    """Related variables in rows, from a constant to one without ties."""
    generator = np.random.default_rng(n)
    base = generator.random(n)
    noisy = (base + generator.random((8, n)) * np.array([[0.1], [1]] * 4)) % 1
    levels = np.array([[1], [2], [3], [7], [20], [60], [1e9], [1e9]])
    return np.vstack([np.floor(noisy * levels), base * (base > 0.8)])


def computed(x, y, *settings):
    mine = MINE(*settings)
    mine.compute_score(x, y)
    return mine


def test_every_statistic_matches_minepy_on_real_pairs(shared):
    rows = expected.minepy(shared)
    assert len(rows) == 120
    for x, y, row in rows:
        present = ~np.isnan(x + y)
        mine = computed(x[present], y[present], row["alpha"], row["c"], row["est"])
        for name in ("mic", "tic", "mas", "mev", "mcn", "mcn_general", "gmic"):
            assert getattr(mine, name)() == pytest.approx(row[name], abs=1e-9), name
        assert mine.tic(norm=True) == pytest.approx(row["tic_norm"], abs=1e-9)
        for found, answer in zip(mine.get_score(), row["score"], strict=True):
            assert found == pytest.approx(answer, abs=1e-9)


def test_mic_matches_the_original_program_on_every_yeast_gene(shared):
    genes = expected.table(shared, "spellman.csv")
    answers = pd.read_csv(shared / "expected" / "spellman_minejar.csv")
    assert len(answers) == 4381
    mic, _ = cstats([genes.index.astype(float)], genes[answers["Y var"]].T)
    np.testing.assert_allclose(mic[0], answers["MIC (strength)"], rtol=0, atol=1e-4)


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
@pytest.mark.parametrize("n", [4, 11, 32, 97, 243])
def test_tied_inputs_agree_with_minerva(tmp_path, n):
    variables = tied_variables(n)
    variables.tofile(tmp_path / "data")
    calls = "".join(f'show({alpha}, {c}, "{est}");' for alpha, c, est in SETTINGS)
    script = f"""
        if (!requireNamespace("minerva", quietly = TRUE)) quit(status = 9)
        data <- matrix(readBin("data", "double", {variables.size}), nrow = {n})
        show <- function(...) cat(sprintf("%.15f", minerva::pstats(data, ...)[, 3:4]), "\\n")
        {calls}
    """
    (tmp_path / "run.R").write_text(script)
    run = subprocess.run(["Rscript", "run.R"], cwd=tmp_path, capture_output=True, text=True)
    if run.returncode == 9:
        pytest.skip("R's minerva is not installed")
    assert run.returncode == 0, run.stderr
    for settings, answer in zip(SETTINGS, np.loadtxt(io.StringIO(run.stdout)), strict=True):
        found = np.concatenate(pstats(variables, *settings))
        np.testing.assert_allclose(found, answer, rtol=0, atol=1e-9, err_msg=str(settings))


@pytest.mark.parametrize("settings", SETTINGS)
@pytest.mark.parametrize("n", [5, 32])
def test_every_entry_matches_the_naive_reference(n, settings):
    for x, y in itertools.combinations(tied_variables(n), 2):
        rows = enumerate(computed(x, y, *settings).get_score(), 2)
        found = {(j, i): entry for i, row in rows for j, entry in enumerate(row, 2)}
        assert found == pytest.approx(naive_minepy.entries(x, y, *settings), abs=1e-11)


@pytest.mark.parametrize("est", ["mic_approx", "mic_e"])
def test_pstats_and_cstats_put_each_pair_in_its_place(monkeypatch, est):
    monkeypatch.setattr(minepy, "_MOST_PAIRS_PER_TASK", 5)
    variables = tied_variables(60)
    scores = [[computed(x, y, 0.6, 15, est) for y in variables] for x in variables]
    mic = np.array([[mine.mic() for mine in row] for row in scores])
    tic = np.array([[mine.tic(norm=True) for mine in row] for row in scores])
    upper = np.triu_indices(len(variables), 1)
    np.testing.assert_allclose(pstats(variables, est=est), (mic[upper], tic[upper]), atol=1e-14)
    found = cstats(variables[:4], np.asfortranarray(variables[2:]), est=est)
    np.testing.assert_allclose(found, (mic[:4, 2:], tic[:4, 2:]), atol=1e-14)


def test_joblib_sets_the_cores_and_the_numbers_stay_the_same(monkeypatch):
    monkeypatch.setattr(minepy, "_MOST_PAIRS_PER_TASK", 2)
    monkeypatch.setattr(joblib._parallel_backends, "cpu_count", lambda: 4)
    threads, kernel = set(), minepy.approx_entries

    def watched(*arguments):
        threads.add(threading.current_thread())
        kernel(*arguments)

    monkeypatch.setattr(minepy, "approx_entries", watched)
    with joblib.parallel_config(n_jobs=1):
        alone = pstats(tied_variables(200))
    assert threads == {threading.current_thread()}
    threads.clear()
    np.testing.assert_array_equal(pstats(tied_variables(200)), alone)
    assert threads
    assert threading.current_thread() not in threads
    with joblib.parallel_config(backend="loky", n_jobs=2):
        np.testing.assert_array_equal(pstats(tied_variables(200)), alone)


def test_no_pairs_give_empty_results():
    assert [part.shape for part in pstats([[1, 2, 3, 4]])] == [(0,), (0,)]
    assert cstats(np.eye(4), np.empty((0, 4)))[0].shape == (4, 0)


@pytest.mark.parametrize("alpha", [0.6, 9])
def test_fewer_than_four_samples_are_scored_on_a_two_by_two_grid(alpha):
    assert computed([1], [1], alpha).mic() == 0
    assert computed([1, 2], [5, 3], alpha).mic() == 1


def test_gmic_rises_with_its_power_through_the_geometric_mean():
    mine = computed(*tied_variables(200)[6:8])
    assert mine.gmic(0) == pytest.approx(mine.gmic(1e-6), abs=1e-6)
    means = [mine.gmic(p) for p in (-np.inf, -5000, -1, 0, 1, 5000, np.inf)]
    assert means == sorted(set(means))
    assert (means[0], means[-1]) == (mine.get_score()[0][0], mine.mic())
    assert {computed([1, 1, 1, 1], [1, 2, 3, 4]).gmic(p) for p in (-1, 0, 1)} == {0}


def test_a_score_must_be_computed_before_it_is_read():
    mine = MINE()
    assert not mine.computed()
    with pytest.raises(ValueError, match="Call compute_score"):
        mine.mic()
    mine.compute_score([1, 2, 3, 4], [1, 2, 3, 4])
    mine.get_score()[0][0] = 0
    assert (mine.computed(), mine.mic()) == (True, 1)
    with pytest.raises(MicscanError):
        mine.compute_score([1, 2, 3], [1, 2, 3, 4])
    assert not mine.computed()


def test_the_signatures_are_minepys():
    options = {"alpha": 0.6, "c": 15, "est": "mic_approx"}
    for function, data in ((MINE, []), (pstats, ["X"]), (cstats, ["X", "Y"])):
        parameters = inspect.signature(function).parameters
        assert list(parameters) == [*data, *options]
        assert {name: parameters[name].default for name in options} == options


FOUR = [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: MINE(alpha=2), "alpha must be"),
        (lambda: MINE(alpha="0.6"), "alpha must be"),
        (lambda: MINE(c=0), "c must be"),
        (lambda: MINE(c=np.nan), "c must be"),
        (lambda: MINE(est="mic"), "est must be one of"),
        (lambda: computed(FOUR, FOUR).mcn(-1), "eps must be"),
        (lambda: computed(FOUR, FOUR).gmic(None), "p must be"),
        (lambda: computed(FOUR, [1, 2, 3]), "same number of samples, not 4 and 3"),
        (lambda: computed([], []), "at least one sample"),
        (lambda: computed([FOUR], FOUR), "x must be a 1-D array"),
        (lambda: computed(FOUR, list("abcd")), "y must be a 1-D array of real numbers"),
        (lambda: computed(FOUR, [1j, 2, 3, 4]), "complex"),
        (lambda: computed(FOUR, [1, 2, 3, np.nan]), "y has missing values"),
        (lambda: computed(FOUR, [1, 2, 3, pd.NA]), "y has missing values"),
        (lambda: computed(FOUR, np.array([1, 2, 3, "NaT"], "m8[s]")), "y has missing values"),
        (lambda: computed(np.ma.masked_equal(FOUR, 2), FOUR), "x has missing values"),
        (lambda: computed(range(30_000), range(30_000), 1), "grid budget"),
        (lambda: pstats(FOUR), "Variables go in rows"),
        (lambda: pstats([FOUR, [1]]), "X must be a 2-D array"),
        (lambda: pstats(np.zeros((1_000_000, 2))), "use micscan.scan"),
        (lambda: cstats([FOUR], [[1, 2]]), "X and Y must have the same number of samples"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, message):
    with pytest.raises(MicscanError, match=message):
        call()
