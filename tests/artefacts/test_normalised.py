"""Transformed counts are known by the lines that their equal counts lie on."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import micscan
from benchmarks import artefacts, tables, transforms
from micscan._errors import held_warnings
from micscan._settings import Settings
from micscan.adjusting.request import Request
from micscan.engine.stages.preparing.aligning import SampleOptions
from micscan.engine.stages.preparing.study import prepare

COUNTS, TOTALS = transforms.counts(np.random.default_rng(0), 200, 30, 0.4)
SCALED, RESIDUALS = (
    transforms.TRANSFORMS[name](COUNTS, TOTALS) for name in ("z-scores", "Pearson residuals")
)
NOISE = np.random.default_rng(1).normal(size=(200, 30))


def warnings_of(data, other=None, groups=None, adjust=None):
    about = SampleOptions(request=Request.checked(adjust, False, 0))
    with held_warnings() as held:
        prepare(data, other, None, groups, Settings(), about)
    return list(filter(artefacts.WARNINGS.search, held))


@pytest.mark.parametrize("decimals", [3, 12])
@pytest.mark.parametrize("name", transforms.TRANSFORMS)
def test_sparse_counts_are_warned_of_after_any_transform_and_dense_ones_are_not(name, decimals):
    transform = transforms.TRANSFORMS[name]
    (message,) = warnings_of(transform(COUNTS, TOTALS).round(decimals))
    assert "raw counts" in message
    assert "--adjust-depth" in message
    dense = transforms.counts(np.random.default_rng(0), 60, 30, 300)
    assert warnings_of(transform(*dense).round(decimals)) == []


@pytest.mark.parametrize("values", [SCALED, RESIDUALS], ids=["rays", "corners"])
def test_the_warning_stays_in_a_selection_with_gaps_and_when_adjusted(values):
    (message,) = warnings_of(values)
    table = pd.DataFrame(values).rename(columns=str)
    assert warnings_of(table.iloc[:, :6]) == [message]
    assert warnings_of(table.mask(NOISE > 1.5).mask(NOISE < -2.5, -np.inf)) == [message]
    assert warnings_of(table * 1e200) == [message]
    assert warnings_of(values[TOTALS[:, 0].argsort()]) == [message]
    assert warnings_of(table.assign(total=TOTALS), adjust="total") == [message]


def test_two_tables_get_one_warning_that_says_which():
    assert "In the table" in warnings_of(SCALED, NOISE)[0]
    (second,), (both,) = warnings_of(NOISE, SCALED), warnings_of(RESIDUALS, SCALED)
    assert "In the other table" in second
    assert "--other-layer" in second
    assert "In both tables" in both


def test_one_group_is_enough():
    table = np.vstack([RESIDUALS[:60], 3 * NOISE, 3 * NOISE[:, ::-1]])
    assert warnings_of(table) == []
    assert len(warnings_of(table, groups=np.repeat(list("abc"), [60, 200, 200]))) == 1


def test_rare_variables_of_many_samples_are_judged_where_they_meet():
    values = transforms.logged(*transforms.counts(np.random.default_rng(0), 30_000, 12, 0.01))
    assert len(warnings_of(sparse.csr_matrix(values.astype(np.float32)))) == 1


def test_raw_counts_and_faults_of_other_kinds_are_not_taken_for_it():
    plain = [COUNTS, np.log1p(COUNTS), transforms.z_scores(np.log1p(COUNTS)), COUNTS * NOISE[0]]
    for table in [*plain, *map(artefacts.awkward_table, range(30))]:
        assert artefacts.looks_transformed(table) == []


@pytest.mark.usefixtures("quick_nulls")
def test_it_takes_the_place_of_the_warnings_that_follow_from_it(monkeypatch):
    monkeypatch.setattr("micscan.adjusting.hints._MANY_PAIRS", 100)
    values = transforms.clr(COUNTS[:100] * (NOISE[:100] > 0), 1)
    values[:25, :10] += 4
    values += NOISE[100:] / 1e6  # or two with no counts would be copies
    with pytest.warns(micscan.MicscanWarning) as caught:
        found = micscan.all_pairs(values, trend=True, n_jobs=1)
    assert len(found) > 0.8 * 435
    assert found.attrs["micscan"]["subgroup"]
    assert ["were normalised" in str(each.message) for each in caught] == [True]


@pytest.mark.skipif(not tables.DATA.exists(), reason="needs the real tables in ../shared/data")
def test_real_scaled_cells_are_warned_of_and_real_counts_are_not():
    assert warnings_of(micscan.read_table(tables.DATA / "formats" / "pbmc68k_reduced.h5ad"))
    assert artefacts.looks_transformed(tables.real("gut_kim_genera.tsv.gz")) == []
