"""Names with a byte that was not decoded, as a file's name or `surrogateescape` leaves them."""

import pandas as pd
import pytest

import micscan
from micscan.cli import main
from tests import scans

BROKEN = b"caf\xe9".decode(errors="surrogateescape")
TABLE = scans.table(3).rename(index="s{}".format)
# As objects, since the text type of pandas 3 itself refuses such a name.
KIND = pd.Series([BROKEN, "tea"] * 30, TABLE.index, object, "kind")

pytestmark = pytest.mark.usefixtures("quick_nulls")


@pytest.mark.parametrize("function", [micscan.all_pairs, micscan.matrix])
def test_a_variable_with_such_a_name_is_named(function):
    with pytest.raises(micscan.MicscanError, match=r"'caf\\udce9' has a byte .* Rename it"):
        function(TABLE.set_axis(pd.Index(["v0", BROKEN, "v2"], object), axis=1))


@pytest.mark.parametrize(
    "options",
    [
        {"groups": KIND},
        {"sample_sheet": KIND},
        {"other": KIND, "categorical": True},
        {"variable_labels": {"v1": BROKEN}},
    ],
    ids=lambda options: next(iter(options)),
)
def test_a_scan_is_refused_before_it_replaces_another(options, tmp_path):
    scans.scan(TABLE, tmp_path)
    with pytest.raises(micscan.MicscanError, match="not decoded"):
        scans.scan(TABLE, tmp_path, overwrite=True, **options)
    assert len(micscan.open_scan(tmp_path)) == 3


def test_an_argument_of_a_command_gets_one_line(tmp_path, capsys):
    TABLE.to_csv(tmp_path / "t.csv")
    assert main(["pair", str(tmp_path / "t.csv"), "v0", "v1", "--missing", BROKEN]) == 2
    assert "not decoded" in capsys.readouterr().err
