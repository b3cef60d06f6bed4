"""Titles, axes that turn, and a pair in panels by a column."""

import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.stats import spearmanr

import micscan
from micscan import MicscanError
from micscan.report import plot_gallery, plot_pair
from micscan.report.plots.titles import q_in_words
from tests import scans

pytestmark = pytest.mark.usefixtures("quick_nulls_throughout")

RANDOM = np.random.default_rng(0)
SHEET = pd.DataFrame({"state": np.repeat(["$ill$", "well"], [40, 30]), "age": RANDOM.random(70)})
DATA = pd.DataFrame({"x": RANDOM.normal(size=70)})
DATA["y"] = np.where(SHEET.state == "well", DATA.x**3, -DATA.x)
DATA["z"] = np.sin(9 * SHEET.age)
DATA.loc[5, "x"] = np.nan
MINUS = "\N{MINUS SIGN}"


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    out = tmp_path_factory.mktemp("panels") / "out"
    return scans.scan(DATA.join(SHEET.age), out, sample_sheet=SHEET)


def points(ax):
    return np.asarray(ax.collections[0].get_offsets())


def cuts(ax):
    across, up = (lines.get_segments() for lines in ax.collections[1:])
    return [line[0, 0] for line in across], [line[0, 1] for line in up]


def test_a_trait_goes_on_x_with_its_name_its_cuts_and_the_rows_scores(found):
    row = found.top().query("x == 'z' and y == 'age'")
    ax, _ = plot_gallery(found, pd.concat([row, row]), Figure())
    score, (row,) = micscan.pair(DATA.z, SHEET.age), row.itertuples()
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("age", "z")
    assert np.array_equal(points(ax), np.c_[SHEET.age, DATA.z])
    assert cuts(ax) == (list(score.grid.y), list(score.grid.x))
    strengths = f"MICe {row.mic_e:.2f}, \N{GREEK SMALL LETTER RHO} {row.spearman:.2f}"
    assert ax.get_title().replace(MINUS, "-").startswith(strengths)
    assert ax.get_title().endswith(f"\n{q_in_words(row.q_value)}, n = 70")
    assert min(len(ax.get_xticks()), len(ax.get_yticks())) > 2


def test_the_variable_that_all_rows_share_goes_on_x_unless_a_trait_does(found):
    axes = plot_gallery(found, found.neighbors("y"), Figure())
    assert {ax.get_ylabel(): ax.get_xlabel() for ax in axes} == {"x": "y", "z": "y", "y": "age"}


@pytest.mark.parametrize(
    ("q", "words"), [(1.0, "q = 1"), (0.0012, "q = 0.0012"), (0.0, "q < 10⁻²⁰⁰")]
)
def test_a_q_is_never_printed_as_zero(q, words):
    assert q_in_words(q) == words


@pytest.mark.parametrize("stored", [False, True])
def test_each_level_has_its_own_points_grid_and_scores_on_one_scale(found, stored):
    figure, row = Figure(), pd.DataFrame({"x": ["x"], "y": ["y"]})
    if stored:
        left, right = plot_gallery(found, row, figure, by="state")
    else:
        left, right = plot_pair(micscan.pair(DATA.x, DATA.y), figure, by=SHEET.state[::-1])
    figure.savefig(io.BytesIO(), dpi=20)
    rho = "\N{GREEK SMALL LETTER RHO}"
    assert left.get_title() == f"state = $ill$\nMICe 1.00, {rho} {MINUS}1.00, n = 39"
    assert right.get_title() == f"state = well\nMICe 1.00, {rho} 1.00, n = 30"
    for ax, own in ((left, DATA[:40].dropna()), (right, DATA[40:])):
        assert np.array_equal(points(ax), own[["x", "y"]])
        assert cuts(ax) == tuple(map(list, micscan.pair(own.x, own.y).grid))
        assert ax.get_ylim()[0] < DATA.y.min() < DATA.y.max() < ax.get_ylim()[1]
    assert left.get_position().x1 < right.get_position().x0


def test_numbers_make_quarters_and_no_sample_is_left_out():
    by = SHEET.age.mask(SHEET.index < 2)
    *quarters, rest = plot_pair(micscan.pair(DATA.z, DATA.y), Figure(), by=by, grid=False)
    assert rest.get_title() == "age = missing\nn = 2, too few to score"
    for ax, (_, own) in zip(quarters, DATA.groupby(pd.qcut(by, 4), observed=True), strict=True):
        assert (len(ax.collections), points(ax).tolist()) == (1, own[["z", "y"]].values.tolist())
        assert f"{spearmanr(own.z, own.y)[0]:z.2f}, n = 17" in ax.get_title().replace(MINUS, "-")


def test_a_panel_keeps_the_strips_of_levels_that_it_lacks():
    kind = pd.Series(np.where(SHEET.state == "well", "c", ["a", "b"] * 35))
    axes = Figure().subplots(1, 2, sharex=True)
    _, well = plot_pair(micscan.pair(kind, DATA.y, categorical=True), axes, by=SHEET.state)
    assert [each.get_text() for each in well.get_xticklabels()] == ["a", "b", "c"]
    assert set(points(well)[:, 0].round()) == {2}


def test_a_gallery_takes_as_many_whole_pairs_as_its_axes_hold(found):
    assert len(plot_gallery(found, 4, Figure().subplots(5), by="state")) == 4
    with pytest.raises(MicscanError, match="one for each level"):
        plot_gallery(found, 4, [Figure().subplots()], by="state")


@pytest.mark.parametrize(
    ("by", "message"), [(SHEET.state, "2 panels, and ax has 1"), ("state", "by must be a value")]
)
def test_what_cannot_be_split_is_refused(by, message):
    with pytest.raises(MicscanError, match=message):
        plot_pair(micscan.pair(DATA.x, DATA.y), [Figure().subplots()], by=by)
