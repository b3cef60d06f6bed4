"""Cells to float64: the spellings of a number, and of a missing one."""

import re
from collections.abc import Iterable
from contextlib import suppress
from enum import IntEnum
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from micscan._errors import MicscanError
from micscan.inputs.files.cells.rows import characters, flags, matches

MISSING = (
    *("", "na", "n/a", "n.a.", "<na>", "#n/a", "#na", "nan", "-nan", "nat"),
    *("null", "none", "\\n", ".", "?", "'--"),
)

# These count only in a variable that is otherwise numbers: among words, "-" may be a strand.
_ABSENT = (
    r"[-_\x{2010}-\x{2015}\x{2212}]+|n[./ ]*[adqtmfr]\.?|missing(?::.*)?|no (?:data|value|result)"
    r"|\[?not (?:available|applicable|collected|provided|detected|determined|measured|done)\]?"
    r"|\[(?:unknown|not evaluated|discrepancy)\]|undetermined|filtered"
    r"|#(?:[^\s1-9]+[!?]|nv|n/d)"  # a spreadsheet's errors, in any language
)
_LIMIT = r"(?:l?lo[dq]|[mi]?dl|u?lo[dq]|(?:detection |quantification )?limit(?: of \w+)?|range)"
_BELOW, _ABOVE = r"(?:<=?|\x{2264})", r"(?:>=?|\x{2265})"
_BELOW_IN_WORDS = rf"(?:{_BELOW}|below) ?{_LIMIT}|b(?:dl|ld|lq|ql|lo[dq])|lod|oor ?<"
_ABOVE_IN_WORDS = rf"(?:{_ABOVE}|above) ?{_LIMIT}|a(?:lq|ql)|oor ?>"
# Any of the above, or a percentage, at a glance: most text needs no closer look.
_MAY_BE_MORE = (
    r"(?:[^a-z0-9]|n[./ ]*[adqtmfr]\b|not? |missing|undet|filtered|below|above|oor|lod"
    r"|[ab][dlq][dlqo]).*|.*%"
)


class Kind(IntEnum):
    """What a cell holds. A plain cell is a number or missing; from `PERCENT` on, it is neither."""

    PLAIN = 0
    # A number with one mark of thousands, which would be a fraction under the other convention.
    GROUPED = 1
    PERCENT = 2
    BELOW = 3
    ABOVE = 4
    ABSENT = 5
    WORD = 6


_MINUS = "\N{MINUS SIGN}"
# Digits and signs as an East Asian keyboard types them.
_NARROW = {code + 0xFEE0: code for code in b"0123456789+-.,%<>"}
_SIGN = f"[-+{_MINUS}]?"
_EXPONENT = f"(?:e{_SIGN}\\d+)?"
_SPACES = " \N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}'\N{RIGHT SINGLE QUOTATION MARK}"
_THOUSANDS = {".": f"[,{_SPACES}]", ",": f"[.{_SPACES}]"}
# 1,234 or 1.234: a fraction, or a whole number with its thousands marked.
_EITHER = _SIGN + r"[1-9]\d{0,2}[.,]\d{3}"
# Where this many cells often have a point that cannot mark thousands, the rest need no look.
_GLANCE, _POINT_ALONE = 500, r"-?(?:0\.\d+|\d+\.(?:\d\d?|\d{4,}))"


def _number(decimal: str) -> str:
    mark = re.escape(decimal)
    plain = rf"(?:\d+{mark}?\d*|{mark}\d+){_EXPONENT}"
    grouped = rf"[1-9]\d{{0,2}}(?:{_THOUSANDS[decimal]}\d{{3}})+(?:{mark}\d*)?"
    return f"{_SIGN}(?:{plain}|{grouped}|inf|infinity)"


def looks_numeric(strings: pa.Array) -> np.ndarray:
    """Which cells are numbers with one decimal mark or the other."""
    return matches(strings, f"{_number('.')}|{_number(',')}")


def is_missing(strings: pa.Array, extra: tuple[str, ...]) -> np.ndarray:
    """Which cells spell a missing value, in any letter case."""
    spellings = pc.utf8_lower(pa.array([*MISSING, *map(str.strip, extra)], strings.type))
    return flags(pc.is_in(pc.utf8_lower(strings), spellings))


def find_decimal(blocks: Iterable[pa.Array], semicolons: bool) -> tuple[str, bool]:
    """The decimal mark, from the first block of cells that shows it; and False if it is assumed."""
    doubtful: dict[str, str] = {}
    whole = False
    for block in blocks:
        content = characters(block)
        if b"," not in content and b"." not in content:
            whole = True
            continue
        if b"," not in content and matches(block[:_GLANCE], _POINT_ALONE).sum() > _GLANCE / 10:
            return ".", True
        point, comma = matches(block, _number(".")), matches(block, _number(","))
        for_point, for_comma = np.sum(point & ~comma), np.sum(comma & ~point)
        either = matches(block, _EITHER)
        examples = block.filter(either)
        commas = flags(pc.match_substring(examples, ","))
        # One mistyped 1,5 among many like 7.597 must not turn them all into thousands.
        if for_point or for_comma > np.sum(~commas) / 10:
            return "," if for_comma > for_point else ".", True
        if for_comma:
            doubtful[","] = block.filter(comma & ~point)[0].as_py()
        for mark, found in ((",", commas), (".", ~commas)):
            if found.any():
                doubtful.setdefault(mark, examples[int(found.argmax())].as_py())
        whole = whole or bool((point & ~either).any())
    # Points are decimal, except that semicolons suggest a country where they mark thousands.
    if "," in doubtful or (doubtful and semicolons and whole):
        raise MicscanError(
            f"It is not clear whether the mark in {' and '.join(map(repr, doubtful.values()))} is "
            "a decimal mark or separates thousands. Set decimal (--decimal) to '.' or ','."
        )
    return ".", not doubtful


def parse(
    strings: pa.Array, decimal: str, missing: tuple[str, ...]
) -> tuple[np.ndarray, np.ndarray]:
    """The cells' values, NaN where they have none, and each one's `Kind`. <5 and 5% give 5."""
    values = np.full(len(strings), np.nan)
    rest = np.ones(len(strings), bool)
    if decimal == "." or b"." not in characters(strings):
        # Most cells are plain numbers, which Arrow converts without the cost of a pattern.
        plain = _ends_in_digit(strings)
        with suppress(pa.ArrowInvalid):
            candidates = strings if plain.all() else strings.filter(plain)
            values[plain] = _cast(candidates, decimal)
            rest = ~plain
    kinds = np.zeros(len(strings), np.uint8)
    if rest.any():
        distinct = strings.filter(rest).dictionary_encode()
        parsed = _parse_slowly(distinct.dictionary, decimal, missing)
        values[rest], kinds[rest] = (part[distinct.indices.to_numpy()] for part in parsed)
    if missing:
        values[np.isin(values, missing_numbers(missing, decimal))] = np.nan
    return values, kinds


@lru_cache(16)
def missing_numbers(missing: tuple[str, ...], decimal: str = ".") -> np.ndarray:
    """Those spellings of missing that are numbers, so that -999 covers -999.0 too."""
    values, kinds = _parse_slowly(pa.array(missing, pa.large_string()), decimal, ())
    return values[kinds < Kind.PERCENT]


def _ends_in_digit(strings: pa.Array) -> np.ndarray:
    _, offsets, data = strings.buffers()
    ends = np.frombuffer(offsets, np.int64)[strings.offset :][: len(strings) + 1]
    if ends[-1] == ends[0]:
        return np.zeros(len(strings), bool)
    last = np.frombuffer(data, np.uint8)[ends[1:] - 1]
    return (last >= ord("0")) & (last <= ord("9")) & (ends[1:] > ends[:-1])


def _cast(strings: pa.Array, decimal: str) -> np.ndarray:
    if decimal == ",":
        points = pa.py_buffer(characters(strings).replace(b",", b"."))
        buffers = [None, strings.buffers()[1], points]
        strings = pa.Array.from_buffers(strings.type, len(strings), buffers, offset=strings.offset)
    return strings.cast(pa.float64()).to_numpy()


def _parse_slowly(
    strings: pa.Array, decimal: str, missing: tuple[str, ...]
) -> tuple[np.ndarray, np.ndarray]:
    absent = is_missing(strings, missing)
    if b"\xef\xbc" in characters(strings):
        strings = pa.array([cell.translate(_NARROW) for cell in strings.to_pylist()], strings.type)
    number = _number(decimal)
    numeric = matches(strings, number) & ~absent
    kinds = np.where(numeric | absent, Kind.PLAIN, Kind.WORD).astype(np.uint8)
    other_mark = flags(pc.match_substring(strings, "," if decimal == "." else "."))
    if (numeric & other_mark).any():
        kinds[numeric & other_mark & matches(strings, _EITHER)] = Kind.GROUPED
    words = np.flatnonzero(kinds == Kind.WORD)
    if len(words) and matches(text := strings.take(words), _MAY_BE_MORE).any():
        for kind, with_number, without in (
            (Kind.PERCENT, f"{number}[{_SPACES}]?%", None),
            (Kind.BELOW, f"{_BELOW} ?{number} ?%?", _BELOW_IN_WORDS),
            (Kind.ABOVE, f"{_ABOVE} ?{number} ?%?", _ABOVE_IN_WORDS),
            (Kind.ABSENT, None, _ABSENT),
        ):
            for pattern in filter(None, (with_number, without)):
                found = words[matches(text, pattern)]
                kinds[found], numeric[found] = kind, pattern is with_number
    values = np.full(len(strings), np.nan)
    if not numeric.any():
        return values, kinds
    numbers = pc.replace_substring(strings.filter(numeric), _MINUS, "-")
    marks = f"{_THOUSANDS[decimal]}|[%<=>\\x{{2264}}\\x{{2265}}]"
    numbers = pc.replace_substring_regex(numbers, marks, "")
    try:
        values[numeric] = _cast(numbers, decimal)
    except pa.ArrowInvalid:  # Arrow 23 refuses a number that is too large for a float
        values[numeric] = [float(cell.replace(decimal, ".")) for cell in numbers.to_pylist()]
    return values, kinds
