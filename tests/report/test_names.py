import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from micscan.report.names import shortened

ORDER = "d__Bacteria;p__Firmicutes;c__Clostridia;o__Oscillospirales"


@pytest.mark.parametrize(
    ("names", "wanted"),
    [
        ([f"{ORDER};f__A;g__Blautia", "TP53"], ["g__Blautia", "TP53"]),
        ([f"{ORDER};f__;g__"], ["o__Oscillospirales;f__;g__"]),
        ([f"{ORDER};f__A;g__uncultured"], ["f__A;g__uncultured"]),
        ([f"{ORDER};f__A;g__X", f"{ORDER};f__B;g__X"], ["f__A;g__X", "f__B;g__X"]),
        (["k__Bacteria|p__Firmicutes|g__Dorea|s__Dorea_sp"], ["s__Dorea_sp"]),
        (["Bacteria; Firmicutes; Dorea", "Bacteria; Firmicutes; Blautia"], ["Dorea", "Blautia"]),
        (["P04637;P04637-2;K7PPA8;E7EQX7", 7], ["P04637;P04637-2;K7PPA8;E7EQX7", "7"]),
    ],
)
def test_a_lineage_is_cut_to_its_last_named_rank(names, wanted):
    assert shortened(names, 30) == wanted


def test_names_that_differ_in_the_middle_keep_it():
    names = [f"intensity_of_protein_{gene}_in_fasting_plasma" for gene in ("TP53", "TP63", "EGFR")]
    assert [name.split("…")[1] for name in shortened(names, 20)] == ["TP53", "TP63", "EGFR"]


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.text("ab; _\n", max_size=30), max_size=8, unique=True), st.integers(12, 30))
def test_short_names_fit_and_differ(middles, longest):
    short = shortened([f"k__{'x' * 20}{middle}{'y' * 20}" for middle in middles], longest)
    assert len(set(short)) == len(middles)
    assert all(len(name) <= longest for name in short)
