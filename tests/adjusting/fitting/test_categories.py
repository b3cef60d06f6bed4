from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from micscan.adjusting.covariates import Covariates, covariate
from micscan.adjusting.tables import Adjuster
from micscan.inputs.any_input import load


@pytest.mark.parametrize("smooth", [False, True])
def test_categories_keep_their_counts_and_gaps_and_lose_the_covariate(smooth):
    random = np.random.default_rng(0)
    cause = random.normal(size=300) if smooth else random.integers(3, size=300) - 1
    leanings = cause[:, None, None] * random.normal(size=(40, 4))
    values = (leanings + random.gumbel(size=leanings.shape)).argmax(axis=2).astype(float)
    values[:20, 0] = np.nan
    table = replace(load(values), categories=dict.fromkeys(range(40)))
    covariates = Covariates(None, (covariate("cause", pd.Series(cause)),))
    (adjusted,) = Adjuster([table], [np.arange(40)], covariates, 0).adjust().tables([table])

    def passing(codes):
        tables = [
            stats.contingency.crosstab(*codes[at]).count for at in np.argwhere(np.tri(30, k=-1))
        ]
        return np.mean([stats.chi2_contingency(each).pvalue <= 0.05 for each in tables])

    assert passing(table.codes[1:]) > 0.5
    assert 0.02 < passing(adjusted.codes[1:]) < 0.08
    np.testing.assert_array_equal(np.sort(adjusted.codes), np.sort(table.codes))
    np.testing.assert_array_equal(adjusted.codes == 0, table.codes == 0)
