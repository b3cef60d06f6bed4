import io
import sys

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import micscan
from micscan import MicscanError
from micscan.report import plot_gallery, plot_matrix, plot_mic_vs_pearson, plot_pair
from micscan.report.colouring import colouring
from micscan.report.plots import scatter, scores
from micscan.results.folder import values
from tests import scans
from tests.report.studies import with_subgroup

pytestmark = pytest.mark.usefixtures("quick_nulls_throughout")
mpl.use("agg")


@pytest.fixture
def ax():
    """Axes that are rendered after the test, since matplotlib fails only then."""
    figure = Figure()
    yield figure.subplots()
    figure.savefig(io.BytesIO(), dpi=30)


@pytest.fixture(scope="module")
def data():
    return scans.table(["a", r"$\notmath$", "two\nlines", "d", "e"], samples=120)


@pytest.fixture(scope="module")
def found(data, tmp_path_factory):
    return scans.scan(data, tmp_path_factory.mktemp("plots") / "out")


def drawn(ax):
    points, vertical, horizontal = ax.collections
    x_cuts = [line[0, 0] for line in vertical.get_segments()]
    y_cuts = [line[0, 1] for line in horizontal.get_segments()]
    return np.asarray(points.get_offsets()), x_cuts, y_cuts


def test_a_pair_is_drawn_with_its_points_grid_and_names(data, ax):
    score = micscan.pair(data.iloc[:, 0], data.iloc[:, 1])
    assert score.plot(ax) is ax
    points, x_cuts, y_cuts = drawn(ax)
    assert np.array_equal(points, data.iloc[:, :2])
    assert (x_cuts, y_cuts) == (list(score.grid.x), list(score.grid.y))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("a", r"$\notmath$")


@pytest.mark.parametrize("ranks", [False, True])
def test_ties_and_infinities_are_drawn_in_their_own_cells(data, ax, ranks):
    x = data["a"].round(1).mask(data["a"] < 0, -np.inf)
    score = micscan.pair(x, data["d"])
    points, x_cuts, y_cuts = drawn(plot_pair(score, ax, ranks=ranks))
    assert np.isfinite(points).all()
    assert np.array_equal(np.searchsorted(x_cuts, points[:, 0]), np.searchsorted(score.grid.x, x))
    cells = np.searchsorted(score.grid.y, data["d"])
    assert np.array_equal(np.searchsorted(y_cuts, points[:, 1]), cells)


def test_a_long_pair_is_sampled_and_says_so(data, ax, monkeypatch):
    monkeypatch.setattr(scatter, "MOST_POINTS", 50)
    plot_pair(micscan.pair(data["a"], data["d"]), ax)
    assert len(drawn(ax)[0]) == 50
    assert "50 drawn" in ax.get_title()


@pytest.mark.parametrize("max_cells", [4, 30])
def test_the_matrix_shows_every_entry_and_marks_the_largest(data, ax, max_cells):
    score = micscan.pair(data.iloc[:, 0], data.iloc[:, 1], max_cells=max_cells)
    plot_matrix(score, ax)
    shown = np.concatenate([mesh.get_array().ravel() for mesh in ax.collections])
    entries = score.matrix.to_numpy()
    assert sorted(shown) == sorted(entries[~np.isnan(entries)])
    assert score.matrix.loc[tuple(ax.lines[0].get_xydata()[0])] == score.mic_e


def test_the_gallery_draws_the_best_pairs_from_the_folder_alone(data, found, ax, monkeypatch):
    monkeypatch.setattr(values, "_BATCH_VALUES", 2 * len(data))
    panels = plot_gallery(found, 5, ax)
    for panel, row in zip(panels, found.top(5).itertuples(), strict=True):
        assert np.array_equal(drawn(panel)[0], data[[row.x, row.y]])
        assert f"MICe {row.mic_e:.2f}" in panel.get_title()


def test_the_gallery_takes_each_pair_from_its_own_group_and_side(tmp_path, ax):
    data, other = scans.table([0, 1]), scans.table([1, 0], seed=1)
    groups = np.array(["a", "b", "b"] * 20)
    found = scans.scan(data, tmp_path / "out", other, groups=groups)
    rows = found.top(6)
    for panel, row in zip(plot_gallery(found, rows, ax), rows.itertuples(), strict=True):
        assert np.array_equal(
            drawn(panel)[0], np.c_[data[row.x], other[row.y]][groups == row.group]
        )


def test_the_gallery_fills_given_axes_and_hides_the_rest(found):
    axes = Figure().subplots(2, 2)
    assert list(plot_gallery(found, 3, axes)) == list(axes.flat[:3])
    assert not axes[1, 1].axison
    assert len(plot_gallery(found, 9, Figure().subplots(2))) == 2


def test_mic_against_pearson_has_a_point_for_each_pair(found, ax):
    points = plot_mic_vs_pearson(found, ax).collections[0].get_offsets()
    assert np.array_equal(points, found.to_pandas()[["pearson", "mic_e"]])


def test_many_pairs_become_the_same_density_from_a_scan_or_a_frame(found, ax, monkeypatch):
    monkeypatch.setattr(scores, "_MOST_POINTS", 3)
    from_scan = plot_mic_vs_pearson(found, ax).images[0].get_array().filled(0)
    from_frame = plot_mic_vs_pearson(found.to_pandas(), ax).images[1].get_array().filled(0)
    assert from_scan.sum() == len(found)
    assert np.array_equal(from_scan, from_frame)


def test_without_axes_each_plot_makes_its_own_figure(data, found):
    score = micscan.pair(data["a"], data["d"])
    made = [
        plot_pair(score),
        plot_matrix(score),
        plot_gallery(found)[0],
        plot_mic_vs_pearson(found),
    ]
    assert len({ax.figure for ax in made}) == 4
    pyplot.close("all")


def test_without_matplotlib_the_install_command_is_given(found, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(MicscanError, match=r'pip install "\.\[plot\]"'):
        plot_gallery(found)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda found: plot_pair(found), r"micscan\.pair"),
        (lambda found: plot_gallery(found.top()), "must be a Scan"),
        (lambda found: plot_gallery(found, 500), "up to 100"),
        (lambda found: plot_gallery(found, found.top(0)), "no pair.*--keep-all"),
        (lambda found: plot_gallery(found, pd.DataFrame({"x": ["a"], "y": ["?"]})), "no variable"),
        (lambda found: plot_mic_vs_pearson(np.eye(2)), "columns mic_e and pearson"),
    ],
)
def test_a_wrong_argument_is_explained(found, call, message):
    with pytest.raises(MicscanError, match=message):
        call(found)
    assert not pyplot.get_fignums()


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    data, sheet = scans.with_sheet()
    data.loc["s3":"s9", "a"] = np.nan
    options = {"sample_sheet": sheet, "categorical": True, "adjust": "smoker"}
    return data, sheet, scans.scan(data, tmp_path_factory.mktemp("plots") / "out", **options)


def legend_by_point(ax, legend):
    """What the legend calls each point, by its height."""
    marks = zip(legend.legend_handles, legend.get_texts(), strict=True)
    labels = {mark.get_color(): text.get_text() for mark, text in marks}
    return {
        height: labels[mpl.colors.to_hex(colour)]
        for points in ax.collections[:-2]
        for (_, height), colour in zip(points.get_offsets(), points.get_facecolor(), strict=True)
    }


@pytest.mark.parametrize("as_given", [lambda column: column[::-1], lambda column: column.tolist()])
def test_each_point_has_the_colour_of_its_own_sample(study, ax, as_given):
    data, sheet, _ = study
    plot_pair(micscan.pair(data.a, data.b[::-1]), ax, color=as_given(sheet.site))
    wanted = sheet.site.fillna("missing")[data.a.notna()]
    assert legend_by_point(ax, ax.get_legend()) == dict(
        zip(data.b[wanted.index], wanted, strict=True)
    )


def test_numbers_are_coloured_by_range(study, ax):
    data, sheet, _ = study
    micscan.pair(data.c, sheet.age).plot(ax, color=sheet.age)
    labels = legend_by_point(ax, ax.get_legend())
    assert len(set(labels.values())) == 6
    for age, label in labels.items():
        low, high = map(float, label.split(" to "))
        assert low - 0.01 <= age <= high + 0.01


def test_the_gallery_takes_its_colours_from_the_sheet_of_each_group(tmp_path):
    data, sheet = scans.with_sheet()
    data.loc["s3":"s9", "a"] = np.nan
    found = scans.scan(data[["a", "b"]], tmp_path / "o", sample_sheet=sheet, groups=sheet.smoker)
    panels, wanted = plot_gallery(found, color="sex"), dict(zip(data.b, sheet.sex, strict=True))
    shown = [legend_by_point(panel, panel.figure.legends[0]) for panel in panels]
    assert len(shown[0] | shown[1]) == data.a.count()
    assert (shown[0] | shown[1]).items() <= wanted.items()
    with pytest.raises(MicscanError, match="'tube' is an identifier"):
        plot_gallery(found, color="tube")
    pyplot.close("all")


def test_a_category_has_a_strip_for_each_level(study, ax):
    data, sheet, _ = study
    points = drawn(micscan.pair(sheet.site, data.b, categorical=True).plot(ax))[0]
    names = np.array([label.get_text() for label in ax.get_xticklabels()])
    assert list(names[points[:, 0].round().astype(int)]) == list(sheet.site.dropna())


def test_two_categories_are_a_table_of_counts(study, ax):
    data, sheet, _ = study
    micscan.pair(data.kind, sheet.sex, categorical=True).plot(ax)
    counts = pd.crosstab(data.kind, sheet.sex).to_numpy()
    assert {text.get_position(): int(text.get_text()) for text in ax.texts} == dict(
        np.ndenumerate(counts)
    )


def test_plots_say_what_was_adjusted_for(study, ax):
    found, words = study[2], "adjusted for smoker (2 levels)"
    assert words in plot_mic_vs_pearson(found.to_pandas(), ax).get_title()
    assert words in " ".join(plot_gallery(found, 4, Figure().subplots())[0].get_title().split())
    real, adjusted = plot_gallery(found, pd.DataFrame({"x": "a", "y": ["kind", "b"]}))
    assert words in " ".join(real.figure.get_suptitle().split())
    assert (real.get_ylabel(), adjusted.get_xlabel()) == ("a (real)", "a (adjusted)")
    pyplot.close("all")


@pytest.fixture(scope="module")
def gut(tmp_path_factory):
    random = np.random.default_rng(0)
    lineages = [f"d__Bacteria;p__Firmicutes;f__Family{i}aceae;g__" for i in range(3)]
    counts = pd.DataFrame(random.poisson(20, (60, 3)), columns=lineages)
    other = scans.table([f"{'1-palmitoyl-' * 3}{i}-{'glycerol' * 4}" for i in range(3)])
    return scans.scan(counts, tmp_path_factory.mktemp("gut") / "out", other, adjust_depth=True)


def test_only_a_side_that_was_adjusted_says_so(gut):
    (panel,) = plot_gallery(gut, 1, Figure().subplots(), values="adjusted")
    assert panel.get_xlabel().endswith("aceae;g__ (adjusted)")
    assert "adjusted" not in panel.get_ylabel()


def test_long_names_in_a_gallery_differ_and_do_not_overlap(gut):
    panels = plot_gallery(gut, 9)
    panels[0].figure.draw_without_rendering()
    assert len({(panel.get_xlabel(), panel.get_ylabel()) for panel in panels}) == 9
    boxes = [axis.label.get_window_extent() for p in panels for axis in (p.xaxis, p.yaxis)]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    pyplot.close("all")


@pytest.mark.parametrize("color", [None, ["a", "b", None] * 40], ids=["plain", "coloured"])
def test_a_new_figure_saves_with_editable_text_and_changes_no_setting(data, tmp_path, color):
    before = dict(mpl.rcParams)
    figure = plot_pair(micscan.pair(data["a"].rename("dose"), data["d"]), color=color).figure
    for name in ("a.svg", "a.pdf"):
        figure.savefig(tmp_path / name)
    assert ">dose</text>" in (tmp_path / "a.svg").read_text("utf-8")
    pdf = (tmp_path / "a.pdf").read_bytes()
    assert (b"/FontFile2" in pdf, b"/Type3" in pdf) == (True, False)
    assert dict(mpl.rcParams) == before
    pyplot.close("all")


@pytest.mark.parametrize("ranks", [False, True])
def test_counts_that_would_hide_each_other_are_jittered_within_their_cells(ax, ranks):
    random = np.random.default_rng(0)
    x = random.poisson(1, 300)
    score = micscan.pair(x, random.poisson(x))
    points, x_cuts, _ = drawn(plot_pair(score, ax, ranks=ranks))
    assert len(np.unique(points, axis=0)) > 290
    assert np.array_equal(np.searchsorted(x_cuts, points[:, 0]), np.searchsorted(score.grid.x, x))
    assert "jittered" in ax.get_xlabel()


def test_a_gallery_shows_the_subgroup_that_carries_a_scan(tmp_path):
    data = with_subgroup()
    found = scans.scan(data, tmp_path / "o")
    (panel,) = plot_gallery(found, 1, Figure().subplots(), color="subgroup")
    labels = legend_by_point(panel, panel.get_legend())
    heights = data[:, found.top(1)["y"].item()]
    assert [labels[height] for height in heights] == ["these 12"] * 12 + ["the rest"] * 48


def test_a_name_of_one_long_word_is_shortened_and_not_split(data):
    name = "g__Phascolarctobacterium"
    score = micscan.pair(data["a"].rename(name), data["d"])
    narrow = plot_pair(score, Figure(figsize=(2.4, 2.4)).subplots(), ranks=True)
    first, second = narrow.get_xlabel().split("\n")
    assert (first[:6], "…" in first, first[-4:], second) == (name[:6], True, name[-4:], "(rank)")


def test_fourteen_levels_differ_in_colour_and_not_only_in_shape():
    swatches = colouring(pd.Series(list("abcdefghijklmn"))).swatches
    assert len({each.colour for each in swatches}) == 14
