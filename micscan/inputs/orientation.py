"""Warnings that a table may be the other way round."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from micscan._errors import warn
from micscan._settings import Orientation
from micscan.inputs.column_names import names_features, names_samples
from micscan.inputs.stored import Dataset, some

_FEATURE_LABEL = re.compile(
    r"ENS[A-Z]*[GT]\d{6,}.*|\w*\d\w*_at|ILMN_\d+|cg\d{8}|(?:OTU|ASV)_?\d+|k__.+"
)
_SAMPLE_LABEL = re.compile(r"GSM\d+|[SED]RR\d+|(?:TCGA|GTEX|TARGET)-.+|(?i:sample)[ _.-]?\d+")
_NUMBER = re.compile(r"\d+")
_MANY_ROWS = 500
# Two samples rank the variables more alike than this, unless the variables are centred.
_ALIKE = 0.3


def fixed_orientation(kind: str, usual: Orientation, asked: Orientation | None) -> Orientation:
    """The orientation of a format that has one of its own. The user may overrule it."""
    if asked not in (None, usual):
        warn(
            f"In {kind} the features are in {usual}, so variables='{asked}' compares samples with "
            "each other. To compare the features, leave out variables (--variables)."
        )
    return asked or usual


def warn_if_transposed(dataset: Dataset, corner: str | None, variables: Orientation | None) -> None:
    """Warn where the labels, or a file's shape, suggest the other orientation.

    `corner` is the name of the file's column that labels the rows; None for a table in memory.
    """
    names, samples = dataset.names, dataset.samples
    if variables == "columns" or samples is None:
        return
    swapped = _all_match(_FEATURE_LABEL, samples) or _all_match(_SAMPLE_LABEL, names)
    if corner is not None and variables == "rows":
        # UCSC Xena writes "sample" over its genes, as the title of the row of samples.
        titles_row = _all_match(_SAMPLE_LABEL, samples) or look_like_features(names)
        titles_row |= (
            corner == "sample" and len({re.sub(r"\d", "", str(n)) for n in names[:20]}) > 2
        )
        swapped |= names_samples(corner) and not titles_row
    elif corner is not None:
        tall = len(samples) >= _MANY_ROWS and len(samples) > len(names)
        numbered = _all_match(_NUMBER, samples) or _all_match(_SAMPLE_LABEL, samples)
        tall = tall and not (numbered or names_samples(corner) or _are_variables(dataset))
        swapped |= names_features(corner) or tall
    if swapped:
        other = "columns" if variables == "rows" else "rows"
        silence = "" if variables else "; if not, 'columns' silences this"
        warn(
            f"The table may be transposed: it was read as {len(names):,} variables "
            f"({some(names, 2)}) by {len(samples):,} samples ({some(samples, 2)}). If its "
            f"variables are in {other}, set variables='{other}' (--variables {other}){silence}."
        )


def _are_variables(dataset: Dataset) -> bool:
    """Whether the columns have words for names, and do not rank the rows alike as samples would."""
    names = dataset.names[:20]
    if 2 * sum(bool(_NUMBER.search(str(name))) for name in names) >= len(names):
        return False
    corner = pd.DataFrame(dataset.values, copy=False).iloc[:_MANY_ROWS, :20].select_dtypes("number")
    alike = corner.corr("spearman").to_numpy()[np.triu_indices(corner.shape[1], 1)]
    return bool(len(alike) and (alike < _ALIKE).mean() > 0.5)


def look_like_features(labels: Sequence[str] | pd.Index) -> bool:
    """Whether these are accessions of genes, probes or taxa."""
    return _all_match(_FEATURE_LABEL, labels)


def _all_match(pattern: re.Pattern[str], labels: Sequence[str] | pd.Index) -> bool:
    return all(pattern.fullmatch(str(label)) for label in labels[:20])
