"""Tables that are mostly zeros."""

from dataclasses import replace

import numpy as np
import pytest

from micscan._settings import Resolution, Settings
from micscan.adjusting.covariates import Covariate, Covariates
from micscan.adjusting.fitting.holding import margins_of
from micscan.adjusting.tables import Adjuster
from micscan.engine.jobs.job import make_job
from micscan.engine.jobs.tiles import cut
from micscan.engine.stages.scoring.scores import SCORES
from micscan.engine.stages.scoring.spearman import SPEARMAN
from micscan.engine.stages.scoring.statistic import measure
from micscan.inputs.any_input import load
from micscan.kernels.codes import SparseCodes


def held(table, sparse):
    codes = table.codes[:]
    return replace(table, codes=SparseCodes.of(codes, margins_of(table)) if sparse else codes)


@pytest.mark.parametrize("other", [False, True])
def test_how_the_codes_are_held_changes_nothing(other):
    random = np.random.default_rng(0)
    age = random.normal(size=150)
    sides = [load(random.poisson(0.3 * np.exp(age)[:, None], (150, count))) for count in (12, 5)]
    covariates, found = Covariates(None, (Covariate("age", True, age),), components=1), []
    for sparse in (False, True):
        tables = [held(sides[0], sparse), held(sides[1], False)][: 1 + other]
        usable = [np.arange(len(table.names)) for table in tables]
        adjusted = Adjuster(tables, usable, covariates, 0).adjust(None, 2)
        assert [isinstance(codes, SparseCodes) for codes in adjusted.codes] == [sparse] * 2
        every = np.ones(len(adjusted.given), bool)
        job = make_job(tables, every, Settings(Resolution(0.6, None, 5)), None, adjusted)
        tiles = cut(job.prepared, job.pairs)
        found.append(
            {
                "codes": [table.codes[:] for table in adjusted.tables(tables)],
                "scores": [measure(job.prepared, tile, SCORES, SPEARMAN) for tile in tiles],
            }
        )
    np.testing.assert_equal(*found)
