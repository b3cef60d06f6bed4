"""Whole scans of a table whose codes are sparse, against those of the same codes in an array."""

import shutil

import numpy as np
import pandas as pd
import pytest

import micscan
from micscan.analysis.networks.scores import first_components
from micscan.results.folder.finished import Finished
from micscan.results.folder.values import read_rows
from tests import scans
from tests.fixtures import make_format_3
from tests.forms import hold_as, store_as_sparse

pytestmark = pytest.mark.usefixtures("quick_nulls")


def study():
    random = np.random.default_rng(0)
    programmes = np.repeat(random.gamma(0.5, 1, (200, 2)), 5, axis=1)
    data = pd.DataFrame(random.poisson(programmes * np.geomspace(0.5, 4, 10))).add_prefix("g")
    data = data.assign(flat=0, gaps=data.g1.mask(data.g2 > 1), kind=random.choice(list("abc"), 200))
    data.index = [f"c{number}" for number in range(200)]
    sheet = pd.DataFrame({"lane": random.choice(list("uv"), 200)}, data.index)
    return data, sheet.iloc[::-1]


def decoded(folder, column="values"):
    """Each variable's values, as docs/format.md gives them."""
    found = []
    for _, row in pd.read_parquet(folder / "variables.parquet").iterrows():
        if (values := row[column]) is None:
            stored = row[f"sparse_{column}"]
            values = np.full(int(stored["length"]), stored["fill"], float)
            values[stored["rows"]] = np.repeat(stored["values"], stored["counts"])
        found.append(values)
    return found


@pytest.mark.parametrize("way", ["plain", "groups", "adjusted", "other"])
def test_the_form_changes_nothing(tmp_path, monkeypatch, way):
    data, sheet = study()
    options = {
        "plain": {"categorical": ["kind", "g0"]},
        "groups": {"groups": sheet.lane},
        "adjusted": {"sample_sheet": sheet, "adjust": "lane", "adjust_depth": True},
        "other": {"other": data.iloc[:10:-1, :3].add_prefix("o")},
    }[way]
    names, found = ["values", "input_values"][: 1 + (way == "adjusted")], []
    for sparse in (False, True):
        hold_as(monkeypatch, sparse=sparse)
        if sparse:
            store_as_sparse(monkeypatch)
        scan = scans.scan(data, out := tmp_path / str(sparse), **options)
        stored = pd.read_parquet(out / "variables.parquet")
        assert stored["values"].isna().equals(~stored.skipped & sparse)
        values = [decoded(out, name) for name in names]
        for real, own in enumerate(values):
            read = read_rows(Finished.checked(out), np.arange(len(own)), real=bool(real))
            np.testing.assert_equal([each for each, _ in read.values()], own)
        found.append([scan.top(None).to_dict("list"), values, scan.info])
    np.testing.assert_equal(*found)


def test_a_large_modules_score_is_found_from_its_entries(tmp_path, monkeypatch):
    store_as_sparse(monkeypatch)
    scan = Finished.checked(scans.scan(study()[0], tmp_path, categorical=True).path)
    np.testing.assert_equal(decoded(tmp_path)[11], study()[0].gaps.to_numpy())
    modules = [np.array([3, 0, 1, 11, 12]), np.array([9, 8])]
    wanted = list(first_components(scan, modules))
    monkeypatch.setattr("micscan.analysis.networks.scores._MOST_EXPANDED", 0)
    monkeypatch.delattr("micscan.analysis.networks.scores.expanded")
    for found, whole in zip(first_components(scan, modules), wanted, strict=True):
        np.testing.assert_allclose(np.hstack(found), np.hstack(whole), atol=1e-9)
        assert len(np.unique(found[0])) == len(np.unique(whole.score))


@pytest.mark.filterwarnings("ignore::micscan.MicscanWarning")
def test_a_folder_of_an_earlier_format_is_known_by_its_own_digest(tmp_path, monkeypatch):
    hold_as(monkeypatch, sparse=True)
    store_as_sparse(monkeypatch)
    out, (data, options) = (
        shutil.copytree(make_format_3.FOLDER, tmp_path / "out"),
        make_format_3.arguments(),
    )
    assert scans.scan(data, out, **options).info == micscan.open_scan(make_format_3.FOLDER).info
    with pytest.raises(micscan.MicscanError, match="differs in the data"):
        scans.scan(-data, out, **options)
    next((out / "pairs").iterdir()).unlink()
    scans.scan(data, out, **options)
    written = (out / "manifest.json").stat().st_mtime_ns
    scans.scan(data, out, **options)
    assert (out / "manifest.json").stat().st_mtime_ns == written
