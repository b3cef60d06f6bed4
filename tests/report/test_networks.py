import matplotlib as mpl
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.collections import LineCollection

from micscan import MicscanError
from micscan.report import plot_gallery, plot_modules, plot_network
from tests import scans
from tests.report.studies import LABELS, with_modules

mpl.use("agg")


@pytest.fixture(autouse=True)
def closed():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    data, sheet = with_modules()
    out = tmp_path_factory.mktemp("networks") / "out"
    return scans.scan(data, out, sample_sheet=sheet, variable_labels=LABELS, fdr=0.05)


@pytest.fixture(scope="module")
def modules(found):
    return found.modules()


def links(ax):
    """The pairs of names that lines join."""
    names = {tuple(text.xy): text.get_text() for text in ax.texts}
    lines = [
        line
        for each in ax.collections
        if isinstance(each, LineCollection)
        for line in each.get_segments()
    ]
    return {frozenset(names[tuple(end)] for end in line) for line in lines}


def labelled(rows):
    return {
        frozenset(LABELS.get(name, name) for name in pair)
        for pair in zip(rows.x, rows.y, strict=True)
    }


def test_the_heat_map_has_each_cells_mic_and_marks_the_significant(modules):
    ax = plot_modules(modules)
    traits = [label.get_text() for label in ax.get_xticklabels()]
    mesh, *marks = ax.collections
    wanted = modules.traits.pivot(index="x", columns="y", values="mic_e")[traits]
    assert np.array_equal(mesh.get_array(), wanted)
    marked = {(int(y) + 1, traits[int(x)]) for each in marks for x, y in each.get_offsets()}
    significant = modules.traits.query("q_value <= 0.05")
    assert marked == set(zip(significant.x, significant.y, strict=True)) >= {(1, "age"), (2, "sex")}
    assert "rising" in ax.get_xlabel()


def test_a_short_heat_map_keeps_the_clearest_and_says_so(modules):
    ax = plot_modules(modules, n=1)
    assert ax.collections[0].get_array().shape == (1, 1)
    assert ax.get_title() == "Modules and traits (1 of 2 modules, 1 of 3 traits)"


def test_a_module_is_drawn_with_its_own_links_and_labels(found, modules):
    assert links(plot_network(found, 2)) == labelled(modules.edges.query("module == 2"))


def test_a_variable_is_linked_to_each_of_its_best_partners(found):
    drawn = links(plot_network(found, name="b3", n=4))
    assert {link for link in drawn if "b3" in link} == labelled(found.neighbors("b3", 4))
    assert len(drawn) > 4
    assert drawn <= labelled(found.to_pandas())


def test_names_do_not_overlap_where_there_is_no_room_for_all(tmp_path):
    data = scans.table([f"A_RATHER_LONG_NAME_{i}" for i in range(60)])
    ax = plot_network(scans.scan(data, tmp_path / "o", max_cells=4), name=data.columns[0], n=59)
    ax.figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in ax.texts]
    assert ax.texts[0].get_text() == data.columns[0]
    assert 15 < len(boxes) < 60
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_a_network_takes_its_group_and_tells_two_tables_apart(tmp_path):
    groups = ["a", "b"] * 30
    found = scans.scan(scans.table([0, 1]), tmp_path / "o", scans.table([5, 6]), groups=groups)
    ax = plot_network(found, name=5, group="b")
    assert links(ax) == {frozenset("05"), frozenset("15")}
    assert "second table" in [text.get_text() for text in ax.get_legend().get_texts()]
    with pytest.raises(MicscanError, match="has groups"):
        plot_network(found, name=5)
    with pytest.raises(MicscanError, match="needs a sample sheet"):
        plot_modules(found, group="a")


def test_a_gallery_shows_labels_and_the_names_of_those_that_repeat(found):
    panels = plot_gallery(found, found.to_pandas().query("x == 'a0' and y == 'a1'"))
    assert (panels[0].get_xlabel(), panels[0].get_ylabel()) == ("TP53", "ACTB (a1)")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda found: plot_network(found), "either a module's number"),
        (lambda found: plot_network(found, "TP53"), "name='TP53'"),
        (lambda found: plot_network(found, 3), "from 1 to 2"),
        (lambda found: plot_network(found, name="ACTB"), "any of 2"),
        (lambda found: plot_network(found, 1, n=501), "up to 500"),
        (lambda found: plot_modules(found.top()), "must be a Scan"),
        (lambda found: plot_modules(found.modules(min_size=50)), "no module"),
    ],
)
def test_a_wrong_argument_is_explained(found, call, message):
    with pytest.raises(MicscanError, match=message):
        call(found)
    assert not pyplot.get_fignums()
