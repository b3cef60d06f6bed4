import json
import shutil

import pandas as pd
import pytest

import micscan
from tests import scans
from tests.fixtures import make_format_3


def test_a_folder_of_format_3_opens_whole():
    scan = micscan.open_scan(make_format_3.FOLDER)
    rows = scan.top(None, rank_by="context")
    assert len(rows) == scan.info["pairs_kept"] >= 40
    assert list(rows)[-5:] == ["p_tic", "p_trend", "context", "x_label", "y_label"]
    assert rows.context.is_monotonic_decreasing
    assert set(scan.neighbors("TGFβ").x) == {"probe0"}
    modules = scan.modules(group="control")
    assert modules.summary["size"].tolist() == [5, 5]
    assert modules.traits.y[0] == "weight"
    assert "Simes" in scan.methods()


@pytest.mark.filterwarnings("ignore::micscan.MicscanWarning")
@pytest.mark.parametrize("named", [{}, {"groups": "arm"}])
def test_the_same_call_on_it_is_the_same_scan(tmp_path, named):
    out, (data, options) = (
        shutil.copytree(make_format_3.FOLDER, tmp_path / "out"),
        make_format_3.arguments(),
    )
    manifest = (out / "manifest.json").read_bytes()
    scans.scan(data, out, **options | named)
    assert (out / "manifest.json").read_bytes() == manifest


def test_the_moments_that_it_stored_for_disjoint_pairs_give_no_ranking(tmp_path):
    out = shutil.copytree(make_format_3.FOLDER, tmp_path / "out")
    manifest = json.loads((out / "manifest.json").read_text("utf-8"))
    manifest["settings"]["pairs"] = 5
    (out / "manifest.json").write_text(json.dumps(manifest), "utf-8")
    assert len(micscan.open_scan(out).top(3, rank_by="context")) == 3
    pd.read_parquet(out / "context.parquet").assign(sd=0.0).to_parquet(out / "context.parquet")
    with pytest.raises(micscan.MicscanError, match="each has only one"):
        micscan.open_scan(out).top(rank_by="context")


@pytest.mark.usefixtures("quick_nulls")
def test_a_column_of_groups_is_the_same_in_the_order_that_it_had_before_matching(tmp_path):
    data = scans.table(3).rename("s{}".format).assign(arm=["a", "b"] * 30)
    other = data["v0"][1:]
    scans.scan(data, tmp_path, other, groups=list(data["arm"]))
    manifest = json.loads((tmp_path / "manifest.json").read_text("utf-8"))
    (tmp_path / "manifest.json").write_text(json.dumps(manifest | {"format_version": 3}), "utf-8")
    assert scans.scan(data, tmp_path, other, groups="arm").info["groups"] == ["a", "b"]
