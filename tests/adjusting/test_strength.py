"""MICe among like samples, where ties broken at random would weaken it."""

import numpy as np
import pandas as pd
import pytest

import micscan
from benchmarks import confounded, tables
from benchmarks.adjusting import scan
from micscan.cli import main
from tests import naive, scans

pytestmark = [
    pytest.mark.filterwarnings("ignore::micscan.MicscanWarning"),
    pytest.mark.usefixtures("quick_nulls"),
]


def survey(samples=900):
    """A measurement, its classes and their names, all of which follow age and sex."""
    random = np.random.default_rng(0)
    age, sex = random.uniform(20, 80, samples), np.arange(samples) % 2
    mass = random.normal(size=samples) + (age - 50) / 60 + 0.5 * sex
    classes = np.digitize(mass, [-0.3, 0.8])
    data = pd.DataFrame({"mass": mass, "class": classes, "name": np.take(list("bac"), classes)})
    data["noise"] = random.poisson(np.exp((age - 50) / 15))
    data = data.mask(random.random(data.shape) < [0.1, 0, 0.2, 0])
    return data.assign(age=age, sex=sex), {"adjust": ["age", "sex"], "categorical": True}


def test_a_recoding_stays_strong_wherever_it_is_scored(tmp_path, capsys):
    data, options = survey()
    found = scan(data, fdr=None, **options).set_index(["x", "y"]).mic_e
    assert found.drop("noise", level="y").min() > 0.8
    assert found[:, "noise"].max() < 0.06
    grid = micscan.matrix(data.iloc[:, ::-1], n_jobs=1, **options)
    assert [grid.loc[pair] for pair in found.index] == pytest.approx(list(found), abs=0.02)
    for limit in ({"min_mic": 0.8}, {"top": 3}):
        assert list(scan(data, **options | limit).mic_e) == list(found[:3])
    data.to_csv(tmp_path / "survey.csv", index=False)
    flags = ["--adjust", "age", "sex", "--categorical", "--variables", "columns"]
    assert main(["pair", str(tmp_path / "survey.csv"), "mass", "name", *flags]) == 0
    printed = dict(line.split("\t") for line in capsys.readouterr().out.splitlines())
    assert float(printed["mic_e"]) == pytest.approx(found["mass", "name"], abs=2e-5)


def test_it_is_the_mean_within_the_strata_by_size_above_chance():
    random, site = np.random.default_rng(0), np.repeat(range(4), [400, 250, 200, 150])
    hidden = random.normal(size=(1000, 1)) + 0.2 * random.normal(size=(1000, 2))
    values = np.maximum(hidden + 0.3 * site[:, None] - 0.7, 0).round()
    data, options = confounded.labelled(values, site=site)
    within = [naive.scores(*values[site == each].T)[0] for each in range(4)]
    expected = np.average(within, weights=np.bincount(site))
    assert expected - 0.02 < scan(data, **options).mic_e[0] <= expected


def test_noise_under_a_strong_confounder_scores_as_noise_does():
    data, options = confounded.marker_genes(np.random.default_rng(0), 400, 40)
    plain = scan(tables.shuffled(data, 0), fdr=None).mic_e
    assert scan(data, fdr=None, **options).mic_e.mean() < 1.2 * plain.mean()


def test_the_noise_of_broken_ties_explains_nothing(tmp_path):
    random, site = np.random.default_rng(0), np.arange(600) % 5
    there = random.random(600) < 0.25 + 0.08 * site
    values = there[:, None] * random.lognormal(size=(600, 2))
    data, options = confounded.labelled(values, site=site)
    found = scans.scan(data, tmp_path / "out", sample_sheet=options["sample_sheet"])
    (row,) = found.explain(*data).itertuples()
    assert row.mic_e > 0.85 * row.mic_before
    assert not row.explains


def test_site_does_not_explain_the_two_veillonella(shared, tmp_path):
    species = micscan.read_table(shared / "data" / "hmp2_species.tsv.gz", variables="rows")
    pair = species.filter(regex="Veillonella.(parvula|dispar)")
    sheet = confounded.sheet("hmp2_samples.tsv.gz")[["site"]]
    (row,) = scans.scan(pair, tmp_path / "out", sample_sheet=sheet).explain(*pair).itertuples()
    assert (row.mic_e > 0.4, row.explains) == (True, False)
