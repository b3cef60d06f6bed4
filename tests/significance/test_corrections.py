import shutil
import subprocess

import numpy as np
import pytest
from statsmodels.stats.multitest import multipletests

from micscan.significance.corrections import q_values


def p_with_counts(signal):
    random = np.random.default_rng(0)
    p = np.append(random.random(3000), random.beta(0.15, 6, signal))
    return np.unique(np.exp(np.round(np.log(p), 2)), return_counts=True)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [("bh", "fdr_bh"), ("by", "fdr_by"), ("holm", "holm"), ("bonferroni", "bonferroni")],
)
def test_q_from_counts_equals_statsmodels_on_every_test(ours, theirs):
    p, counts = p_with_counts(500)
    # The same p may come from several strata, in any order.
    p, counts = np.append(p[::-1], p[:99]), np.append(counts[::-1], counts[:99])
    expected = multipletests(np.repeat(p, counts), method=theirs)[1]
    np.testing.assert_allclose(np.repeat(q_values(p, counts, ours), counts), expected, rtol=1e-12)


def test_no_correction_leaves_p():
    p, counts = p_with_counts(10)
    np.testing.assert_array_equal(q_values(p, counts, "none"), p)


def test_counts_past_32_bits_are_exact():
    q = q_values(np.array([1e-13, 0.5]), np.array([2, 10**10 - 2]), "bh")
    np.testing.assert_allclose(q, [5e-4, 0.5], rtol=1e-12)


SIGNALS = [0, 600, 9000]


@pytest.fixture(scope="module")
def from_r():
    """The q-values for each signal, from one run, since R takes a second to start."""
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    code = """if (!requireNamespace('qvalue')) quit(status = 9)
        for (p in readLines('stdin')) cat(qvalue::qvalue(scan(text = p))$qvalues, fill = 1e8)"""
    given = "".join(" ".join(map(str, np.repeat(*p_with_counts(each)))) + "\n" for each in SIGNALS)
    ran = subprocess.run(["Rscript", "-e", code], input=given, capture_output=True, text=True)
    if ran.returncode == 9:
        pytest.skip("R's qvalue is not installed")
    return dict(zip(SIGNALS, ran.stdout.splitlines(), strict=True))


@pytest.mark.parametrize("signal", SIGNALS)
def test_storey_agrees_with_the_qvalue_package(from_r, signal):
    p, counts = p_with_counts(signal)
    expected = np.array(from_r[signal].split(), float)
    np.testing.assert_allclose(
        np.repeat(q_values(p, counts, "storey"), counts), expected, atol=1e-3
    )


def test_storey_falls_back_to_bh_when_no_p_is_large():
    p, counts = np.array([1e-5, 0.01, 0.2]), np.array([5, 5, 1])
    np.testing.assert_array_equal(q_values(p, counts, "storey"), q_values(p, counts, "bh"))
