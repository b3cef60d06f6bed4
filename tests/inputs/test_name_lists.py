"""Lists of pairs and of labels, as people write them."""

import gzip

import numpy as np
import pandas as pd
import polars
import pytest

from micscan import MicscanError
from micscan.inputs.name_lists import read_name_list

ROWS = [["k__A;g__B c", "007"], ["007", "NA"], ["1-Mar", "k__A;g__B c"]]
NAMES = pd.Index(["k__A;g__B c", "007", "NA", "1-Mar", "7"])
FRAME = pd.DataFrame(ROWS, columns=["ligand", "receptor"]).assign(score=[0.5, 1, 2])


def read(source):
    return read_name_list(source, "pairs", (NAMES, NAMES)).tolist()


@pytest.mark.parametrize(
    "write",
    [
        lambda path: FRAME.to_csv(path, index=False),
        lambda path: FRAME.to_csv(path, index=False, header=False, sep="\t"),
        lambda path: FRAME.to_csv(path, sep=";", encoding="utf-16", lineterminator="\r\n"),
        lambda path: FRAME.to_csv(path, sep=" ", index_label=False, quoting=1),
        lambda path: FRAME.to_excel(path, index=False, engine="openpyxl"),
        lambda path: FRAME.to_parquet(path),
        lambda path: path.write_bytes(
            gzip.compress(b"# from a database\n" + FRAME.to_csv(index=False).encode())
        ),
    ],
)
def test_a_file_gives_its_names_as_written(write, tmp_path):
    write(path := tmp_path / "list.xlsx")
    assert read(path) == ROWS


def test_containers_give_the_same():
    series = FRAME.set_index("ligand")["receptor"]
    sources = [FRAME, polars.DataFrame(FRAME.to_dict("list")), series, series.to_frame()]
    for source in [*sources, dict(ROWS), np.array(ROWS), map(tuple, ROWS)]:
        assert read(source) == ROWS
    assert read(pd.DataFrame({"a": [7, 7], "b": [7, None]})) == [["7", "7"], ["7", ""]]


def test_one_column_is_refused(tmp_path):
    (path := tmp_path / "list.txt").write_text("007\nNA\n")
    for source in (path, FRAME[["ligand"]]):
        with pytest.raises(MicscanError, match="needs two columns"):
            read(source)
