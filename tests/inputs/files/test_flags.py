"""The command line's flags for reading."""

import argparse
import inspect
import subprocess
import sys

import pytest

from micscan import MicscanError, MicscanWarning, read_table
from micscan._errors import held_warnings
from micscan.cli import reading
from micscan.engine.stages.preparing.aligning import SampleOptions, align_inputs
from micscan.inputs.any_input import load
from micscan.inputs.samples.matching import align
from tests.groups import split
from tests.inputs.test_table import GEO

SHEET = ",tissue,age,dose\n01005,liver,53,None\n01010,NA,19,low\n03002,02,52,None\n"
TABLE = "id,x\n03002,1\n01005,2\n01010,3\n"


def parse(*arguments):
    parser = argparse.ArgumentParser()
    parser.add_argument("input")
    reading.add_input_flags(parser)
    reading.add_design_flags(parser)
    return parser.parse_args(list(map(str, arguments)))


def test_every_option_of_read_table_has_a_flag_for_each_table():
    options = set(inspect.signature(read_table).parameters) - {"path"}
    options.remove("variable_labels")  # one flag, which is the scan's, labels both tables
    design = {"input", "other", "groups", "group_column", "sample_sheet", "sample_column"}
    assert set(vars(parse("-"))) == options | {f"other_{name}" for name in options} | design


def test_adding_the_flags_imports_nothing_heavy():
    check = (
        "import sys, micscan.cli.reading; sys.exit(bool({'numpy', 'pandas'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0


def test_the_flags_reach_the_reader(write):
    path = write("a,3,1,-9\nb,4,9,6\nc,1,1,1\n")
    flags = "--variables rows --no-header --missing -9 --select a c"
    table = reading.read_input(parse(path, *flags.split()))
    assert (list(table.names), table.codes.tolist()) == (["a", "c"], [[2, 1, 0], [1, 1, 1]])
    assert "3 variables in rows, 3 samples" in table.notes[0]


def test_one_phenotype_is_picked_from_the_other_file(write):
    args = parse("-", "--other", write(SHEET), "--other-select", "age")
    table = reading.read_other(args)
    assert (list(table.names), table.values(0).tolist()) == (["age"], [53, 19, 52])
    assert reading.read_other(parse("-")) is None


def test_messages_about_the_other_file_name_its_own_flags(write):
    with pytest.raises(MicscanError, match="--other-no-header"):
        reading.read_other(parse("-", "--other", write("a,3,1,2\nb,4,9,6\n")))
    with pytest.warns(MicscanWarning, match="--other-variables rows"):
        reading.read_other(parse("-", "--other", write("gene,x,y\na,1,2\n")))


def labels_by(args):
    """Each sample's group, as a scan gets it."""
    design = reading.read_design(args)
    with held_warnings():
        found = align_inputs(*design[:2], None, design.groups, SampleOptions(design.sheet), False)
    labels = {at: label for label, samples in found.groups for at in samples}
    return list(map(labels.get, range(design.data.codes.shape[1])))


def groups(write, table, sheet, *flags):
    return labels_by(parse(write(table), *flags, write(sheet, "sheet.txt")))


@pytest.mark.parametrize("flag", ["--groups", "--sample-sheet"])
def test_several_columns_of_groups_are_combined(write, flag):
    columns = ["--group-column", "tissue", "--group-column", "age"]
    assert groups(write, TABLE, SHEET, *columns, flag) == ["02/52", "liver/53", None]


@pytest.mark.parametrize("flag", ["--groups", "--sample-sheet"])
@pytest.mark.parametrize(
    ("column", "labels"), [("tissue", ["02", "liver", None]), ("dose", ["None", "None", "low"])]
)
def test_groups_and_sample_labels_stay_as_typed(write, flag, column, labels):
    assert groups(write, TABLE, SHEET, "--group-column", column, flag) == labels


@pytest.mark.parametrize("sheet", ["run,kind\n7,1\n5,2\n", "Design\nrun\tkind\n7\t1\n5\t2\n"])
def test_a_sheet_of_two_columns_needs_no_group_column(write, sheet):
    assert groups(write, "id,x\n5,0.5\n7,1.5\n", sheet, "--groups") == ["2", "1"]


def test_groups_come_from_the_inputs_own_annotation_or_text(write):
    own = parse(write("id,x,kind\na,1,u\nb,2,v\n"), "--group-column", "kind")
    assert labels_by(own) == ["u", "v"]
    assert labels_by(parse(write(GEO), "--group-column", "sex")) == ["F", "M", "F"]
    with pytest.raises(MicscanError, match="Did you mean 'sex'"):
        labels_by(parse(write(GEO), "--group-column", "Sex"))
    numbered = write("id,x,y,k\na,1,3,7\nb,2,4,8\n")
    assert labels_by(parse(numbered, "--select", "x", "--group-column", "k")) == [7, 8]


def test_flags_that_lack_their_partner_are_an_error(write):
    with pytest.raises(MicscanError, match="--group-column: 'tissue', 'age', 'dose'"):
        groups(write, TABLE, SHEET, "--groups")
    with pytest.raises(MicscanError, match=r"no column 'tissue'.*--sample-sheet"):
        labels_by(parse(write(TABLE), "--group-column", "tissue"))
    with pytest.raises(MicscanError, match="with --other"):
        reading.read_other(parse("-", "--other-select", "age"))


def test_the_real_sample_sheet_matches_its_table(shared):
    sheet = shared / "data/leukemia_all_samples.tsv"
    args = parse(
        *(shared / "data/leukemia_all.tsv.gz", "--variables", "rows", "--most-variable", 50),
        *(
            "--groups",
            sheet,
            "--group-column",
            "mol.biol",
            "--other",
            sheet,
            "--other-select",
            "age",
        ),
    )
    design = reading.read_design(args)
    data, other = align(design.data, design.other)
    assert (data.codes.shape, other.values(0)[0]) == ((50, 128), 53)
    groups = dict(split(data, design.groups))
    assert (len(groups["BCR/ABL"]), sum(map(len, groups.values()))) == (37, 128)


ABCD = "id,A,B,C,D\n" + "".join(f"s{i},{i},{i % 3},{i % 2},{-7 * i}\n" for i in range(6))


@pytest.mark.parametrize(("paired", "names"), [(True, ["D", "C"]), (False, ["C", "D"])])
def test_selected_names_keep_their_order_where_it_pairs_them(write, paired, names):
    args = parse(write(ABCD), "--select", "B", "A", "--other", write(ABCD), "--other-select", *"DC")
    args.paired = paired
    design = reading.read_design(args)
    assert list(design.other.names) == names
    assert design.other.values(names.index("D"))[1] == -7
    assert list(design.data.names) == ["A", "B"][:: -1 if paired else 1]


@pytest.mark.parametrize(
    ("flags", "names"), [("--select A B", "ABC"), ("--most-variable 2", "ACD"), ("", "ABCD")]
)
def test_a_covariate_is_kept_beside_the_selection_in_one_table(write, flags, names):
    args = parse(write(ABCD), *flags.split(), "--other", write(ABCD), "--other-select", "D")
    args.adjust = ["C"]
    design = reading.read_design(args)
    assert (list(design.data.names), list(design.other.names)) == (list(names), ["D"])


@pytest.mark.parametrize(
    ("given", "flag"), [("--variables", "--other-variables"), ("--other-variables", "--variables")]
)
def test_of_two_tables_the_one_that_lies_the_other_way_is_named(write, given, flag):
    path = write(",p,q,r\na,1,2,3\nb,3,1,1\n")
    with pytest.raises(MicscanError, match=f"Set {flag} rows"):
        reading.read_design(parse(path, "--other", path, given, "rows"))


def test_a_table_knows_its_files_name_and_the_selection_until_it_is_changed(write):
    frame = read_table(write(ABCD), pattern="[A-C]", most_variable=2)
    selection = {"pattern": "[A-C]", "most_variable": 2}
    assert load(frame).origin == {
        "file": "table.txt",
        "variables_in_file": 4,
        "selection": selection,
    }
    assert load(write(ABCD)).origin["selection"] == {}
    assert load(frame[["A"]]).origin == {}
