import json
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from selenium import webdriver
from selenium.webdriver import Keys
from selenium.webdriver.support.select import Select

from micscan import MicscanError
from micscan.report import write_report
from micscan.report.page import content, writing
from micscan.report.page import modules as modules_part
from tests import scans
from tests.report.studies import LABELS, with_a_difference, with_modules, with_subgroup, with_ties

pytestmark = pytest.mark.usefixtures("quick_nulls_throughout")


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (chromium and driver):
        pytest.skip("chromium and chromedriver are not both on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    flags = (
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
        "--disable-component-update --disable-sync --disable-dev-shm-usage --window-size=1400,1000 "
        # No toolbar is drawn, and a page reuses the process of the one before.
        "--app=data:, --disable-software-rasterizer --disable-site-isolation-trials "
        "--disable-features=BackForwardCache,RenderDocument,WebUIOmniboxPopup,WebUIOmniboxAimPopup"
    )
    for flag in (*flags.split(), f"--user-data-dir={tmp_path_factory.mktemp('profile')}"):
        options.add_argument(flag)
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


class Page:
    def __init__(self, browser, path):
        self.run = browser.execute_script
        self._browser = browser
        browser.get(path.as_uri())

    def all(self, selector):
        return self._browser.find_elements("css selector", selector)

    def column(self, label, table="#best-table"):
        """The text of one column, in the rows that are on view."""
        place = [head.text for head in self.all(f"{table} th")].index(label) + 1
        cells = f"{table} tr:not([hidden]) td:nth-child({place})"
        return self.run(f"return [...document.querySelectorAll('{cells}')].map(c => c.textContent)")

    def click_heading(self, label):
        next(head for head in self.all("#best-table th") if head.text == label).click()

    def picture(self):
        return self.run("return document.querySelector('#detail canvas').toDataURL()")


@pytest.fixture(scope="module")
def written():
    """The pages so far, by their scans and options."""
    return {}


@pytest.fixture
def visit(browser, written, request, tmp_path):
    """Loads a scan's page anew. It is written only once, but for a test that patches the writer."""
    pages = {} if "monkeypatch" in request.fixturenames else written

    def visit(scan, **options):
        if (key := (scan.path, *options.items())) not in pages:
            pages[key] = write_report(scan, tmp_path / f"{len(pages)}.html", **options)
        return Page(browser, pages[key])

    yield visit
    assert browser.get_log("browser") == []


@pytest.fixture(scope="module")
def data():
    return scans.table(9).assign(flat=1.0)


@pytest.fixture(scope="module")
def found(data, tmp_path_factory):
    return scans.scan(data, tmp_path_factory.mktemp("page") / "genes.scan")


def data_of(path):
    return json.loads(re.search(r'id="data">(.*?)</script>', path.read_text("utf-8"))[1])


def test_the_page_shows_the_summary_the_pairs_and_the_skipped(visit, found):
    page, rows = visit(found), found.to_pandas()
    assert "Pairs tested\n36" in page.all("#facts")[0].text
    assert page.column("x") == list(rows["x"])
    assert list(map(float, page.column("MICe"))) == pytest.approx(list(rows["mic_e"]), abs=6e-4)
    assert page.column("Variable", "#skipped-table") == ["flat"]
    assert page.run("return data.histogram.reduce((sum, count) => sum + count)") == 36
    assert page.run("return performance.getEntriesByType('resource')") == []


def test_every_canvas_is_painted(visit, found):
    bluish = visit(found).run(
        """return [...document.querySelectorAll("canvas")].filter((canvas) => canvas.offsetWidth)
            .map((canvas) => canvas.getContext("2d")
            .getImageData(0, 0, canvas.width, canvas.height).data
            .filter((red, i, pixels) => i % 4 == 0 && pixels[i + 2] > red + 80).length)"""
    )
    assert len(bluish) == 2 + (found.to_pandas().spearman.abs() <= 0.3).sum()
    assert min(bluish) > 500


def test_the_points_are_the_pairs_own(visit, data, found):
    best = found.top(1).iloc[0]
    axes = visit(found).run(
        "return chosen.values.map((a) => unpack(a.points).map((f) => a.low + f * (a.high - a.low)))"
    )
    assert np.allclose(np.transpose(axes), data[[best["x"], best["y"]]], atol=1e-3)


def test_a_heading_sorts_both_ways(visit, found):
    page = visit(found)
    page.click_heading("r")
    down = [float(text.replace("\N{MINUS SIGN}", "-")) for text in page.column("r")]
    assert down == sorted(down, reverse=True)
    for reverse in (False, True):
        page.click_heading("y")
        assert page.column("y") == sorted(found.to_pandas()["y"], reverse=reverse)


def test_search_keeps_the_rows_that_hold_every_word(visit, found):
    page = visit(found)
    search = page.all("#best-table input")[0]
    search.send_keys("V3")
    assert len(page.column("x")) == 8
    search.send_keys(" v7")
    assert (page.column("x"), page.column("y")) == (["v3"], ["v7"])


def test_a_click_an_arrow_key_or_the_rank_switch_changes_the_plot(visit, found):
    page, rows = visit(found), found.to_pandas()
    pictures = {page.picture()}
    line = page.all("#best-table tbody tr")[3]
    for act, row in ((line.click, 3), (lambda: line.send_keys(Keys.DOWN), 4)):
        act()
        pictures.add(page.picture())
        assert page.all("#detail b")[0].text == f"{rows['x'][row]} and {rows['y'][row]}"
    page.all("#ranks")[0].click()
    assert len(pictures | {page.picture()}) == 4


def test_what_correlation_misses_is_drawn_from_all_kept_pairs(visit, found, monkeypatch):
    monkeypatch.setattr(content, "_MOST_BEST", 1)
    monkeypatch.setattr(content, "_MOST_MISSED", 5)
    rows = found.to_pandas().query("abs(spearman) <= 0.3").head(5)
    page = visit(found)
    cards = page.all(".card")
    assert [card.get_attribute("title") for card in cards] == list(rows["x"] + " and " + rows["y"])
    cards[4].click()
    assert page.all("#detail b")[0].text == cards[4].get_attribute("title")


def test_odd_names_infinities_groups_and_other_are_shown_as_they_are(visit, tmp_path):
    markup = scans.ODD_NAMES[7]
    data = scans.table(scans.ODD_NAMES).assign(**{"<!--<script>": 1.0})
    data.iloc[:4, 0] = [np.inf, -np.inf, np.nan, 1e308]
    data.iloc[:4, 1] = [1e308, 1e308, -1e308, -1e308]
    found = scans.scan(data, tmp_path / "<b>$x", scans.table([7]), groups=[markup, "b"] * 30)
    page = visit(found)
    assert {markup, "two\\nlines\\r", "β-catenin 基因"} <= set(page.column("x"))
    assert set(page.column("Group")) == {markup, "b"}
    assert page.column("Variable", "#skipped-table") == ["<!--<script>"] * 2
    assert page.run("return document.title") == "<b>$x · micscan"
    assert page.all("img") == []
    for line in page.all("#best-table tbody tr"):
        page.run("arguments[0].click()", line)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    data, sheet = scans.with_sheet()
    data.loc["s3":"s9", "a"] = np.nan
    out = tmp_path_factory.mktemp("page") / "study.scan"
    return data, sheet, scans.scan(data.join(sheet.site), out, sample_sheet=sheet, categorical=True)


def test_a_filtered_list_says_that_q_does_not_hold_and_gives_the_command(visit, data, found):
    shown = visit(found).all("#rescan")[0].text
    assert "q does not hold" in shown
    assert shown.endswith("micscan scan TABLE -o missed.scan --max-correlation auto")
    options = {"max_correlation": 0.3, "adjust": "v8"}
    page = visit(scans.scan(data, found.path.with_name("bounded"), **options))
    assert "q does not hold" not in page.all("#rescan")[0].text
    assert "missed by correlation" not in page.all("body")[0].text.lower()
    assert page.all("#rescan code")[0].text.endswith("--max-correlation auto --adjust-smooth v8")
    assert "so q holds" in page.all("#missed-note")[0].text
    assert "values shown are adjusted for v8 (smooth)" in page.all("#detail")[0].text


@pytest.mark.usefixtures("quick_nulls")
def test_the_command_to_scan_again_takes_the_same_samples(data, tmp_path):
    places = np.arange(len(data))
    sheet = pd.DataFrame({"arm": places % 2, "site": places % 3, "unit": places // 4}, data.index)
    options = {"where": {"site": [0, 1]}, "aggregate_by": ["unit", "arm"], "groups": "arm"}
    found = scans.scan(data.iloc[:, :3], tmp_path / "out", sample_sheet=sheet, **options)
    assert content._rescan(found._folder).endswith(
        "--group-column arm --sample-sheet SHEET --where site=0 --where site=1 "
        "--aggregate-by unit arm --max-correlation auto"
    )


def test_a_pair_is_named_and_coloured_only_by_a_column_that_explains_it(visit, study):
    page, found = visit(study[2]), study[2]
    rows = list(zip(*map(page.column, ("x", "y", "Explained by", "After")), strict=True))
    for x, y, column, after in rows[:2]:
        best = found.explain(x, y).query("explains").iloc[0]
        assert (column, after) == (best.column, f"{best.mic_e:.2f}")
    assert page.all("#detail .legend li")[0].text == rows[0][2]
    page.run("choose(best.find((pair) => pair.x === 'a' && pair.y === 'c'))")
    assert ("a", "c", "", "\N{EN DASH}") in rows
    assert page.all("#detail .legend li") == []


def test_the_points_take_the_colours_of_the_chosen_column(visit, study):
    data, sheet, found = study
    page = visit(found)
    page.run("choose(best.find((pair) => pair.x === 'a' && pair.y === 'b'))")
    before = page.picture()
    Select(page.all("#colour")[0]).select_by_visible_text("site")
    assert page.picture() != before
    labels = page.run("return swatchesOf(chosen, columnFor(chosen)).map(({ label }) => label)")
    assert labels == list(sheet.site.fillna("missing")[data.a.notna()])
    assert "<img src=x>" in page.all("#detail .legend")[0].text
    assert page.all("img") == []
    for choice in ("nothing", "age"):
        Select(page.all("#colour")[0]).select_by_visible_text(choice)
        page.run("best.forEach(choose)")


def test_the_page_names_the_sheets_columns_and_holds_no_identifier(visit, study):
    note = visit(study[2]).all("#sheet-note")[0].text
    assert "site, sex, age, smoker. Left out: tube (an identifier), patient_id" in note
    assert not re.search(r'secret|"s14\d"', write_report(study[2]).read_text("utf-8"))


def test_nothing_is_wider_than_a_phone(visit, browser, study):
    phone = {"width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": True}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    try:
        page = visit(study[2])
        assert page.run("return document.documentElement.scrollWidth") == 360
        for label in ("p", "q"):
            cell = page.all(f"#best-table td[data-label='{label}']")[0]
            assert 0 < cell.rect["x"] < cell.rect["x"] + cell.rect["width"] < 360
    finally:
        browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def test_a_page_that_would_be_too_large_shows_fewer_pairs(found, monkeypatch):
    size = write_report(found).stat().st_size
    monkeypatch.setattr(writing, "_MOST_BYTES", size - 1)
    assert write_report(found).stat().st_size < size


def test_a_scan_with_no_pair_says_so(visit, tmp_path):
    page = visit(scans.scan(np.random.default_rng(0).random((60, 3)), tmp_path / "o", min_mic=0.99))
    assert "No pair was kept" in page.all("#best-note")[0].text
    assert page.all("#histogram")[0].is_displayed()
    assert not page.all("#detail")[0].is_displayed()


def test_the_page_stays_under_10_mb_with_every_part_at_its_largest(tmp_path):
    def long_names(count):
        return [f"{number}{'<' * 3000}" for number in range(count)]

    data = scans.table(long_names(30), samples=1100)
    flat = pd.DataFrame(0.0, data.index, long_names(1230)[30:])
    found = scans.scan(data.join(flat), tmp_path / "o", groups=["<" * 3000] * 1100, max_cells=8)
    path = write_report(found)
    shown = data_of(path)
    assert (len(shown["best"]), shown["pairs"][0]["drawn"]) == (300, 1000)
    assert (len(shown["skipped"]["rows"]), shown["skipped"]["count"]) == (1000, 1200)
    assert path.stat().st_size < 7e6  # which leaves room for the finest grids' cuts


def test_costly_pairs_make_a_shorter_list(found, monkeypatch):
    monkeypatch.setattr(content, "_WORK", 1)
    assert len(data_of(write_report(found))["best"]) == 4


def test_the_page_goes_beside_the_scan_and_never_over_its_files(found):
    assert write_report(found) == found.path.with_name("genes.scan.html")
    with pytest.raises(MicscanError, match="scan's own files"):
        write_report(found, found.path / "manifest.json")


def test_the_page_needs_no_matplotlib(found, tmp_path):
    code = "import sys; sys.modules['matplotlib'] = None; from micscan.cli import main; main()"
    command = [sys.executable, "-c", code, "report", found.path, "-o", tmp_path / "a.html"]
    subprocess.run(command, check=True)
    assert data_of(tmp_path / "a.html")["kept"] == len(found)


@pytest.fixture(scope="module")
def modular(tmp_path_factory):
    data, sheet = with_modules()
    out = tmp_path_factory.mktemp("page") / "modular.scan"
    return data, sheet, scans.scan(data, out, sample_sheet=sheet, variable_labels=LABELS, fdr=0.05)


def drawn_values(page, axes):
    return page.run(
        f"return {axes}.map((a) => unpack(a.points).map((f) => a.low + f * (a.high - a.low)))"
    )


def test_labels_are_shown_and_both_they_and_the_names_are_searched(visit, modular):
    page = visit(modular[2])
    assert {"TP53", "ACTB (a1)", "ACTB (a2)", "a3"} <= {*page.column("x"), *page.column("y")}
    search, found = page.all("#best-table input")[0], []
    for words in ("tp53", "a0"):
        search.clear()
        search.send_keys(words)
        found.append(page.column("#"))
    assert found[0] == found[1]
    assert len(found[0]) == len(modular[2].neighbors("a0", None))


def test_choosing_a_module_shows_its_hubs_network_and_trait(visit, modular):
    _, sheet, found = modular
    page, modules = visit(found), found.modules()
    assert page.column("Trait", "#modules-table") == ["age", "sex"]
    assert drawn_values(
        page, "[viewed.module.best.trait.values, viewed.module.best.score.values]"
    ) == [
        pytest.approx(list(sheet.age), abs=0.02),
        pytest.approx(list(modules.scores[1]), abs=0.002),
    ]
    page.all("#modules-table input")[0].send_keys("b3")
    assert page.column("Module", "#modules-table") == ["2"]
    page.all("#modules-table tbody tr")[1].click()
    members = modules.members.query("module == 2")
    assert [hub.text for hub in page.all("#hubs button")] == list(
        members.label.fillna(members.name)
    )
    assert len(page.all("#network circle")) == len(members)
    assert len(page.all("#network line")) == (modules.edges.module == 2).sum()
    assert page.all("#trait b")[0].text == "Score of module 2 against sex"
    assert page.all("img") == []


def test_any_two_members_of_a_module_can_be_drawn(visit, modular):
    data, _, found = modular
    page = visit(found)
    page.all("#links tbody tr")[2].click()
    link = found.modules().edges.query("module == 1").iloc[2]
    assert f"MICe {link.mic_e:.3f}" in page.all("#members figcaption")[0].text
    page.run("drawPair = (canvas, pair) => { window[canvas.parentNode.id + 'Pair'] = pair; }")
    for end, name in (("x", "a5"), ("y", "a4")):
        Select(page.all(f"#member-{end}")[0]).select_by_visible_text(name)
    shown = np.array(drawn_values(page, "membersPair.values"), float).T
    assert np.allclose(shown, data[["a5", "a4"]], atol=2e-3, equal_nan=True)


def test_modules_that_would_not_fit_keep_their_hubs(modular, monkeypatch):
    monkeypatch.setattr(modules_part, "_FEWEST_MEMBERS", 3)
    monkeypatch.setattr(modules_part, "_BYTES", 8.5 * (4 * 80 + modules_part._BYTES_PER_MEMBER))
    listed = data_of(write_report(modular[2]))["modules"]["list"]
    assert [(each["size"], len(each["members"])) for each in listed] == [(8, 4), (6, 4)]


def test_a_paired_scan_says_why_it_has_no_modules(visit, data, tmp_path):
    page = visit(scans.scan(data.iloc[:, :2], tmp_path / "o", data.iloc[:, 3:5], paired=True))
    assert "one partner" in page.all("#modules-note")[0].text


def test_a_subgroup_has_a_notice_that_colours_its_samples(visit, found, tmp_path):
    assert not visit(found).all("#subgroup")[0].is_displayed()
    page = visit(scans.scan(with_subgroup(), tmp_path / "o"))
    assert page.all("#subgroup b")[0].text.startswith("12 samples ")
    page.all("#subgroup button")[0].click()
    labels = page.run("return swatchesOf(chosen, columnFor(chosen)).map(({ label }) => label)")
    assert labels == ["these 12"] * 12 + ["the rest"] * 48


@pytest.fixture(scope="module")
def tied(tmp_path_factory):
    data, sheet = with_ties()
    options = {"categorical": True, "adjust": ["age", "sex"]}
    out = tmp_path_factory.mktemp("page") / "tied.scan"
    return data, sheet, scans.scan(data.join(sheet[["age", "sex"]]), out, **options)


CHOOSE = "choose(data.pairs.find(({x, y}) => x === arguments[0] && y === arguments[1]));"
POSITIONS = "unpack(axis.points).map((f) => axis.low + f * (axis.high - axis.low))"


def test_a_tied_pair_has_its_real_values_in_the_colours_of_a_covariate(visit, tied):
    (data, sheet, _), page = tied, visit(tied[2])
    sizes, cuts, labels = page.run(
        f"""{CHOOSE} const [axis] = chosen.values;
        return [{POSITIONS}, axis.cuts, swatchesOf(chosen, columnFor(chosen)).map(s => s.label)]""",
        "size",
        "band",
    )
    assert (sizes, cuts) == (pytest.approx(list(data["size"]), abs=0.02), "")
    low, high = np.array([label.split(" to ") for label in labels], float).T
    assert sheet.age.between(low - 0.01, high + 0.01).all()
    words = page.all("#detail")[0].text
    assert "values shown are the real ones. Scores are adjusted for age" in words
    assert "grid" not in words
    page.run(CHOOSE, "size", "weight")
    assert "values shown are adjusted for age" in page.all("#detail")[0].text
    assert page.all("#detail .legend li") == []


def test_two_real_categories_stay_a_table_with_bars(visit, tied):
    (data, _, found), page = tied, visit(tied[2])
    counts = page.run(f"{CHOOSE} return chosen.counts", "band", "large")
    assert counts == pd.crosstab(data.band, data.large).to_numpy().tolist()
    assert "Each bar divides its count by age" in page.all("#detail")[0].text
    with_bars = page.picture()
    Select(page.all("#colour")[0]).select_by_visible_text("nothing")
    assert page.picture() != with_bars
    page = visit(found, values="adjusted")
    assert page.run(f"{CHOOSE} return chosen.counts", "band", "large") != counts
    assert "points are not real samples" in page.all("#detail")[0].text


@pytest.mark.parametrize(
    ("values", "partner", "real"),
    [("auto", "steps", True), ("auto", "weight", False), ("real", "weight", True)],
)
def test_a_members_partner_decides_which_values_are_drawn(visit, tied, values, partner, real):
    page = visit(tied[2], values=values)
    sizes = page.run(
        f"""const {{ members }} = viewed.module;
        const places = [...arguments].map((name) => members.findIndex((one) => one.name === name));
        chooseMembers(...places);
        const pair = pairOf(viewed.module, ...places.map((place) => members[place]));
        const [axis] = pair.values ?? pair.ranks;
        return {POSITIONS}""",
        "size",
        partner,
    )
    assert np.allclose(sizes, tied[0]["size"], atol=0.02) == real
    assert ("the real ones" in page.all("#members")[0].text) == real


@pytest.mark.parametrize(("values", "note"), [("auto", "adjusted, rank"), ("adjusted", "adjusted")])
def test_values_that_moved_far_are_ranks_in_the_list_and_in_a_module(visit, tied, values, note):
    names = visit(tied[2], values=values).run(
        f"""const written = [], {{ members }} = viewed.module;
        Chart.prototype.names = (x) => written.push(x);
        {CHOOSE}
        chooseMembers(...[...arguments].map((name) => members.findIndex((m) => m.name === name)));
        return written""",
        "size",
        "weight",
    )
    assert names == 2 * [f"size ({note})"]


def test_an_adjusted_scan_with_no_pair_has_a_page(tied, tmp_path):
    data, sheet, _ = tied
    found = scans.scan(data, tmp_path / "o", sample_sheet=sheet, adjust="age", min_mic=1.0)
    assert data_of(write_report(found, values="real"))["pairs"] == []


def test_a_comparison_shows_the_pair_in_both_groups_and_says_what_was_tested(visit, tmp_path):
    page = visit(with_a_difference(tmp_path / "out"))
    assert page.column("Differs") == ["shape"]
    assert "a difference from group well" in page.all("#facts")[0].text
    theirs, own = page.all("#reference, #detail")
    assert (theirs.location["y"], "n 70" in theirs.text) == (own.location["y"], True)
    assert "n 80" in own.text
    assert "differs from group well in shape" in own.text
    assert not any(part.is_displayed() for part in page.all("#modules, #missed"))


def test_the_labels_of_a_subgroup_are_there_only_if_asked_for(found, tmp_path):
    data = pd.DataFrame(with_subgroup(), [f"mouse{at}" for at in range(60)])
    scan = scans.scan(data, tmp_path / "o", sample_sheet=data[[23]].add_prefix("v"))
    assert "mouse" not in write_report(scan).read_text("utf-8")
    labels = data_of(write_report(scan, sample_labels=True))["subgroup"]["labels"]
    assert labels == list(data.index[:12])
    with pytest.raises(MicscanError, match="needs a sample sheet"):
        write_report(found, sample_labels=True)
