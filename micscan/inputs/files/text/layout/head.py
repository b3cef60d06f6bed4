"""The top corner of a table, and what its cells say of whether a row holds names or units."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow.compute as pc

from micscan.inputs.column_names import names_identifiers
from micscan.inputs.files.cells.numbers import Kind, is_missing, looks_numeric, parse
from micscan.inputs.files.cells.rows import Cells, flags, matches
from micscan.inputs.files.options import Reading
from micscan.inputs.files.text.layout.rows import has_width

# The corner of the table that is examined to find its header.
_HEAD_ROWS = 300
_HEAD_COLUMNS = 200
_WHOLE = r"-?\d+"
_LIKE_NUMBERS = (Kind.ABSENT, Kind.BELOW, Kind.ABOVE)
_PREFIX = "[kcdmnpfu\N{MICRO SIGN}\N{GREEK SMALL LETTER MU}]?"
_UNIT = re.compile(
    rf"{_PREFIX}(?:g|m|l|L|M|s|mol|Hz|V|J|Pa|Da|cal|Eq|I?U)(?:\^?[23\u00b2\u00b3])?"
    r"|(?i:min|sec|h|hrs?|d|(?:day|week|month|year|yr|hour|unit|count|cell)s?|y|ppm|ppb|mmhg|bpm"
    r"|a\.?u\.?|percent|ratio|lbs?|deg ?[cf])|[%\u2030-]|\u00b0 ?[CF]?"
    r"|[\w^*% ]{0,8}/(?:\w{1,3}|\d+ ?\w+)(?:[/ ^][\w.]+)?|\(.*\)|\[.*\]"
)
_CORNER = re.compile(r"(?i)[\[(#]?\s*(?:units?|einheit|unit[e\u00e9]s?|unidad(?:es)?)[\]):]?")


class Head:
    """The kinds of cell in some rows. Every array is rows by columns, or one entry a row."""

    def __init__(self, cells: Cells, rows: np.ndarray, width: int, reading: Reading) -> None:
        self.rows = rows = rows[:_HEAD_ROWS]
        columns = np.arange(min(width, _HEAD_COLUMNS))
        block = cells.block(rows, columns)
        filled = flags(pc.not_equal(block, "")).reshape(len(rows), -1)
        # A table may stand to the right of its title.
        margin = filled[filled.sum(axis=1) > 1].any(axis=0).argmax()
        block = cells.block(rows, columns[margin:]) if margin else block
        # Each spelling is judged once: counts and categories have few.
        encoded = block.dictionary_encode()
        distinct, at = encoded.dictionary, encoded.indices.to_numpy().reshape(len(rows), -1)
        self.text = distinct.to_numpy(zero_copy_only=False)[at]
        self.number, self.whole = looks_numeric(distinct)[at], matches(distinct, _WHOLE)[at]
        self.word = ~self.number & ~is_missing(distinct, reading.missing)[at]
        values, kinds = parse(distinct, reading.decimal or ".", ())
        self.values = values[at]
        # Below the first row, n.d. and <LOD stand for numbers.
        self.word[1:] &= ~np.isin(kinds, _LIKE_NUMBERS)[at[1:]]
        self.short = cells.widths[rows] == width - 1
        self.fits = np.array([has_width(cells, row, width) for row in rows])
        numbers, words = self.number[self.fits].sum(axis=0), self.word[self.fits].sum(axis=0)
        self.numeric_columns = (numbers > 0) & (numbers >= words)
        self.numbers = self.number[:, self.numeric_columns].sum(axis=1)
        self.words = self.word[:, self.numeric_columns].sum(axis=1)
        filled = filled[:, margin:]
        self.filled = filled.sum(axis=1)
        used = filled[self.fits].any(axis=0).sum()
        # What is said of each column above the header, such as its order of injection, is indented.
        self.indented = ~filled[:, :2].any(axis=1) & (2 * filled[:, 0].sum() > len(rows))
        self.full = self.filled + (self.short | ~filled[:, 0]) > used / 2


def could_be_names(head: Head, row: int) -> bool:
    """Whether a row of some words is a header, and not data with a stray word or a cell lost."""
    fractions = (head.number[row] & ~head.whole[row]).sum()
    return bool(fractions < max(head.word[row].sum(), 1) or _is_ordered(head, row))


def steps(head: Head, row: int) -> np.ndarray:
    """The steps between the row's numbers if they only rise or only fall, and else none."""
    with np.errstate(all="ignore"):
        rises = np.diff(head.values[row, head.number[row]])
    one_way = np.isfinite(rises).all() and abs(np.sign(rises).sum()) == len(rises)
    return rises if one_way else rises[:0]


def _is_ordered(head: Head, row: int) -> bool:
    """Whether the row is too orderly for chance, like times, doses or wavelengths."""
    rises = steps(head, row)
    return len(rises) >= 8 or (len(rises) >= 4 and np.allclose(rises, rises[0], atol=0))


def is_header_of_numbers(head: Head, row: int) -> bool:
    """Whether a row that is mostly numbers is nonetheless the header."""
    corner, *names = _trimmed(head.text[row])
    rest = slice(1, len(names) + 1)
    below = np.flatnonzero(head.fits)
    below = below[below > row]
    whole = bool((head.whole[row] | head.word[row])[rest].all())
    if not len(below) or (names_identifiers(corner) and (whole or len(steps(head, row)))):
        return True
    if whole and _is_over_levels(head, row, below):
        return True
    if not all(names) or len(set(names)) < len(names):
        return False
    if not corner:
        labels = head.text[below, 0]
        counted = head.whole[below, 0].all() and len(set(labels)) == len(labels)
        return bool(head.word[below, 0].any() or (counted and whole))
    if whole and (head.words[row] > 0 or any(re.fullmatch(r"0\d+", name) for name in names)):
        return True
    fractions_below = (head.number & ~head.whole)[below].any()
    if fractions_below and [corner, *names] == list(map(str, range(len(names) + 1))):
        return True  # pandas' default
    if not _is_ordered(head, row):
        return False
    # Rows of data may rise or fall too, but not as years do.
    alone = (whole and fractions_below and np.ptp(steps(head, row)) == 0) or not any(
        _is_ordered(head, other) for other in below[:20]
    )
    return bool(alone)


def _is_over_levels(head: Head, row: int, below: np.ndarray) -> bool:
    """Whether several columns have a few levels, such as calls, and the row has none of them."""
    columns = np.flatnonzero(head.word[row] & head.word[below].all(axis=0))
    levels = {column: set(head.text[below, column]) for column in columns.tolist()}
    new = [
        head.text[row, i] not in seen for i, seen in levels.items() if 2 * len(seen) < len(below)
    ]
    return len(new) >= 3 and all(new)


def is_like_data(head: Head, row: int) -> bool:
    """Whether the words that the row has among numbers recur below it, as "not done" would."""
    columns = head.numeric_columns & head.word[row]
    recur = (head.text[row + 1 :, columns] == head.text[row, columns]).any(axis=0)
    return bool(2 * recur.sum() > columns.sum())


def described_until(head: Head, header: int) -> int:
    """The last of the rows under the header that describe the variables, or else the header.

    Their labels lack the digits that the samples' have, some hold words, and the last no number.
    """
    rows = np.flatnonzero(head.rows > header)
    numbered = np.array([bool(re.search(r"\d", label)) for label in head.text[rows, 0]])
    first = int(numbered.argmax()) if numbered.any() else 0
    if not numbered[first:].all() or len(rows) < 3 * first:
        return header
    bare = [i for i in rows[:first] if not head.number[i].any() and not is_like_data(head, i)]
    return int(head.rows[bare[-1]]) if len(bare) > 1 and head.words[bare].any() else header


def _trimmed(cells: np.ndarray) -> list[str]:
    filled = np.flatnonzero(cells != "")
    return list(cells[: filled[-1] + 1 if len(filled) else 1])


def is_units(cells: Sequence[str]) -> bool:
    """Whether the row says so, or nearly all that it holds is units. m and s may be names."""
    if len(cells) > 1 and _CORNER.fullmatch(cells[0]):
        return True
    filled = [cell for cell in cells if cell]
    units = [cell for cell in filled if _UNIT.fullmatch(cell)]
    telling = any(cell != "-" and (len(cell) > 1 or not cell.isalpha()) for cell in units)
    return telling and len(units) >= 0.7 * len(filled)
