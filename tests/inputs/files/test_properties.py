"""Seeded properties of the readers: no silent misread, and no traceback."""

import contextlib
import csv
import gzip
import io
import warnings
from random import Random
from string import ascii_uppercase

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from micscan import MicscanError, MicscanWarning, read_table
from micscan.inputs.any_input import load
from tests.inputs.files.test_formats import FORMATS
from tests.inputs.files.test_text import SPELLINGS

EXAMPLES = 150
AWKWARD = ["NA", "0001", "1-Mar", "a b", "x,y", "p;q", "sp|P1|X", 'o"k', "é", "1e5", "#7", "null"]
NAMES = st.sampled_from(AWKWARD) | st.builds(
    "{}{}".format, st.text(ascii_uppercase, min_size=1, max_size=3), st.integers(1, 9)
)
NUMBERS = st.sampled_from(
    [
        st.integers(0, 9),
        st.integers(-5000, 5000).map(lambda v: v / 1000),
        st.floats(allow_nan=False),
    ]
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("properties") / "table"


@st.composite
def saved_tables(draw):
    """A table, one way of saving it, and the options that describe that way."""
    rows, columns = (draw(st.lists(NAMES, min_size=n, max_size=6, unique=True)) for n in (4, 2))
    numbers = draw(NUMBERS)
    values = [[draw(numbers) for _ in columns] for _ in rows]
    for row in values[1:]:
        if draw(st.integers(0, 3)) == 0:
            row[draw(st.integers(0, len(columns) - 1))] = np.nan
    separator, decimal = draw(st.sampled_from(",;\t|")), draw(st.sampled_from("..,"))
    absent = draw(st.sampled_from(["", "NA", "NaN", "#N/A", "null"]))
    corner = draw(st.sampled_from([["id"], [""], []]))
    buffer = io.StringIO()
    writer = csv.writer(
        buffer,
        delimiter=separator,
        lineterminator=draw(st.sampled_from(["\n", "\r\n", "\r", "\n\n"])),
        quoting=draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    )
    pad = draw(st.sampled_from(["{}", " {} "])).format
    above = draw(st.sampled_from([[], [["# a comment"]], [["A title"], []]]))
    writer.writerows([*above, corner + columns])
    for label, row in zip(rows, values, strict=True):
        cells = (absent if v != v else repr(v).replace(".", decimal) for v in row)
        writer.writerow([label, *map(pad, cells)])
    content = buffer.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"])))
    lines = [line for line, text in enumerate(buffer.getvalue().splitlines(), 1) if text]
    options = {"separator": separator, "decimal": decimal, "header_line": lines[-len(rows) - 1]}
    table = pd.DataFrame(values, rows, columns, dtype=float)
    return table, draw(st.sampled_from([bytes, gzip.compress]))(content), options


@settings(max_examples=EXAMPLES)
@given(saved_tables(), st.sampled_from(["columns", "rows"]))
def test_a_saved_table_comes_back_exactly_or_a_flag_is_named_that_brings_it_back(
    path, saved, variables
):
    table, content, options = saved
    path.write_bytes(content)
    try:
        found = read_table(path, variables=variables)
    except MicscanError as error:
        if not any(f"--{name.replace('_', '-')}" in str(error) for name in options):
            raise
        found = read_table(path, variables=variables, **options)
    expected = table.T if variables == "rows" else table
    pd.testing.assert_frame_equal(found, expected, check_exact=True)


@settings(max_examples=EXAMPLES)
@given(st.integers(0, 2**32), st.integers(2, 7), st.sampled_from([0, 1, 4]), st.booleans())
def test_a_first_row_of_data_is_never_taken_for_a_header(path, seed, width, decimals, labelled):
    values = np.random.default_rng(seed).normal(0, 20, (8, width)).round(decimals)
    frame = pd.DataFrame(values).rename("r{}".format)
    frame.to_csv(path, header=False, index=labelled, float_format="%g")
    try:
        found = read_table(path)
    except MicscanError as error:
        if "--no-header" not in str(error):
            raise
        found = read_table(path, header=False)
    np.testing.assert_array_equal(found, values)


def loads_or_explains(path, content, variables):
    path.write_bytes(content)
    with warnings.catch_warnings(), contextlib.suppress(MicscanError):
        warnings.simplefilter("ignore", MicscanWarning)
        table = load(path, variables)
        assert table.names.is_unique
        assert table.codes.shape[0] == len(table.names)
        assert table.samples is None or table.codes.shape[1] == len(table.samples)


PIECES = [*',;\t "\n\n\r#-.e|\0\x02é', "1", "23", "4.5", "NA", "id", "x", "TRUE", "2020-01-02"]
ORIENTATIONS = st.sampled_from([None, "rows"])


@settings(max_examples=EXAMPLES)
@given(st.lists(st.sampled_from(PIECES), max_size=40).map("".join), ORIENTATIONS)
def test_any_text_gives_a_table_or_a_message(path, text, variables):
    loads_or_explains(path, text.encode(), variables)


SAMPLES = [
    content.encode() if isinstance(content, str) else content
    for content in [
        *SPELLINGS.values(),
        *(text.replace("|", "\t") for text in FORMATS.values() for _ in range(5)),
        pd.DataFrame({"id": ["a", "b"], "x": [1.5, 2]}).to_parquet(),
    ]
]


@settings(max_examples=EXAMPLES)
@given(st.sampled_from(SAMPLES), st.integers(0, 2**32).map(Random), ORIENTATIONS)
def test_a_damaged_file_gives_a_table_or_a_message(path, content, random, variables):
    for _ in range(random.randint(1, 3)):
        start = random.randint(0, len(content))
        end = start + random.choice([0, 0, 1, 1, 5, 20, 1000])
        content = content[:start] + random.choice(["", *PIECES]).encode() + content[end:]
    loads_or_explains(path, content, variables)
