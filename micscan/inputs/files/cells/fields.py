"""The fields that describe samples, in a sheet or beside a matrix, as typed columns."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from micscan._errors import MicscanError, warn
from micscan.inputs.files.cells import lab, strays, words
from micscan.inputs.files.cells.numbers import Kind, find_decimal, parse
from micscan.inputs.files.cells.rows import matches

# One of these would otherwise turn ages into as many levels.
_UNKNOWN = ("unknown", "unk", "not reported")


def typed(text: pa.Array, name: str | None = None) -> pd.Series:
    """Numbers, booleans or dates where every cell is one, and else text.

    In a field with a `name` to warn of, a phrase that recurs among numbers is missing.
    """
    if not matches(text, r"(?:[^a-z].*|inf)").any():
        return words.convert(text, ())
    try:
        decimal = find_decimal([text], False)[0]
    except MicscanError:  # 1,234 has the same order whichever it is
        decimal = ","
    values, kinds = parse(text, decimal, _UNKNOWN)
    gaps, phrases = kinds == Kind.WORD, []
    if name is not None and gaps.any() and not np.isnan(values).all():
        phrases = text.filter(gaps).to_pylist()
        owners = np.zeros(len(phrases), int)
        if strays.mean_no_value(phrases, owners, values[:, None], in_sheet=True).all():
            kinds[gaps] = Kind.ABSENT
    settled = lab.settle(values[:, None], kinds[:, None])[0]
    if (kinds.max(initial=0) >= Kind.PERCENT and not settled) or np.isnan(values).all():
        return words.convert(text, ())
    if phrases:
        warn(strays.gaps_warning(phrases, [name]))
    return pd.Series(values)


def annotation_frame(fields: Mapping[str, Sequence[str]], samples: Sequence[str]) -> pd.DataFrame:
    """Fields of text, each with a cell for every sample, as a sheet."""
    columns = {
        name: typed(pa.array(cells, pa.large_string()), name) for name, cells in fields.items()
    }
    return pd.DataFrame(columns, index=range(len(samples))).set_axis(pd.Index(samples))
