"""Words among a variable's numbers: phrases that mean no value, slips of typing, and codes."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from micscan.inputs.files.cells.rows import matches
from micscan.inputs.stored import some

# Among whole numbers, a letter or two is as likely a code: site MP, or chromosome X.
_PHRASE, _INITIALS = r"[\[(*]*\pL[^\d<>=]*", r"\pL\pL?"
# These need not recur.
_DENIAL = r"\[.*\]|not[ _].*|unknown"
# Digits with their marks out of place, or with a letter that looks like one or is inside a decimal.
_SLIP = (
    r"[-+]*[.,_ oli]*\d[\d.,_ oli]*(?:e[-+]?\d*)?|-?\d+(?:[^\d/;:|+-]\d*\.|\.\d*[^\d/;:|+-])\d+|=.+"
)
_NO_SLIP = r"\d+(?:, | )\d+|[\d.]+ ?l|\d\d?\.\d\d?\.\d{4}"  # a list, litres, a date
# With fewer distinct numbers than this, words may be levels beside them.
_VARIED, _VARIED_IN_SHEETS = 5, 12


def mean_no_value(
    words: Sequence[str], owners: np.ndarray, values: np.ndarray, *, in_sheet: bool = False
) -> np.ndarray:
    """Which words are phrases that recur among numbers, in variables that have no other words.

    `owners` has each word's column of `values`. In a sheet, "control" among doses is a level.
    """
    spelling, distinct = pd.factorize(np.array(words, object))
    same, distinct = pd.factorize(np.array([" ".join(w.lower().split()) for w in distinct], object))
    spelling = same[spelling]
    text = pa.array(distinct, pa.large_string())
    variables, owner = np.unique(owners, return_inverse=True)
    numbers = np.sort(values[:, variables], axis=0)
    present = ~np.isnan(numbers)
    levels = present[0] + ((numbers[1:] != numbers[:-1]) & present[1:]).sum(axis=0)
    phrases = np.bincount(np.unique(owner * len(text) + spelling) // len(text))
    mostly = np.bincount(owner) > present.sum(axis=0)
    varied = levels >= (_VARIED_IN_SHEETS if in_sheet else _VARIED * mostly)
    measured = (varied & (levels >= 2 * phrases))[owner]
    recurs = np.bincount(spelling, measured)[spelling] > 1
    whole = ~(numbers > np.floor(numbers)).any(axis=0)
    gaps = matches(text, _PHRASE)[spelling] & ~(matches(text, _INITIALS)[spelling] & whole[owner])
    gaps &= (measured & recurs) | matches(text, _DENIAL)[spelling]
    return (np.bincount(owner, ~gaps) == 0)[owner]


def gaps_warning(phrases: Sequence[str], variables: Sequence[object]) -> str:
    """Name the phrases that were taken to mean no value."""
    return f"Read as missing, among the numbers of {some(variables)}: {counted(phrases, 8)}."


def are_slips(words: Sequence[str]) -> np.ndarray:
    """Which words look like mistyped numbers, such as 1O.5 and 12..3."""
    text = pa.array(words, pa.large_string())
    return matches(text, _SLIP) & ~matches(text, _NO_SLIP)


def are_phrases(words: Sequence[str]) -> np.ndarray:
    """Which words could say why a value is missing."""
    text = pa.array(words, pa.large_string())
    return matches(text, _PHRASE) & ~matches(text, _INITIALS)


def are_codes(cells: pa.Array, wordy: np.ndarray) -> bool:
    """Whether words and whole numbers are one set of codes, such as 02, 3C and MP."""
    words, numbers = cells.filter(wordy).unique(), cells.filter(matches(cells, r"\d+")).unique()
    widths = {len(number) for number in numbers.to_pylist()}
    alike = matches(words, "|".join(f"[a-z\\d]{{{width}}}" for width in widths if width < 100))
    return bool(alike.all() and (len(words) > 1 or matches(numbers, r"0\d+").any()))


def counted(cells: Sequence[str], most: int) -> str:
    """The commonest spellings, each with its count."""
    counts = Counter(cells)
    listed = (f"{text!r:.40}" + f" ({n:,})" * (n > 1) for text, n in counts.most_common(most))
    return ", ".join(listed) + " and the like" * (len(counts) > most)
