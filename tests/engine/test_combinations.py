"""Random combinations of options, with each way of scoring forced in turn."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import micscan
from micscan.engine.jobs import tiles
from micscan.inputs.any_input import load
from micscan.kernels import costs
from tests import naive, scans, tables

pytestmark = [
    pytest.mark.filterwarnings("ignore::micscan.MicscanWarning"),
    pytest.mark.usefixtures("quick_nulls"),
]
SAMPLES = 48
# The most values of a variable that is scored from tables, and the fewest variables in a block.
PATHS = {
    "tables in blocks": (SAMPLES, 1),
    "tables listed": (SAMPLES, 99),
    "rows in blocks": (0, 1),
    "rows listed": (0, 99),
    "a mixture": (6, 2),
}
SCORES = ["mic_e", "tic_e", "pearson", "spearman", "n"]


def combination(seed):
    """A table, any other, and options. Most variables are closely correlated, so bounds bite."""
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    table = tables.mixed(SAMPLES, 7, seed, missing=pick(0, 0, 0.2), kinds=tables.KINDS[:6])
    factor = random.normal(size=SAMPLES)
    for at in range(5):
        table[f"item{at}"] = 1.0 * (random.normal(factor, 0.3) > 0)
    options = {
        "fdr": pick(None, None, 0.2),
        "correction": pick("bh", "holm", "storey"),
        "max_correlation": pick(None, 0.2, 0.6, "auto", "either"),
        "min_mic": pick(0, 0, 0.15),
        "categorical": pick(False, False, True),
        "groups": pick(None, None, [0, 1] * (SAMPLES // 2)),
    }
    options["trend"] = not isinstance(options["max_correlation"], str) and pick(True, False)
    if options["categorical"]:
        table["site"], table["sex"] = (random.choice(list(each), SAMPLES) for each in ("abc", "fm"))
    if draws := pick(0, 0, 1, 2):
        sheet = pd.DataFrame({"batch": np.arange(SAMPLES) // 16})
        options |= {"sample_sheet": sheet, "adjust": "batch", "adjust_draws": draws}
    table = table[random.permutation(table.columns)]
    names, other = list(table), None
    match pick("all", "all", "other", "against", "pairs", "paired"):
        case "other":
            table, other = table[names[:7]], table[names[7:]]
        case "paired":
            table, other, options["paired"] = table[names[:6]], table[names[6:12]], True
        case "against":
            options["against"] = names[: pick(1, 5)]
        case "pairs":
            options["pairs"] = [random.choice(names, 2, replace=False) for _ in range(25)]
    return table, other, options


def force(monkeypatch, path):
    most_values, fewest = PATHS[path]
    monkeypatch.setattr(costs, "most_values", lambda *_: most_values)
    monkeypatch.setattr(tiles, "_FEWEST_FOR_BLOCKS", fewest)


def in_order(column):
    """Text as the places of its levels in sorted order."""
    return column.rank(method="dense") if column.dtype.kind == "O" else column


def by_name(rows):
    return rows.set_index([name for name in ("group", "x", "y") if name in rows]).sort_index()


@pytest.mark.parametrize("seed", range(30))
def test_every_path_gives_the_same_rows_whatever_the_options(seed, monkeypatch, tmp_path):
    table, other, options = combination(seed)
    keep_all, found = options | {"fdr": None, "n_jobs": 1}, {}
    loaded = load(table), None if other is None else load(other)
    for path in PATHS:
        force(monkeypatch, path)
        found[path] = micscan.all_pairs(*loaded, **keep_all)
    first = by_name(found["rows listed"])
    for path, rows in found.items():
        assert_frame_equal(by_name(rows)[SCORES], first[SCORES], rtol=0, atol=2e-5, obj=path)
        assert rows.attrs["micscan"]["pairs_tested"] == first.attrs["micscan"]["pairs_tested"]
        if options["trend"]:
            np.testing.assert_allclose(by_name(rows).p_trend, first.p_trend, rtol=0.012)

    if "adjust" not in options and options["groups"] is None:
        both = (table if other is None else table.join(other)).apply(in_order)
        for (x, y), row in first.dropna(subset="spearman")[::7].iterrows():
            assert (row.mic_e, row.tic_e) == pytest.approx(naive.scores(both[x], both[y]), abs=2e-5)
            assert row.spearman == pytest.approx(both[x].corr(both[y], "spearman"))

    force(monkeypatch, list(PATHS)[seed % len(PATHS)])
    whole = micscan.all_pairs(table, other, n_jobs=1, **options)
    assert_frame_equal(micscan.all_pairs(table, other, n_jobs=1, top=3, **options), whole[:3])
    stored = scans.scan(table, tmp_path, other, **options)
    assert_frame_equal(stored.to_pandas(), whole, check_dtype=False, check_exact=True)


@pytest.mark.parametrize("bound", ["auto", 0.3])
def test_a_bound_may_leave_a_block_with_one_variable(bound):
    random = np.random.default_rng(0)
    items = random.normal(random.normal(size=(20_000, 1)), 0.5, (20_000, 10)) > 0
    table = pd.DataFrame(1 * items).assign(other=random.integers(0, 2, 20_000))
    found = micscan.all_pairs(table, max_correlation=bound, fdr=None, n_jobs=1)
    assert set(found.y) == {"other"}
    assert found.attrs["micscan"]["pairs_correlated"] == 55 - len(found) >= 45
