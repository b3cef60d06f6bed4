import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from micscan import MicscanError
from micscan.analysis.reader import finished
from micscan.report.plots.panels import draw_panels, stored_panels
from tests import scans

GROUPS = np.repeat(["ill", "well"], [40, 30])


@pytest.fixture(scope="module")
def data():
    x = np.random.default_rng(0).normal(size=70)
    return pd.DataFrame({"x": x, "y": np.where(GROUPS == "ill", -x, x**3)})


@pytest.fixture(scope="module")
def panels(data, tmp_path_factory):
    found = scans.scan(data, tmp_path_factory.mktemp("panels") / "out", groups=GROUPS)
    rows = found.to_pandas().sort_values("group")
    return stored_panels(finished(found), rows, ["$ill$", "well"])


def test_each_panel_has_its_own_points_and_scores(data, panels):
    figure = Figure()
    left, right = draw_panels(panels, figure)
    figure.savefig(io.BytesIO(), dpi=20)
    assert left.get_title() == "$ill$\nMICe 1.00, Spearman \N{MINUS SIGN}1.00, n = 40"
    assert right.get_title() == "well\nMICe 1.00, Spearman 1.00, n = 30"
    assert np.array_equal(left.collections[0].get_offsets(), data[:40])
    assert np.array_equal(right.collections[0].get_offsets(), data[40:])
    assert left.get_position().x1 < right.get_position().x0


def test_a_panel_with_no_coefficient_gives_none(panels):
    (ax,) = draw_panels([panels[1]._replace(spearman=np.nan)], [Figure().subplots()], ranks=True)
    assert (ax.get_title(), ax.get_xlabel()) == ("well\nMICe 1.00, n = 30", "x (rank)")


def test_too_few_axes_are_refused(panels):
    with pytest.raises(MicscanError, match="2 panels, and ax has 1"):
        draw_panels(panels, [Figure().subplots()])
