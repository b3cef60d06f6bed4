import numpy as np
import pandas as pd
import pytest

from micscan.analysis.reader import finished
from micscan.report.placing import place
from micscan.report.roles import Roles
from micscan.report.views import stored_views
from tests import scans

pytestmark = pytest.mark.usefixtures("quick_nulls_throughout")

GENES = scans.table(["a", "b", "c", "age"])
KIND = np.where(GENES["a"] > GENES["a"].median(), "high", "low")


def across(found, x, y, focus=None):
    """The name of the variable on the x axis."""
    folder = finished(found)
    (view,) = stored_views(folder, pd.DataFrame({"x": [x], "y": [y]}), "auto")
    return (x, y)[Roles(folder, focus).oriented(view).ends[0]]


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    options = {"sample_sheet": GENES[["age"]], "categorical": True, "against": "c"}
    return scans.scan(GENES.assign(kind=KIND), tmp_path_factory.mktemp("roles") / "o", **options)


@pytest.mark.parametrize(
    ("one", "other", "focus", "wanted"),
    [
        ("age", "c", "age", "c"),
        ("kind", "age", "kind", "age"),
        ("a", "kind", "a", "kind"),
        ("a", "b", "b", "b"),
    ],
)
def test_the_weightier_reason_decides_in_either_order(found, one, other, focus, wanted):
    assert across(found, one, other, focus) == across(found, other, one, focus) == wanted


def test_with_no_reason_a_row_keeps_its_order(found):
    assert (across(found, "a", "b"), across(found, "b", "a")) == ("a", "b")


@pytest.mark.parametrize(("traits", "wanted"), [([7], 7), ([7, 8, 9], 0)])
def test_a_second_table_holds_traits_only_if_it_is_the_smaller(tmp_path, traits, wanted):
    found = scans.scan(scans.table([0, 1, 2]), tmp_path / "o", scans.table(traits, seed=1))
    assert across(found, 0, 7) == wanted


def test_the_cuts_turn_with_the_points(found):
    (view,) = stored_views(finished(found), pd.DataFrame({"x": ["a"], "y": ["b"]}), "auto")
    x, y = place(view._replace(turned=True), ranks=False)
    assert np.array_equal(np.c_[x.points, y.points], GENES[["b", "a"]])
    assert (list(x.cuts), list(y.cuts)) == (list(view.score.grid.y), list(view.score.grid.x))
