"""Before a scan: warnings of values that are not what they seem."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from micscan._errors import warn
from micscan.adjusting.covariates import Covariates
from micscan.artefacts.missing_codes import Code, find_codes
from micscan.artefacts.nested import Nesting, find_nesting
from micscan.artefacts.normalised import is_normalised
from micscan.inputs.any_input import load
from micscan.inputs.stored import some
from micscan.inputs.table import Table

_MOST_GROUPS = 3


def warn_of_values(
    tables: list[Table], covariates: Covariates | None, groups: Sequence[np.ndarray] = ()
) -> bool:
    """Look at `data`, any `other`, and the smooth covariates. Return whether counts are normalised.

    `groups` has the samples of each, since each may have been scaled apart.
    """
    largest = sorted(groups, key=len)[-_MOST_GROUPS:] if len(groups) > 1 else []
    normalised = [any(is_normalised(table, at) for at in (None, *largest)) for table in tables]
    if any(normalised):
        _warn_of_normalised(normalised)
    for table, side, has_zeros in zip(tables, ("", "other-"), normalised, strict=False):
        if nesting := find_nesting(table):
            _warn_of_nesting(nesting, side)
        if codes := [code for code in find_codes(table) if code.value or not has_zeros]:
            spellings = " ".join(map(_spelled, codes))
            _warn_of_codes(
                codes,
                "samples that lack several variables make those look related",
                f"read the file with missing (--{side}missing {spellings}), or put NaN there",
            )
    columns = () if covariates is None else covariates.columns
    smooth = {column.name: column.values for column in columns if column.smooth}
    if smooth and (codes := find_codes(load(pd.DataFrame(smooth), "columns", False))):
        _warn_of_codes(codes, "those samples are wrongly adjusted", "empty those cells")
    return any(normalised)


def _warn_of_normalised(normalised: list[bool]) -> None:
    where, layer, order = "both tables" if sum(normalised) == 2 else "the table", "--layer", ""
    if not normalised[0]:
        where, layer, order = "the other table", "--other-layer", ", as the first table"
    warn(
        f"In {where}, each sample has values of its own at the low end, as when sparse counts were "
        "normalised, scaled, regressed or made log ratios. So unrelated variables look dependent, "
        f"even when adjusted for a column of depths. Scan the raw counts, which layer ({layer}) "
        f"may hold, with adjust_depth=True (--adjust-depth){order}. If those values stand for a "
        "limit of detection instead, make them missing."
    )


def _warn_of_nesting(nesting: Nesting, side: str) -> None:
    part, whole, pattern, size, like = nesting
    warn(
        f"The {'other ' * bool(side)}table's variables are nested: {part!r} is a part of "
        f"{whole!r}. A whole goes with its own parts, and a finding recurs at each level. To keep "
        f'one level, the {size:,} like {like!r}, add --{side}pattern "{pattern}". In Python, give '
        f"read_table pattern={pattern!r}, or use a frame's filter(regex=...)."
    )


def _spelled(code: Code) -> str:
    return f"{code.value:.15g}"


def _warn_of_codes(codes: list[Code], harm: str, cure: str) -> None:
    listed = "; ".join(f"{_spelled(code)} in {some(code.names)}" for code in codes)
    warn(
        f"{'A value recurs' if len(codes) == 1 else 'Some values recur'} far from all the others, "
        f"as a code for missing would: {listed}. If so, {harm}: {cure}."
    )
