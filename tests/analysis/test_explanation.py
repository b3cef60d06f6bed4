from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import micscan
from micscan import MicscanError
from micscan.adjusting.covariates import Covariate
from micscan.analysis.explaining.chance import associations
from micscan.analysis.explaining.many_pairs import best_explanations
from micscan.analysis.explaining.trials import Trials
from micscan.analysis.reader import finished
from micscan.cli import main
from micscan.inputs.containers.frames import from_container
from micscan.inputs.ranking import encode
from micscan.results.folder.sheet import stored_sheet
from micscan.results.folder.values import read_pairs
from tests import scans


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    data, sheet = scans.with_sheet()
    out = tmp_path_factory.mktemp("explain") / "out"
    return scans.scan(data, out, sample_sheet=sheet, categorical=True)


@pytest.mark.parametrize(
    ("x", "y", "cause"), [("a", "b", "sex"), ("d", "c", "age"), ("kind", "a", "sex")]
)
def test_the_cause_of_a_pair_comes_first_and_leaves_it_no_significance(found, x, y, cause):
    rows = found.explain(x, y)
    assert rows.column[0] == cause
    assert rows.p_value[0] > 0.01
    assert list(rows.column[rows.explains]) == [cause]
    assert rows.p_value[1:].max() < 1e-3
    assert (rows.mic_before - rows.mic_e).is_monotonic_decreasing


def test_each_figure_is_what_the_other_functions_give(found, monkeypatch):
    # A scan lets its variables choose a simpler model, and explain keeps the fullest.
    monkeypatch.setattr("micscan.adjusting.tables.simplify", lambda model, *_: model)
    monkeypatch.setattr("micscan.adjusting.tables.with_shared_spread", lambda *given: given[-1])
    data, sheet = scans.with_sheet()
    rows = found.explain("b", "a").set_index("column")
    assert rows.levels.to_dict() == {"sex": 2, "age": None, "site": 3, "smoker": 2}
    for name, row in rows.iterrows():
        known = sheet[name].notna()
        own, column = data.loc[known, ["a", "b"]], sheet.loc[known, [name]]
        (scan,) = micscan.all_pairs(own, sample_sheet=column, adjust=name, fdr=None).itertuples()
        alone = [micscan.mic_e(column[name], own[each], categorical=True) for each in "ba"]
        wanted = [*alone, micscan.mic_e(own.a, own.b), scan.mic_e, known.sum()]
        assert list(row[["mic_x", "mic_y", "mic_before", "mic_e", "n"]]) == pytest.approx(
            wanted, abs=2e-5
        )
        assert max(row.p_value, 1e-3) == pytest.approx(max(scan.p_value, 1e-3), rel=0.2)


def test_identifiers_and_constants_are_left_out_with_the_reason(found):
    reasons = {name: why[:13] for name, why in found.explain("a", "b").attrs["left_out"].items()}
    assert reasons == {"tube": "an identifier", "patient_id": "an identifier", "lab": "constant"}


@pytest.mark.usefixtures("quick_nulls")
def test_a_table_that_is_its_own_sheet_does_not_explain_a_pair_by_itself(tmp_path):
    data = scans.with_sheet()[0]
    rows = scans.scan(data[["a", "b"]], tmp_path / "out", sample_sheet=data).explain("a", "b")
    assert (rows.column[0], rows.attrs["left_out"]["a"]) == ("kind", "one of the pair")


@pytest.mark.usefixtures("quick_nulls")
def test_a_group_and_either_order_of_data_and_other_find_the_pair(tmp_path):
    data, sheet = scans.with_sheet()
    other = data[["b"]].rename(columns={"b": 7}).assign(a=data.c, male=sheet.sex == "m")
    options = {"sample_sheet": sheet, "groups": sheet.site.fillna("x") == "x"}
    found = scans.scan(data[["a", "d"]], tmp_path / "out", other, **options)
    rows, turned = found.explain("a", 7, group=False), found.explain(7, "a", group="False")
    assert (rows.column[0], rows.n[0]) == ("sex", (~options["groups"]).sum())
    assert (list(turned.mic_e), list(turned.mic_x)) == (list(rows.mic_e), list(rows.mic_y))
    assert found.explain("d", "a", True).column[0] == "age"
    fixed = found.explain("a", "male", True).iloc[0]
    assert (fixed.column, fixed.mic_e, fixed.p_value) == ("sex", 0, 1)
    with pytest.raises(MicscanError, match="Name one as group"):
        found.explain("a", 7)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("a", "kinds"), "Did you mean 'kind'"),
        (("a", "a"), "Name two"),
        (("a", "flat"), r"skipped 'flat' \(constant\)"),
        (("a", "b", "x"), "no groups"),
    ],
)
def test_a_wrong_pair_is_explained(found, arguments, message):
    with pytest.raises(MicscanError, match=message):
        found.explain(*arguments)


@pytest.mark.usefixtures("quick_nulls")
def test_without_a_sheet_it_says_how_to_scan_with_one(tmp_path):
    with pytest.raises(MicscanError, match="Scan again with sample_sheet"):
        scans.scan(scans.table(3), tmp_path / "out").explain("v0", "v1")


def test_the_command_prints_the_rows_and_plots_the_pair(found, tmp_path, capsys):
    assert main(["explain", str(found.path), "a", "b", "--plot", str(tmp_path / "p.svg")]) == 0
    out, err = capsys.readouterr()
    printed = pd.DataFrame(line.split("\t") for line in out.splitlines()[1:])
    assert np.array_equal(printed[5].astype(float), found.explain("a", "b").mic_e)
    assert "Left out: 'tube'" in err
    assert ">sex<" in (tmp_path / "p.svg").read_text(encoding="utf-8")


@pytest.mark.usefixtures("quick_nulls")
def test_sex_explains_xist_with_uty(shared, tmp_path):
    counts = pd.read_csv(shared / "data" / "pickrell_counts.tsv.gz", sep="\t", index_col=0).T
    xist, uty = "ENSG00000229807", "ENSG00000183878"
    sheet = shared / "data" / "pickrell_samples.tsv.gz"
    few = counts[[xist, uty]], counts.drop(columns=[xist, uty]).sum(axis=1).rename("rest")
    found = scans.scan(
        pd.concat(few, axis=1), tmp_path / "o", sample_sheet=sheet, adjust_depth=True
    )
    best = found.explain(xist, uty).iloc[0]
    assert (best.column, best.mic_before > 0.7, best.p_value > 0.05) == ("sex", True, True)
    assert best.explains


@pytest.mark.usefixtures("quick_nulls")
def test_a_column_that_is_random_or_moves_one_variable_explains_nothing(tmp_path):
    data, random = scans.table(6, 40), np.random.default_rng(1)
    sheet = pd.DataFrame({f"c{at}": random.integers(0, 4 + 20 * (at % 2), 40) for at in range(6)})
    data["v0"] += sheet["c0"]
    folder = finished(scans.scan(data, tmp_path / "out", sample_sheet=sheet))
    pairs, stored = micscan.open_scan(folder.path).to_pandas(), stored_sheet(folder, "")
    trials = Trials(folder, stored, None, read_pairs(folder, pairs))
    assert any(
        trials.tried(each, np.arange(len(pairs))).lowered.any() for each in trials.columns({})
    )
    assert best_explanations(folder, stored, pairs).empty


@pytest.mark.parametrize(("levels", "smooth"), [(None, True), (None, False), (range(4), False)])
def test_the_association_with_a_column_is_that_of_a_manova(levels, smooth):
    from statsmodels.multivariate.manova import MANOVA

    random = np.random.default_rng(0)
    column = random.integers(0, 30 if smooth else 3, 50).astype(float)
    values = random.integers(0, 20 if levels is None else 4, 50).astype(float)
    frame = pd.DataFrame({"c": column, "r": pd.Series(column).rank() / 50, "v": values})
    frame["u"] = frame.v.rank() / 50
    left = (
        "u + I(u**2)"
        if levels is None
        else "I(1.0 * (v == 0)) + I(1.0 * (v == 1)) + I(1.0 * (v == 2))"
    )
    model = MANOVA.from_formula(
        f"{left} ~ {'r + I(r**2) + I(r**3) + I(r**4)' if smooth else 'C(c)'}", frame
    )
    tested = model.mv_test([("all", np.eye(model.exog.shape[1])[1:])])["all"]["stat"]
    # Three more samples lack the column, and another variable has gaps of its own.
    both = {
        "v": np.append(values, [0, 1, 2]),
        "gaps": np.where(np.arange(53) % 3, 1.0 * np.arange(53), np.nan),
    }
    table = encode(from_container(pd.DataFrame(both), "columns"))
    if levels is not None:
        table = replace(table, categories={0: pd.Categorical(both["v"])})
    found = associations(table, Covariate("c", smooth, np.append(column, [np.nan] * 3)))
    wanted = tested.loc["Pillai's trace", ["Value", "Pr > F"]]
    assert [found.trace[0], found.p[0]] == pytest.approx(list(wanted))
