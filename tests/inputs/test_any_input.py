import datetime
import tracemalloc
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from micscan import MicscanError, MicscanWarning, _limits
from micscan.inputs import stored as dataset
from micscan.inputs.any_input import load

BIG = 2**62
DAYS = [datetime.date(2020, 1, 3), datetime.date(1960, 1, 1), None, datetime.date(2020, 1, 2)]
STAMPS = pd.Series(np.array([BIG + 2, BIG, np.iinfo(np.int64).min, BIG + 1]).view("M8[ns]"))
GRADES = pd.Categorical(["high", "low", None, "mid"], ["low", "mid", "high"], ordered=True)
VALUES = np.array([[1.5, 0, 7], [0, 0, -2], [3, 4, 0], [1.5, 0, 0]])


def arrow(values, kind=None):
    return pd.arrays.ArrowExtensionArray(pa.array(values, kind))


def values_of(table):
    return np.array([table.values(v) for v in range(len(table.names))]).T


# Each is: largest, smallest, missing, middle.
COLUMNS = {
    "float32": np.array([3, 1, np.nan, 2], "f4"),
    "float16": np.array([3, 1, np.nan, 2], "f2"),
    "infinite": [np.inf, -np.inf, np.nan, 0],
    "nullable past 2**53": pd.array([BIG + 2, BIG, None, BIG + 1], "Int64"),
    "nullable unsigned": pd.array([2**64 - 1, 0, None, 2**64 - 2], "UInt64"),
    "nullable float": pd.array([3.5, 1, None, 2], "Float64"),
    "ordered": GRADES,
    "dates to the nanosecond": STAMPS,
    "dates with a zone": STAMPS.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo"),
    "durations": pd.to_timedelta([3, -1, None, 2], unit="D"),
    "periods": pd.PeriodIndex(["2021-01", "2020-01", None, "2020-02"], freq="M"),
    "sparse": pd.arrays.SparseArray([3, -1, np.nan, 0], fill_value=0),
    "sparse with gaps": pd.arrays.SparseArray([3, 1, np.nan, 2]),
    "arrow integers": arrow([BIG + 2, BIG, None, BIG + 1]),
    "arrow NaN": arrow([3.0, 1.0, float("nan"), 2.0]),
    "arrow dates": arrow(DAYS),
    "arrow stamps": arrow([BIG + 2, BIG, None, BIG + 1], pa.timestamp("ns", "UTC")),
    "arrow durations": arrow([3, 1, None, 2], pa.duration("ms")),
    "arrow decimals": arrow([Decimal("1.2"), Decimal("1.0"), None, Decimal("1.1")]),
    "arrow ordered": pd.arrays.ArrowExtensionArray(pa.array(GRADES)),
    "objects": pd.Series([np.int64(BIG + 1), Fraction(1, 3), pd.NA, float(BIG)], dtype=object),
    "object decimals": pd.Series([Decimal(10) ** 30, 1, None, 2.5], dtype=object),
    "object dates": pd.Series(DAYS, dtype=object),
    "object times": pd.Series([datetime.time(9), datetime.time(1), None, datetime.time(1, 0, 1)]),
}


@pytest.mark.parametrize("name", COLUMNS)
def test_a_column_of_any_ordered_dtype_keeps_its_exact_order(name):
    table = load(pd.DataFrame({"a": COLUMNS[name], "b": [1, 1, 2, 2]}))
    assert table.codes.tolist() == [[3, 1, 0, 2], [1, 1, 2, 2]]
    assert table.unusable == {}


@pytest.mark.parametrize("dtype", [bool, "boolean", object, "bool[pyarrow]"])
def test_booleans_are_numeric(dtype):
    assert load(pd.Series([True, False, True], dtype=dtype)).values(0).tolist() == [1, 0, 1]


def test_dates_are_seconds_whatever_their_resolution():
    for unit in ("s", "us", "ns"):
        dates = pd.Series(np.array(["1970-01-02"], f"M8[{unit}]"))
        assert load(dates).values(0).tolist() == [86400]


@pytest.mark.parametrize(
    ("column", "reason"),
    [
        (["a", "b", None], "text"),
        (pd.array(["1", "2", "3"], "string"), "text"),
        (arrow(["a", "b", "c"]), "text"),
        (pd.Categorical([1, 2, 3]), "no order"),
        ([1j, 2, 3], "complex"),
        ([1, "oops", 3], "'oops' at position 1"),
        ([[1], [2], [3]], "list"),
        (pd.interval_range(0, 3), "Interval"),
    ],
)
def test_a_column_with_no_order_is_unusable_with_a_reason(column, reason):
    table = load(pd.DataFrame({"a": [1, 2, 3], "b": column}))
    assert list(table.unusable) == [1]
    assert reason in table.unusable[1]
    assert not table.codes[1].any()


@given(
    arrays(
        float,
        array_shapes(min_dims=2, max_dims=2, max_side=9),
        elements=st.sampled_from([0.0, -0.0, np.nan, np.inf, -np.inf, 1.0]) | st.floats(),
    )
)
def test_codes_are_dense_ranks(array):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(dataset, "_SLAB_CELLS", 16)
        table = load(array)
    for codes, column in zip(table.codes, array.T.tolist(), strict=True):
        distinct = sorted({value for value in column if value == value})
        assert codes.tolist() == [distinct.index(v) + 1 if v == v else 0 for v in column]
    np.testing.assert_array_equal(values_of(table), array)


def test_interleaved_dtypes_keep_their_places():
    frame = pd.DataFrame({"a": [1, 5], "b": [0.5, 0.5], "c": [9, 8], "d": pd.array([7, None])})
    np.testing.assert_array_equal(values_of(load(frame)), [[1, 0.5, 9, 7], [5, 0.5, 8, np.nan]])


@pytest.mark.parametrize(("distinct", "dtype"), [(255, "u1"), (256, "u2"), (65536, "u4")])
def test_codes_take_the_smallest_dtype(distinct, dtype):
    counting = np.arange(70000)
    array = np.stack([counting % 2, counting % distinct], axis=1)
    table = load(array)
    assert table.codes.dtype == dtype
    assert table.codes.flags.c_contiguous
    np.testing.assert_array_equal(table.codes.T, array + 1)


def polars(values):
    return pytest.importorskip("polars").DataFrame(values, orient="row")


CONTAINERS = {
    "array": lambda values: values,
    "lists": np.ndarray.tolist,
    "objects": lambda values: values.astype(object),
    "big-endian": lambda values: values.astype(">f8"),
    "frame": pd.DataFrame,
    "frame of objects": lambda values: pd.DataFrame(values, dtype=object),
    "nullable frame": lambda values: pd.DataFrame(values).convert_dtypes(),
    "sparse frame": lambda values: pd.DataFrame(values).astype(pd.SparseDtype(float, 0)),
    "csr": scipy.sparse.csr_matrix,
    "coo": scipy.sparse.coo_array,
    "dok": scipy.sparse.dok_array,
    "arrow": lambda values: pa.table({f"c{i}": column for i, column in enumerate(values.T)}),
    "polars": polars,
    "lazy polars": lambda values: polars(values).lazy(),
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_every_container_gives_the_same_values_either_way_round(name):
    container = CONTAINERS[name]
    np.testing.assert_array_equal(values_of(load(container(VALUES))), VALUES)
    np.testing.assert_array_equal(values_of(load(container(VALUES.T), "rows")), VALUES)


def test_masked_cells_are_missing():
    masked = np.ma.masked_equal([[1, 9], [9, 2], [3, 4]], 9)
    assert load(masked).codes.tolist() == [[1, 0, 2], [0, 1, 2]]
    assert load(masked.T, "rows").codes.tolist() == [[1, 0, 2], [0, 1, 2]]


def test_polars_dtypes_keep_their_order():
    pl = pytest.importorskip("polars")
    frame = pl.DataFrame(
        {
            "big": [BIG + 2, BIG, None, BIG + 1],
            "wide": pl.Series([3, 1, None, 2], dtype=pl.Int128),
            "day": DAYS,
            "grade": pl.Series(["high", "low", None, "mid"], dtype=pl.Enum(["low", "mid", "high"])),
            "kind": pl.Series(list("abab"), dtype=pl.Categorical),
            "text": list("abcd"),
        }
    )
    table = load(frame)
    assert table.codes[:4].tolist() == [[3, 1, 0, 2]] * 4
    assert list(table.unusable) == [4, 5]


@pytest.mark.parametrize("store", [np.array, scipy.sparse.csr_matrix])
def test_anndata_has_genes_as_variables_and_cells_as_samples(store):
    data = pytest.importorskip("anndata").AnnData(store(VALUES))
    data.var_names, data.obs_names = list("xyz"), list("abcd")
    table = load(data[1:])
    assert (list(table.names), list(table.samples)) == (list("xyz"), list("bcd"))
    np.testing.assert_array_equal(values_of(table), VALUES[1:])


def test_sparse_input_is_never_dense_as_a_whole():
    matrix = scipy.sparse.random(2000, 4000, density=0.002, format="csr", random_state=0)
    tracemalloc.start()
    table = load(matrix)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert table.codes.dtype == np.uint8
    assert peak < 2000 * 4000 / 2
    assert load(scipy.sparse.csc_array((10**7, 10**5))).codes.shape == (10**5, 10**7)


def test_with_variables_in_rows_text_columns_name_and_describe_them():
    frame = pd.DataFrame({"gene": ["a", "b"], "s1": [BIG + 1, 2], "note": "x", "s2": [BIG, 3.0]})
    with pytest.warns(MicscanWarning, match="'note'"):
        table = load(frame, "rows")
    assert (list(table.names), list(table.samples)) == (["a", "b"], ["s1", "s2"])
    assert table.codes.tolist() == [[2, 1], [1, 2]]


def test_a_series_is_one_variable_whatever_the_orientation():
    table = load(pd.Series([3, 1], index=["a", "b"], name="age"), "rows")
    assert (list(table.names), list(table.samples)) == (["age"], ["a", "b"])
    assert load(np.arange(5), "rows").codes.shape == (1, 5)
    assert load(table) is table


def test_a_frame_with_genes_as_samples_is_called_transposed():
    frame = pd.DataFrame(VALUES, index=[f"ENSG0000000000{i}" for i in range(4)])
    with pytest.warns(MicscanWarning, match="variables='rows'"):
        load(frame)
    assert len(load(frame, "columns").names) == 3


@pytest.mark.parametrize(
    ("data", "variables", "message"),
    [
        (pd.DataFrame(VALUES, columns=list("aba")), None, "duplicate variable names: 'a'"),
        (pd.DataFrame(), None, "empty"),
        (pd.DataFrame(columns=["a"]), "rows", "empty"),
        (pd.DataFrame({"a": ["x", "y"]}), "rows", "empty"),
        (np.zeros((3, 0)), None, "empty"),
        (VALUES, "cols", "variables must be one of"),
        (np.zeros((2, 2, 2)), None, r"shape \(2, 2, 2\)"),
        (None, None, "not NoneType"),
        ([[1, 2], [3]], None, "same length"),
        ({"a": [1]}, None, "DataFrame"),
        (scipy.sparse.csc_array((2, _limits.MAX_VARIABLES + 1)), None, "the limit is"),
        (np.broadcast_to(np.timedelta64(1, "s"), (10**7, 10**6)), None, "GiB of memory"),
    ],
)
def test_what_is_no_table_is_refused_with_the_cause(data, variables, message):
    with pytest.raises(MicscanError, match=message):
        load(data, variables)
