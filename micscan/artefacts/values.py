"""Before a scan: warnings of values that are not what they seem."""

import pandas as pd

from micscan._errors import warn
from micscan.adjusting.covariates import Covariates
from micscan.artefacts.missing_codes import Code, find_codes
from micscan.artefacts.normalised import is_normalised
from micscan.inputs.any_input import load
from micscan.inputs.stored import some
from micscan.inputs.table import Table


def warn_of_values(tables: list[Table], covariates: Covariates | None) -> None:
    """Look at `data`, any `other`, and the smooth covariates."""
    if normalised := is_normalised(tables[0]):
        warn(
            "The table looks like sparse counts that were normalised: each sample has its own "
            "value for a count of 1. Depth still decides which are zero, so unrelated variables "
            "look dependent, even when adjusted for a column of depths. Scan the raw counts, "
            "which layer (--layer) may hold, with adjust_depth=True (--adjust-depth)."
        )
    for table, flag in zip(tables, ("--missing", "--other-missing"), strict=False):
        if codes := [code for code in find_codes(table) if code.value or not normalised]:
            spellings = " ".join(map(_spelled, codes))
            _warn_of_codes(
                codes,
                "samples that lack several variables make those look related",
                f"read the file with missing ({flag} {spellings}), or put NaN there",
            )
    columns = () if covariates is None else covariates.columns
    smooth = {column.name: column.values for column in columns if column.smooth}
    if smooth and (codes := find_codes(load(pd.DataFrame(smooth), "columns", False))):
        _warn_of_codes(codes, "those samples are wrongly adjusted", "empty those cells")


def _spelled(code: Code) -> str:
    return f"{code.value:.15g}"


def _warn_of_codes(codes: list[Code], harm: str, cure: str) -> None:
    listed = "; ".join(f"{_spelled(code)} in {some(code.names)}" for code in codes)
    warn(
        f"{'A value recurs' if len(codes) == 1 else 'Some values recur'} far from all the others, "
        f"as a code for missing would: {listed}. If so, {harm}: {cure}."
    )
