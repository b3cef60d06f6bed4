import networkx as nx
import pandas as pd
import pytest
from matplotlib.figure import Figure

from micscan import MicscanError
from micscan.report import plot_gallery
from tests.report.studies import with_a_difference


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    return with_a_difference(tmp_path_factory.mktemp("compared") / "out")


def test_a_gallery_draws_the_reference_and_then_the_group(found):
    theirs, own = plot_gallery(found, 1, Figure().subplots(1, 2))
    row = found.top().iloc[0]
    assert [len(ax.collections[0].get_offsets()) for ax in (theirs, own)] == [70, 80]
    assert theirs.get_title().startswith(f"well (reference)\nMICe {row.mic_e_ref:.2f}")
    assert own.get_title().startswith("ill: shape, q")
    with pytest.raises(MicscanError, match="two for each"):
        plot_gallery(found, 1, [Figure().subplots()])


def test_every_export_holds_what_differs(found, tmp_path):
    for read, name in ((pd.read_csv, "a.csv"), (pd.read_excel, "a.xlsx")):
        rows = read(found.export(tmp_path / name))
        assert (list(rows), list(rows.differs)) == (list(found.top()), ["shape"])
    notes = pd.read_excel(tmp_path / "a.xlsx", sheet_name="Methods").to_csv()
    assert "ranked by p_value" in notes
    ((*_, edge),) = nx.read_graphml(found.export(tmp_path / "a.graphml")).edges(data=True)
    assert (edge["differs"], edge["n_ref"]) == ("shape", 70)


def test_the_methods_say_that_a_difference_was_tested(found):
    assert "tested for a difference from that in group well" in found.methods()
    assert "Independence was tested" not in found.methods()


def test_what_a_comparison_lacks_is_refused_with_the_reason(found):
    for ask, words in (
        (lambda: found.modules(group="ill"), "scan without it"),
        (lambda: found.top(rank_by="context"), "only the pairs that differ"),
        (lambda: found.top(group="well"), "is the reference group"),
    ):
        with pytest.raises(MicscanError, match=words):
            ask()
