"""Which values of an adjusted pair are drawn, and in what colours."""

import json
import re
import shutil

import matplotlib as mpl
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from matplotlib.figure import Figure

import micscan
from micscan import MicscanError
from micscan.adjusting.request import Request
from micscan.adjusting.sources import gather
from micscan.analysis.explaining.scoring import strengths
from micscan.cli import main
from micscan.inputs.any_input import load
from micscan.report import plot_gallery, write_report
from micscan.report.covariate_colours import by_covariates
from micscan.report.views import are_ranked
from micscan.results.folder.values import Variable, remeasure
from tests import scans
from tests.fixtures import make_format_3
from tests.report.studies import with_ties

pytestmark = pytest.mark.usefixtures("quick_nulls_throughout")

DATA, SHEET = with_ties()
DATA.loc[3:9, "weight"] = np.nan
OPTIONS = {"sample_sheet": SHEET, "categorical": True, "adjust": ["age", "sex"]}


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    return scans.scan(DATA, tmp_path_factory.mktemp("views") / "out", **OPTIONS)


def rows(*pairs):
    return pd.DataFrame([pair.split() for pair in pairs], columns=["x", "y"])


def gallery(scan, *pairs, **options):
    return plot_gallery(scan, rows(*pairs), Figure(), **options)


def points(panel):
    return np.concatenate([each.get_offsets() for each in panel.collections[:-2]])


def labels(panel):
    """What the figure's legend calls each point."""
    (legend,) = panel.figure.legends or [panel.get_legend()]
    marks = zip(legend.legend_handles, legend.get_texts(), strict=True)
    named = {mark.get_color(): text.get_text() for mark, text in marks}
    return [named[mpl.colors.to_hex(colour)] for colour in panel.collections[0].get_facecolor()]


def bands_fit(panel):
    band, size = points(panel).T
    return np.digitize(size, [20, 40]) == band.round()


def test_only_real_values_keep_every_sample_in_its_own_band(found):
    (real,), (adjusted,) = (gallery(found, "size band", values=way) for way in ("auto", "adjusted"))
    assert bands_fit(real).all()
    assert not bands_fit(adjusted).all()
    assert (real.get_ylabel(), adjusted.get_ylabel()) == ("size (real)", "size (adjusted)")
    assert [bool(each.collections[-1].get_segments()) for each in (real, adjusted)] == [False, True]
    assert "\nReal values. Scores" in real.get_title()
    assert "not real samples" in " ".join(adjusted.get_title().split())


def test_ties_decide_by_default_and_one_legend_holds_for_every_panel(found):
    tied, dense = gallery(found, "weight steps", "size weight")
    assert (tied.get_xlabel(), dense.get_ylabel()) == ("weight (real)", "size (adjusted, rank)")
    assert list(points(tied)[:, 0]) == list(DATA.weight.dropna())
    assert "as each axis says" in tied.figure.get_suptitle()
    assert labels(tied) == labels(dense)
    low, high = np.array([label.split(" to ") for label in labels(tied)], float).T
    assert SHEET.age[DATA.weight.notna()].between(low - 0.01, high + 0.01).all()


def test_a_dense_pair_is_plain_and_adjusted_unless_real_values_are_asked_for(found):
    (usual,), (real,) = (gallery(found, "size reach", values=way) for way in ("auto", "real"))
    assert usual.get_legend() is None
    assert "\nValues adjusted for" in usual.get_title()
    assert points(real).tolist() == DATA[["size", "reach"]].to_numpy().tolist()
    assert points(usual).tolist() != points(real).tolist()


def test_values_that_moved_far_are_ranks_unless_adjusted_ones_are_asked_for(found):
    (usual,), (asked,) = (gallery(found, "size reach", values=way) for way in ("auto", "adjusted"))
    assert usual.get_ylabel() == "reach (adjusted, rank)"
    assert asked.get_ylabel() == "reach (adjusted)"
    assert points(usual).tolist() == pd.DataFrame(points(asked)).rank().to_numpy().tolist()
    assert sorted(points(asked)[:, 0]) == sorted(DATA["size"])


def test_values_that_barely_moved_keep_their_units(tmp_path):
    scan = scans.scan(DATA[["size", "reach"]], tmp_path, sample_sheet=SHEET, adjust="site")
    (panel,) = gallery(scan, "size reach")
    assert panel.get_xlabel() == "size (adjusted)"
    assert sorted(points(panel)[:, 0]) == sorted(DATA["size"])


def test_a_move_is_judged_on_each_pairs_own_samples_even_if_it_keeps_their_order():
    height = np.arange(1000.0)
    moved = np.r_[height[:20] + 20, height[:20], height[40:]]
    length = np.where(height < 20, height, np.nan)
    real, adjusted = np.array([height, length, -height]), np.array([moved, length, -height])
    assert np.argwhere(are_ranked("auto", real, adjusted)).tolist() == [[0, 1], [1, 0]]
    assert not are_ranked("adjusted", real, adjusted).any()


def test_a_chosen_colour_replaces_the_covariates(found):
    (panel,) = gallery(found, "size band", color="site")
    assert labels(panel) == list(SHEET.site)
    assert bands_fit(panel).all()


@pytest.mark.parametrize("values", ["real", "adjusted"])
def test_a_panel_by_a_column_has_the_scores_of_the_values_that_it_draws(found, values):
    for panel in gallery(found, "size weight", by="site", values=values):
        score = micscan.pair(*points(panel).T)
        assert f"MICe {score.mic_e:.2f}" in panel.get_title()
        assert f"n = {score.n}" in panel.get_title()
    assert ("not adjusted" in panel.figure.get_suptitle()) == (values == "real")


def test_each_group_has_the_colours_of_its_own_samples(tmp_path):
    options = OPTIONS | {"adjust": "sex", "groups": SHEET.site}
    scan = scans.scan(DATA[["size", "steps"]], tmp_path, **options)
    for site, panel in zip(scan.top().group, plot_gallery(scan, 2, Figure()), strict=True):
        assert labels(panel) == list(SHEET.sex[SHEET.site == site])


def test_two_categories_are_real_counts_with_bars_of_the_covariates_shares(tmp_path):
    scan = scans.scan(DATA[["band", "large"]], tmp_path, **OPTIONS | {"adjust": "sex"})
    (panel,) = gallery(scan, "band large")
    counts = pd.crosstab(DATA.band, DATA.large).to_numpy()
    assert [int(text.get_text()) for text in panel.texts] == list(counts.ravel())
    widths = np.reshape([bar.get_width() for bar in panel.patches], (3, 2))
    shares = pd.crosstab(DATA.band, SHEET.sex, normalize="index").to_numpy()
    assert widths / widths.sum(axis=1, keepdims=True) == pytest.approx(shares)


@pytest.mark.parametrize(
    ("columns", "follows", "title", "classes"),
    [
        (("sex", "site"), "age", "sex, site", 4),
        (("age", "sex", "site"), "age", "age", 6),
        (("age", "sex", "site"), "sex", "sex, site", 4),
        (("plate", "sex"), "sex", "sex", 2),
    ],
)
def test_few_levels_are_crossed_and_what_tells_most_is_chosen(columns, follows, title, classes):
    sheet = SHEET.assign(plate=[f"p{at % 20}" for at in range(len(SHEET))])
    covariates = gather(Request(columns), [load(DATA, None, False)], sheet)[1]
    values = sheet[follows].rank(pct=True).to_numpy() + DATA["size"].to_numpy() % 0.5
    chosen = by_covariates(covariates, [(np.arange(len(sheet)), Variable("v", values, None))])
    assert (chosen.title, len(chosen.swatches)) == (title, classes)


def test_a_title_has_the_scans_mic_even_for_a_pair_that_it_did_not_keep(found, tmp_path):
    out = shutil.copytree(found.path, tmp_path / "o")
    manifest = json.loads((out / "manifest.json").read_text())
    for part in (out / "pairs").iterdir():
        kept = pd.read_parquet(part).query("x == 'size' and y == 'band'")
        pq.write_table(pa.table(kept.assign(mic_e=0.987), schema=found._folder.schema), part)
        manifest["parts"][part.name] = part.stat().st_size
    (out / "manifest.json").write_text(json.dumps(manifest))
    scan = micscan.open_scan(out)
    (strength,) = found.to_pandas().query("x == 'size' and y == 'steps'").mic_e
    (weaker,) = remeasure(scan._folder, rows("size steps"))
    assert weaker.mic_e < strength - 0.1
    titles = [panel.get_title() for panel in gallery(scan, "size steps", "band size")]
    # The neighbours that measure chance within a stratum are not the scan's own.
    assert float(titles[0][len("MICe ") :][:4]) == pytest.approx(strength, abs=0.015)
    assert titles[1] == "MICe 0.99, n = 120"
    assert main(["explain", str(out), "band", "size", "--plot", str(tmp_path / "a.svg")]) == 0
    assert ">MICe 0.99<" in (tmp_path / "a.svg").read_text("utf-8")


def test_a_pair_is_scored_again_alike_in_a_table_that_is_sorted_by_it(tmp_path):
    table = DATA[["size", "steps"]].join(SHEET.sex).sort_values("size", ignore_index=True)
    scan = scans.scan(table, tmp_path, adjust="sex")
    again = strengths(scan._folder, scan.top().assign(mic_e=np.nan))
    assert again == pytest.approx(scan.top().mic_e.to_numpy(), abs=0.015)


def test_an_earlier_format_draws_its_adjusted_values_and_refuses_real_ones(tmp_path):
    scan = micscan.open_scan(make_format_3.FOLDER)
    (panel,) = plot_gallery(scan, 1, Figure())
    assert "(adjusted" in panel.get_xlabel()
    assert "rank" not in panel.get_xlabel() + panel.get_ylabel()
    with pytest.raises(MicscanError, match="scan again"):
        plot_gallery(scan, 1, Figure(), values="real")
    with pytest.raises(MicscanError, match="scan again"):
        write_report(scan, tmp_path / "page.html", values="real")


def test_an_unadjusted_scan_has_only_real_values(tmp_path):
    scan = scans.scan(DATA[["size", "steps"]], tmp_path)
    (panel,) = gallery(scan, "size steps", values="real")
    assert (panel.get_xlabel(), panel.get_legend()) == ("size", None)
    for values, message in [("adjusted", "Nothing was adjusted"), ("raw", "'auto'")]:
        with pytest.raises(MicscanError, match=message):
            gallery(scan, "size steps", values=values)


PAIR = "pair table.csv size band --categorical --adjust age sex"


@pytest.mark.parametrize(
    ("command", "texts"),
    [
        ("top OUT --neighbors band -n 3", {"band (real)", "age"}),
        ("top OUT --neighbors band -n 3 --values adjusted", {"band (adjusted)"}),
        ("explain OUT size band", {"band (real)", "age"}),
        ("explain OUT size reach --values real --color site", {"reach (real)", "site"}),
        ("explain OUT size reach", {"reach (adjusted, rank)"}),
        ("pair table.csv size reach --adjust age", {"reach (adjusted, rank)"}),
        ("pair table.csv size reach --adjust age --values adjusted", {"reach (adjusted)"}),
        (PAIR, {"band (real)", "age"}),
        (f"{PAIR} --color sex", {"band (real)", "sex"}),
        (f"{PAIR} --values adjusted", {"band (adjusted)"}),
    ],
)
@pytest.mark.usefixtures("draft_figures")
def test_each_command_takes_the_choice(found, tmp_path, monkeypatch, command, texts):
    monkeypatch.chdir(tmp_path)
    DATA.join(SHEET.assign(age=SHEET.age[2:])).to_csv("table.csv", index=False)
    words = [str(found.path) if word == "OUT" else word for word in command.split()]
    assert main([*words, "--plot", "a.svg"]) == 0
    assert texts <= set(re.findall(">([^<]*)</text>", (tmp_path / "a.svg").read_text("utf-8")))


def test_the_flag_reaches_the_report_and_needs_a_plot_elsewhere(found, tmp_path, capsys):
    page = tmp_path / "page.html"
    assert main(["report", str(found.path), "-o", str(page), "--values", "adjusted"]) == 0
    assert '"real":' not in page.read_text("utf-8")
    assert main(["top", str(found.path), "--values", "real"]) == 2
    assert "--values is for a plot" in capsys.readouterr().err
