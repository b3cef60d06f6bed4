import networkx as nx
import pytest

from tests import scans

pytestmark = pytest.mark.usefixtures("quick_nulls_throughout")


def nodes(tmp_path, names, others=None):
    """Each node's id, with its side and name."""
    other = others and scans.table(others, seed=1)
    found = scans.scan(scans.table(names), tmp_path / "out", other)
    graph = nx.read_graphml(found.export(tmp_path / "a.graphml"))
    assert graph.number_of_edges() == len(found)
    return {key: (node["side"], node.get("name", "")) for key, node in graph.nodes.items()}


@pytest.mark.parametrize("names", [[*scans.ODD_NAMES, " two  spaces "], [7, 0, -1]])
def test_an_id_is_the_name(tmp_path, names):
    spelled = [str(name).replace("\x07", "\\x07") for name in names]
    assert nodes(tmp_path, names) == {name: ("data", name) for name in spelled}


def test_only_names_that_clash_get_their_side_and_take_no_other_name(tmp_path):
    assert nodes(tmp_path, ["a", "b", "other:a", "\x07", "\\x07"], ["a", "c"]) == {
        "data:a": ("data", "a"),
        "other:other:a": ("other", "a"),
        "other:a": ("data", "other:a"),
        "b": ("data", "b"),
        "c": ("other", "c"),
        "data:\\x07": ("data", "\\x07"),
        "data:data:\\x07": ("data", "\\x07"),
    }
