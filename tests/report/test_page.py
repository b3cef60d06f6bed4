"""The report, as a reader uses it."""

import io
import re
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from selenium.webdriver import ActionChains, Keys

import micscan
from micscan.cli import main
from micscan.report import write_report
from micscan.report.page import lists, partners, values
from tests import scans
from tests.report.pages import COLOUR, Page, chromium
from tests.report.studies import LABELS, with_a_difference, with_modules, with_subgroup, with_ties

pytestmark = pytest.mark.usefixtures("quick_nulls_throughout")
LINEAGE = "d__Bacteria;p__Firmicutes;f__Lachnospiraceae;g__"
ALTERED = ["Sept2", "1-Mar", "=x", "007", "2310009E13", "TRUE", "'q"]  # by a spreadsheet


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as chrome:
        yield chrome


@pytest.fixture(scope="module")
def written():
    """The pages so far, by their scans and options."""
    return {}


@pytest.fixture
def visit(browser, written, request, tmp_path):
    """Loads a scan's page anew. It is written only once, but for a test that patches the writer."""
    pages = {} if "monkeypatch" in request.fixturenames else written

    def visit(scan, address="", **options):
        if (key := (scan.path, *options.items())) not in pages:
            pages[key] = write_report(scan, tmp_path / f"{len(pages)}.html", **options)
        return Page(browser, pages[key], address, tmp_path)

    yield visit
    assert browser.get_log("browser") == []


@pytest.fixture(scope="module")
def data():
    return scans.table(9).assign(flat=1.0)


@pytest.fixture(scope="module")
def found(data, tmp_path_factory):
    return scans.scan(data, tmp_path_factory.mktemp("page") / "genes.scan")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    data, sheet = scans.with_sheet()
    data.loc["s3":"s9", "a"] = np.nan
    out = tmp_path_factory.mktemp("page") / "study.scan"
    return data, sheet, scans.scan(data.join(sheet.site), out, sample_sheet=sheet, categorical=True)


@pytest.fixture(scope="module")
def modular(tmp_path_factory):
    data, sheet = with_modules()
    sheet["years"] = np.random.default_rng(1).normal(sheet.age, 8)
    out = tmp_path_factory.mktemp("page") / "modular.scan"
    return data, sheet, scans.scan(data, out, sample_sheet=sheet, variable_labels=LABELS, fdr=0.05)


@pytest.fixture(scope="module")
def named(tmp_path_factory):
    names = [*ALTERED, "SEPTIN2", "1999", 'β, "x"', f"{LINEAGE}Dorea_A", f"{LINEAGE}Dorea"]
    return scans.scan(scans.table(names), tmp_path_factory.mktemp("page") / "named.scan")


@pytest.fixture(scope="module")
def tied(tmp_path_factory):
    data, sheet = with_ties()
    options = {"categorical": True, "adjust": ["age", "sex"]}
    out = tmp_path_factory.mktemp("page") / "tied.scan"
    return data, sheet, scans.scan(data.join(sheet[["age", "sex"]]), out, **options)


def numbers(texts):
    return list(map(float, texts))


def test_the_page_shows_the_pairs_the_summary_and_the_skipped(visit, found):
    page, rows = visit(found), found.top(None, describe=True)
    assert (page.column("x"), page.column("Shape")) == (list(rows["x"]), list(rows["shape"]))
    assert numbers(page.column("MICe")) == pytest.approx(list(rows["mic_e"]), abs=6e-4)
    page.browser.find_element("link text", "Summary").click()
    assert "Pairs tested36" in page.text("#facts")
    assert page.column("Variable", "#skipped-table") == ["flat"]
    assert page.run("return performance.getEntriesByType('resource')") == []


def test_the_points_are_the_pairs_own_and_the_grid_parts_them_as_it_did(visit, data, found):
    page, (x, y) = visit(found), found.top(1).iloc[0][["x", "y"]]
    assert np.allclose(page.points()[0], data[[x, y]], atol=1e-3)
    page.one("[name=ranks]").click()
    assert np.allclose(page.points()[0], data[[x, y]].rank(), atol=0.02)
    across = page.each(".points circle", "each.cx.baseVal.value")
    cuts = page.each(".cut", "[each.x1, each.x2].map((x) => x.baseVal.value)")
    below = [sum(at < left for at in across) for left, right in cuts if left == right]
    assert below == [(data[x] <= cut).sum() for cut in micscan.pair(data[x], data[y]).grid.x]
    page.one("[name=turned]").click()
    assert np.allclose(page.points()[0], data[[y, x]].rank(), atol=0.02)
    page.one("[name=plain]").click()
    assert page.all(".cut") == []


def test_a_heading_sorts_both_ways_with_blanks_last(visit, study):
    page = visit(study[2])
    for label, key, ways in (("r", float, (True, False)), ("Explained by", str, (False, True))):
        for reverse in ways:
            page.click("th", label)
            cells = page.column(label)
            filled = sorted(filter(None, cells), key=key, reverse=reverse)
            assert cells == filled + [""] * (len(cells) - len(filled)) != filled


def test_a_filter_keeps_the_rows_that_hold_every_word_and_leads_to_the_rest(visit, found):
    page = visit(found)
    page.type("#pairs-table input", "V3 v7")
    assert (page.column("x"), page.column("y")) == (["v3"], ["v7"])
    page.type("#pairs-table input", "V3")
    assert "v3 has 8 kept pairs" in page.text("#pairs-elsewhere")
    page.one("#pairs-elsewhere a").click()
    assert len(page.column("Partner", "#partners")) == 8


def test_search_finds_a_variable_with_its_partners_and_its_module(visit, modular):
    page, rows = visit(modular[2]), modular[2].neighbors("a0", None)
    for words in ("tp53", "a0"):
        page.type("#search", words)
        assert page.column("Variable", "#matches") == ["TP53"]
        assert page.column("Kept pairs", "#matches") == [str(len(rows))]
        assert page.column("MICe", "#partners") == [f"{mic:.3f}" for mic in rows.mic_e]
    assert page.texts(".axis")[0] == "TP53"
    page.click("#variable-note a", "module 1")
    assert page.text("#members [aria-selected=true]").startswith("TP53")
    page.browser.back()
    page.type("#search", "b2, ACTB")
    assert page.column("Variable", "#matches") == ["ACTB (a1)", "ACTB (a2)", "b2"]
    page.type("#search", "tp54")
    assert "Nothing matches “tp54” among all 14 variables" in page.text("#variables-note")


def test_search_puts_exact_matches_first_and_finds_the_skipped(visit, named, found):
    assert visit(named, "variables?q=dorea").column("Variable", "#matches") == [
        "g__Dorea",
        "g__Dorea_A",
    ]
    assert "The scan skipped it: constant" in visit(found, "variables?q=flat").text("#variable")


def test_the_keyboard_stops_once_in_a_table_and_the_choice_is_kept(visit, found):
    page, rows = visit(found), found.to_pandas()

    def press(*keys):
        ActionChains(page.browser).send_keys(*keys).perform()
        return page.browser.switch_to.active_element

    chosen = page.all("tbody tr")[3]
    chosen.click()
    title = page.text("figcaption b")
    assert press(Keys.TAB).get_attribute("name") == "ranks"
    page.one("#pairs-table input").click()
    assert [press(Keys.TAB).text for _ in range(2)] == ["Copy", "Save CSV"]
    assert (press(Keys.TAB), page.text("figcaption b")) == (chosen, title)
    assert press(Keys.DOWN, Keys.DOWN, Keys.UP) == page.one("[aria-selected=true]")
    assert page.text("figcaption b") == f"{rows.x[4]} and {rows.y[4]}"
    assert press(Keys.HOME, Keys.UP, Keys.RIGHT, Keys.ENTER).text == "x"
    assert page.column("x") == sorted(rows.x)


def test_the_address_holds_the_state(visit, study):
    page = visit(study[2])
    page.type("#pairs-table input", "d")
    page.click("th", "q")
    page.all("tbody tr")[1].click()
    page.select("[name=colour]", "site")
    page.one("[name=ranks]").click()
    before = page.one("> .split").get_attribute("textContent"), page.points()[1]
    page = visit(study[2], page.browser.current_url.partition("#")[2])
    assert (page.one("> .split").get_attribute("textContent"), page.points()[1]) == before
    assert page.one("#pairs-table input").get_attribute("value") == "d"
    for view in ("pairs", "variables", "modules", "weak", "constructor"):
        nonsense = "pair=1&variable=x&module=9&x=-1&card=0&colour=7&pairs-sort=z&trait=%"
        assert visit(study[2], f"{view}?{nonsense}").all("p")


def test_a_filtered_table_is_saved_and_copied_with_its_names_as_text(visit, named):
    page, rows = visit(named, "pairs?pairs-filter=septin2"), named.neighbors("SEPTIN2", None)
    saved = pd.read_csv(page.saved("#pairs-table", "Save CSV"), dtype={"x": str, "y": str})
    guarded = {f"'{name}" for name in ALTERED}
    assert {name for name in [*saved.x, *saved.y] if name.startswith("'")} == guarded
    for end in "xy":
        assert list(saved[end].str.removeprefix("'")) == list(rows[end])
    assert np.allclose(
        saved[["mic_e", "q_value", "spearman"]], rows[["mic_e", "q_value", "spearman"]], 1e-5, 0
    )
    page.click("#pairs-table button", "Copy")
    assert pd.read_csv(io.StringIO(page.pasted()), sep="\t", dtype={"x": str, "y": str}).equals(
        saved
    )


def test_a_selected_table_pastes_as_rows_and_columns(visit, found):
    page = visit(found)
    page.run("getSelection().selectAllChildren(arguments[0])", page.one("table"))
    ActionChains(page.browser).key_down(Keys.CONTROL).send_keys("c").key_up(Keys.CONTROL).perform()
    pasted = pd.read_csv(io.StringIO(page.pasted()), sep="\t")
    assert list(pasted.r) == list(found.to_pandas().pearson.round(2))


def test_a_plot_is_saved_with_its_legend_and_stands_alone(visit, study):
    page = visit(study[2], "pairs?colour=by+site", sample_labels=True)
    page.choose("a", "b")
    assert page.texts(".points title")[:4] == ["s0", "s1", "s2", "s10"]
    path = page.saved("figure", "Save SVG")
    drawing = ElementTree.parse(path).getroot()
    words = list(drawing.itertext())
    assert {"a and b", "a", "b", "site", "<img src=x>", "missing"} <= set(words)
    assert path.name == "study_a_and_b.svg"
    assert "s10" not in words
    pixels = np.array(Image.open(page.saved("figure", "Save PNG")).convert("RGBA"))
    assert pixels.shape[:2] == (4 * int(drawing.get("height")), 4 * int(drawing.get("width")))
    assert (pixels[..., 3] == 255).all()
    assert (pixels == (0xE6, 0x9F, 0, 255)).all(axis=2).sum() > 500


def test_a_list_of_weak_correlation_keeps_its_warning_with_each_plot(visit, found, monkeypatch):
    monkeypatch.setattr(lists, "_MOST_BEST", 1)
    monkeypatch.setattr(lists, "_MOST_WEAK", 5)
    rows, page = found.to_pandas().query("abs(spearman) <= 0.3").head(5), visit(found, "weak")
    cards = page.all(".card")
    assert [card.get_attribute("title") for card in cards] == list(rows["x"] + " and " + rows["y"])
    assert len(page.texts(".card circle")) == 5 * 60
    cards[3].click()
    cards[3].send_keys(Keys.RIGHT)
    assert page.all(".card[tabindex='0']") == [cards[4]]
    assert page.text("figcaption b") == cards[4].get_attribute("title")
    assert "q does not hold" in page.text("figcaption")
    assert "q does not hold" in page.saved("figure", "Save SVG").read_text("utf-8")
    assert page.text("#rescan code") == "micscan scan TABLE -o missed.scan --max-correlation either"


@pytest.mark.parametrize(
    ("bound", "title"),
    [
        (0.3, "Weak correlation"),
        ("auto", "Missed by Spearman's test"),
        ("either", "Missed by correlation"),
    ],
)
def test_a_scan_with_a_bound_says_what_it_left_out(visit, data, tmp_path, bound, title):
    page = visit(scans.scan(data.iloc[:, :3], tmp_path / "o", max_correlation=bound), "weak")
    assert page.browser.find_element("css selector", "[aria-current]").text == title
    assert "so q holds" in page.text("#weak-note")
    assert "q does not hold" not in page.text("p")
    assert page.one("#rescan").is_displayed() == (bound != "either")


@pytest.fixture(scope="module")
def odd(tmp_path_factory):
    data = scans.table([*scans.ODD_NAMES, "--a !b"]).assign(**{"<!--<script>": 1.0})
    data.iloc[:4, 0] = [np.inf, -np.inf, np.nan, 1e308]
    data.iloc[:4, 1] = [1e308, 1e308, -1e308, -1e308]
    out = tmp_path_factory.mktemp("page") / "-<b>$x"
    return scans.scan(data, out, scans.table([7, "NA"]), groups=[scans.ODD_NAMES[7], "b"] * 30)


def test_odd_names_infinities_groups_and_other_are_shown_as_they_are(visit, odd):
    page, markup = visit(odd), scans.ODD_NAMES[7]
    assert {markup, "two\\nlines\\r", "β-catenin 基因"} <= set(page.column("x"))
    assert page.run("return document.title") == "-<b>$x · micscan"
    for view in ("pairs", "variables", "modules", "weak", "summary"):
        page.run("go({ view: arguments[0] })", view)
        page.each("tbody tr:nth-child(3n)", "each.click()")
        assert page.all("img") == []
    assert page.column("Variable", "#skipped-table") == ["<!--<script>"] * 2


@pytest.mark.skipif(not shutil.which("bash"), reason="bash is not on PATH")
def test_what_does_not_fit_has_a_command_that_works(visit, odd, monkeypatch, capfd, draft_figures):
    def run(line):
        split = subprocess.run(
            ["bash", "-c", rf"printf '%s\0' {line}"], capture_output=True, check=True
        )
        program, *words = split.stdout.decode().split("\0")[:-1]
        exec(words[1], {}) if program == "python" else main(words)
        return capfd.readouterr().out

    monkeypatch.setattr(partners, "_MOST_PAIRS", 30)
    monkeypatch.setattr(values, "_MOST_CELLS", 0)
    monkeypatch.chdir(odd.path.parent)
    page = visit(odd)
    for name, pairs, drawn in (("it's", 2, 0), ("two", 2, 0), ("--a", 2, 1), ("NA", 14, 1)):
        page.type("#search", name)
        assert "no room for the values" in page.text("figure")
        listing, drawing = page.texts("code")
        assert len(pd.read_csv(io.StringIO(run(listing)), sep="\t")) == pairs
        if drawn:
            run(drawing)
            (odd.path.parent / "pairs.pdf").unlink()
    page.click("#variable-note button", "Copy")
    assert page.pasted() == listing


def test_a_pair_is_named_and_coloured_only_by_a_column_that_explains_it(visit, study):
    page, found = visit(study[2]), study[2]
    assert page.column("Explained by") == list(
        found.top(None, describe=True).explained_by.fillna("")
    )
    column, share = found.explain().iloc[0]
    assert f"Of the best {len(found)}, {column} explains {round(share * len(found))}" in page.text(
        "#pairs-note"
    )
    page.choose("a", "b")
    assert f"to {found.explain('a', 'b').mic_e[0]:.2f}." in page.text("figcaption")
    assert page.texts(".legend text") == ["sex", "f", "m"]
    page.choose("a", "c")
    assert page.all(".legend *") == []


def test_the_points_take_the_colours_of_the_chosen_column(visit, study):
    (data, sheet, found), page = study, visit(study[2])
    page.choose("a", "b")
    page.select("[name=colour]", "site")
    keys = page.each(".legend :not(text)", COLOUR)
    legend = dict(zip(keys, page.texts(".legend text")[1:], strict=True))
    assert [legend[each] for each in page.points()[1]] == list(
        sheet.site.fillna("missing")[data.a.notna()]
    )
    held = visit(found, "summary").text("#holds")
    assert "site, sex, age, smoker. Left out: tube (an identifier), patient_id" in held


def test_a_category_or_a_table_of_traits_goes_on_x(visit, study, data, tmp_path):
    page = visit(study[2])
    page.choose("a", "kind")
    assert page.texts(".axis") == ["kind", "a"]
    assert (
        visit(scans.scan(data.iloc[:, :3], tmp_path / "o", data[["v5"]])).texts(".axis")[0] == "v5"
    )


@pytest.mark.parametrize("width", [360, 1280])
def test_cells_stand_under_their_headings_and_nothing_is_too_wide(visit, browser, modular, width):
    screen = {"width": width, "height": 700, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    try:
        page = visit(modular[2])
        left = "each.getBoundingClientRect().left"
        assert page.each("th", left) == page.each("tr:first-child td", left)
        for view in ("pairs", "variables", "modules", "weak", "summary"):
            assert page.run(f"go({{ view: '{view}' }}); return document.body.scrollWidth") <= width
    finally:
        browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def test_a_scan_with_no_pair_says_so(visit, tmp_path):
    page = visit(scans.scan(np.random.default_rng(0).random((60, 3)), tmp_path / "o", min_mic=0.99))
    assert "No pair was kept" in page.text("#pairs-note")
    assert not page.one("figure").is_displayed()
    page.type("#search", "2")
    assert "kept no pair of it" in page.text("#variable-note")


def test_choosing_a_module_shows_its_members_network_and_trait(visit, modular):
    _, sheet, found = modular
    page, modules = visit(found, "modules"), found.modules()
    assert page.column("Trait", "#modules-table") == ["age", "sex"]
    assert np.allclose(
        page.points("#module-trait")[0], np.c_[sheet.age, modules.scores[1]], atol=0.02
    )
    page.type("#modules-table input", "b3")
    assert page.column("Module", "#modules-table") == ["2"]
    members = modules.members.query("module == 2")
    assert page.column("Member", "#members") == list(members.label.fillna(members.name))
    assert page.column("Membership", "#members") == [f"{own:+.2f}" for own in members.membership]
    assert len(page.all("#network .node")) == len(members)
    assert len(page.all("#network svg > line")) == (modules.edges.module == 2).sum()
    assert page.text("#module-trait b") == "Score of module 2 against sex"


def test_a_trait_finds_every_module_that_follows_it(visit, modular):
    page = visit(modular[2], "variables?q=years")
    page.one("#variables-note a").click()
    (row,) = modular[2].modules().traits.query("y == 'years' and q_value <= 0.05").itertuples()
    assert page.column("MICe", "#modules-table") == [f"{row.mic_e:.3f}"]
    assert page.text("#module-trait b") == "Score of module 1 against years"


def test_a_modules_members_are_copied_and_saved_as_bare_symbols(visit, modular):
    page = visit(modular[2], "modules")
    page.click("#members-list button", "Copy list")
    assert sorted(page.pasted().splitlines()) == ["ACTB", "TP53"]
    assert "leaving out 5 with no label and 1 repeat" in page.run(
        "return find('#status').textContent"
    )
    page.select("select.list", "Names")
    saved = page.saved("#members-list", "Save list").read_text().splitlines()
    assert saved == list(modular[2].modules().members.query("module == 1").name)


def test_any_two_members_are_drawn_with_true_words(visit, modular, monkeypatch):
    def caption(page, x, y):
        page.select("#member-x", x)
        page.select("#member-y", y)
        return page.text("#member-plot figcaption")

    data, _, found = modular
    page, rows = visit(found, "modules"), found.neighbors("a5", None)
    at = rows.index[rows.x == "a4"][0]
    words = caption(page, "a5", "a4")
    assert f"MICe {rows.mic_e[at]:.3f}" in words
    assert (
        f"a5: this is {f'number {at + 1}' if at else 'the best'} of its {len(rows)} kept" in words
    )
    assert np.allclose(page.points("#member-plot")[0], data[["a5", "a4"]].dropna(), atol=2e-3)
    unscored = "return paragraph(whyUnscored(pairOf(variables.get(0), variables.get(8)))).innerText"
    assert "b0" not in set(found.neighbors("a0", None).y)
    assert page.run(unscored) == "The scan did not keep this pair."
    monkeypatch.setattr(partners, "_MOST_PAIRS", 14)
    page = visit(found, "modules", values="auto")
    assert "may have kept this pair" in page.run(unscored)


def test_a_paired_scan_says_why_it_has_no_modules(visit, data, tmp_path):
    found = scans.scan(data.iloc[:, :2], tmp_path / "o", data.iloc[:, 3:5], paired=True)
    assert "one partner" in visit(found, "modules").text("#modules-note")


def test_a_subgroup_has_a_notice_that_shows_its_pairs_and_its_samples(visit, found, tmp_path):
    assert not visit(found).one("#subgroup").is_displayed()
    data = pd.DataFrame(with_subgroup(), [f"mouse{at}" for at in range(60)])
    scan = scans.scan(data, tmp_path / "o", sample_sheet=data[[23]].add_prefix("v"), fdr=0.05)
    page = visit(scan, sample_labels=True)
    assert page.text("#subgroup b").startswith("12 samples ")
    page.one("#subgroup button").click()
    colours = page.points()[1]
    assert colours == [colours[0]] * 12 + [colours[-1]] * 48 != [colours[0]] * 60
    assert page.column("Subgroup")[0] == "yes"
    page.one("summary").click()
    page.click("#subgroup button", "Copy list")
    assert page.pasted().split() == list(data.index[:12])


def test_a_tied_pair_has_its_real_values_in_the_colours_of_a_covariate(visit, tied):
    (data, sheet, _), page = tied, visit(tied[2])
    page.choose("size", "band")
    places, colours = page.points()
    assert np.allclose(places[:, 1], data["size"], atol=0.02)
    ages = sheet.age.groupby(np.array(colours)).agg(["min", "max"]).sort_values("min")
    legend = [label.split(" to ") for label in page.texts(".legend text")[1:]]
    assert np.allclose(np.array(legend, float), ages, atol=0.01)
    assert "values shown are the real ones. Scores are adjusted for age" in page.text("figcaption")
    assert "grid" not in page.text("figcaption")
    page.choose("size", "weight")
    assert "values shown are adjusted for age" in page.text("figcaption")
    assert page.all(".legend *") == []


def test_two_real_categories_stay_a_table_with_bars(visit, tied):
    (data, _, found), page = tied, visit(tied[2])
    page.choose("band", "large")
    counts, bars = numbers(page.texts("svg .count")), len(page.all("svg rect"))
    assert counts == list(pd.crosstab(data.band, data.large).to_numpy().ravel())
    assert "Each bar divides its count by age" in page.text("figcaption")
    page.select("[name=colour]", "nothing")
    assert len(page.all("svg rect")) == 1 + len(counts) < bars
    page = visit(found, values="adjusted")
    page.choose("band", "large")
    assert numbers(page.texts("svg .count")) != counts
    assert "points are not real samples" in page.text("figcaption")


@pytest.mark.parametrize(
    ("values", "partner", "note"),
    [
        ("auto", "steps", "real"),
        ("auto", "weight", "adjusted, rank"),
        ("adjusted", "weight", "adjusted"),
        ("real", "weight", "real"),
    ],
)
def test_a_partner_decides_which_values_are_drawn_in_a_list_or_not(
    visit, tied, values, partner, note
):
    page = visit(tied[2], values=values)
    page.choose("size", partner)
    assert page.texts(".axis")[0] == f"size ({note})"
    page.run(
        "listed.clear(); go({ view: 'variables', q: 'size', 'partners-filter': arguments[0] })",
        partner,
    )
    assert page.texts(".axis")[0] == f"size ({note})"
    assert np.allclose(page.points()[0][:, 0], tied[0]["size"], atol=0.02) == (note == "real")


def test_a_comparison_shows_the_pair_in_both_groups_and_says_what_was_tested(visit, tmp_path):
    page = visit(with_a_difference(tmp_path / "out"))
    assert page.column("Differs") == ["shape"]
    assert page.run("return Object.keys(views)") == ["pairs", "variables", "summary"]
    for _ in ("in the list", "as a partner"):
        assert page.each(".points", "each.children.length") == [70, 80]
        assert re.search(r"well \(reference\).*n 70.*ill.*n 80", page.text("svg"))
        assert "differs from group well in shape" in page.text("figcaption")
        page.run("listed.clear(); go({ view: 'variables', q: 'dose' })")
