"""What a file's columns are for: naming the rows, describing them, or holding data."""

import re
from collections.abc import Callable, Sequence
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from micscan._errors import MicscanError, warn
from micscan.inputs.dataset import Dataset, some
from micscan.inputs.reading import Reading
from micscan.inputs.text.cells import matches
from micscan.inputs.text.numbers import is_missing, looks_numeric
from micscan.inputs.text.words import BOOLEAN, ISO_DATE

# These match a name in lower case with only its letters and digits left.
_SUFFIX = "(?:s|ids?|names?|no|nr|number|code|symbol|accession)?"
_SAMPLE = re.compile(
    f"(?:sample|patient|subject|participant|individual|donor|specimen|barcode|cell){_SUFFIX}"
)
_FEATURE = re.compile(
    "(?:gene|probe|probeset|transcript|feature|protein|peptide|metabolite|compound|otu|asv|taxon"
    f"|orf|entrez|entrezgene|ensembl|ensemblgene|hugo|hgnc|symbol|idref){_SUFFIX}"
)
_NEUTRAL = re.compile(r"ids?|index|names?|row(?:names?|id)?|unnamed0|")
_COORDINATE = re.compile(
    "(?:gene|transcript|tx|chrom|effective|eff)?"
    "(?:chr|chrom|chromosome|seqnames|start|end|stop|strand|length|width|pos|position)"
)
_DESCRIPTION = re.compile(
    "description|taxonomy|consensuslineage|(?:gene)?(?:bio)?type|gc|gccontent|gweight|gorder"
    "|basemean|log2foldchange|logfc|lfcse|pvalue|padj|adjpval|qvalue|fdr"
)
_ENDS_IN_ID = re.compile(r"[ _.-][iI][dD]$|[a-z]I[dD]$")
_FEATURE_LABEL = re.compile(r"ENS[A-Z]*[GT]\d{6,}.*|.+_at|ILMN_\d+|cg\d{8}|(?:OTU|ASV)_?\d+")
_SAMPLE_LABEL = re.compile(r"GSM\d+|[SED]RR\d+|TCGA-.+|(?i:sample)[ _.-]?\d+")
_MANY_ROWS = 500


class Roles(NamedTuple):
    """Positions of columns: the one that names the rows, if any, and those that may hold data."""

    identifier: int | None
    data: np.ndarray
    notes: tuple[str, ...]


def _is(pattern: re.Pattern[str], name: str) -> bool:
    letters = re.sub(r"[\W_]", "", name.lower())
    return bool(pattern.fullmatch(letters)) and (bool(letters) or name in ("", "#"))


def names_identifiers(name: str) -> bool:
    """Whether a column of this name is likely to hold identifiers."""
    kinds = (_SAMPLE, _FEATURE, _NEUTRAL)
    return bool(name) and (any(_is(kind, name) for kind in kinds) or bool(_ENDS_IN_ID.search(name)))


def _is_annotation(name: str) -> bool:
    # "Ctrl ID" or "no_ID" could be a sample, but far more often it is one more identifier.
    described = _is(_COORDINATE, name) or _is(_DESCRIPTION, name)
    return described or (names_identifiers(name) and not _is(_SAMPLE, name))


def find(name: str, names: Sequence[str], what: str) -> int:
    """The position of the name that the user gave, or an error that suggests others."""
    if name in names:
        return names.index(name)
    close = get_close_matches(name, names[:50_000]) or [
        n for n in names if n.lower() == name.lower()
    ]
    hint = f"Did you mean {some(close)}?" if close else f"There are: {some(names, 8) or 'none'}."
    raise MicscanError(f"There is no {what} {name!r}. {hint}")


def assign_roles(
    header: list[str] | None, width: int, column: Callable[[int], pa.Array], reading: Reading
) -> Roles:
    """Find the identifier column, and leave out those that are known not to hold data.

    `column` gives the text of the column at a position.
    """
    names = header or list(map(str, range(width)))
    left_out = {find(name, names, "column") for name in reading.ignore_columns}
    left_out |= {i for i, name in enumerate(names) if not name and not any(column(i).to_pylist())}
    candidates = [i for i in range(width) if i not in left_out]
    identifier = None
    if isinstance(reading.id_column, str):
        identifier = find(reading.id_column, names, "column")
    elif reading.id_column is None and candidates:
        identifier = _find_identifier(names, candidates, column, reading.variables == "rows")
    notes = []
    if identifier is not None:
        named = "variables" if reading.variables == "rows" else "samples"
        which = repr(names[identifier]) if header and names[identifier] else identifier + 1
        notes.append(f"Column {which} names the {named}.")
        left_out.add(identifier)
    annotations = [
        i
        for i in candidates
        if i != identifier
        and (
            (reading.variables == "rows" and _is_annotation(names[i]))
            or (i == 0 and identifier is not None and names[0] in ("", "Unnamed: 0"))
        )
    ]
    if annotations:
        notes.append(annotation_note([names[i] or "column 1" for i in annotations]))
    return Roles(
        identifier, np.setdiff1d(np.arange(width), [*left_out, *annotations]), tuple(notes)
    )


def annotation_note(names: list[str]) -> str:
    """Say which columns are neither samples nor variables."""
    return f"Left out as annotation: {some(names, 8)}."


class _Content:
    """What one column holds."""

    def __init__(self, text: pa.Array) -> None:
        self.present = present = text.filter(~is_missing(text, ()))
        number = looks_numeric(present)
        self.words = int(np.sum(~number & ~matches(present, f"{BOOLEAN}|{ISO_DATE}")))
        self.textual = self.words > 0 and 2 * self.words >= len(present)
        self.whole = len(present) > 0 and bool((matches(present, r"-?\d+") == number).all())
        self.whole &= bool(number.any())
        self.padded = self.whole and bool(matches(present, r"0\d+").any())
        self.distinct = len(pc.unique(text)) / len(text)


def _find_identifier(
    names: list[str], candidates: list[int], column: Callable[[int], pa.Array], in_rows: bool
) -> int | None:
    if in_rows:
        candidates = [i for i in candidates if not _is(_COORDINATE, names[i])] or candidates
    place, *others = candidates
    name, first = names[place], _Content(column(place))
    if name in ("", "Unnamed: 0"):
        # pandas and R number the rows when the names are in a column of their own.
        if others and _counts_rows(first.present):
            second = _Content(column(others[0]))
            named = names_identifiers(names[others[0]])
            if (second.textual or (named and second.whole)) and (
                in_rows or (named and second.distinct == 1)
            ):
                return others[0]
        return place
    if names_identifiers(name) and (first.textual or first.whole or in_rows):
        return place
    if first.padded or (first.textual and (in_rows or first.distinct > 0.9)):
        return place
    for other in others:
        if names_identifiers(names[other]) or not names[other]:
            content = _Content(column(other))
            numbered = content.whole and names[other].lower().endswith("id")
            if (content.textual or numbered) and (in_rows or content.distinct == 1):
                return other
    return _identifier_of_variables(names, candidates, column, first) if in_rows else None


def _counts_rows(text: pa.Array) -> bool:
    numbers = list(map(str, range(len(text) + 1)))
    return text.to_pylist() in (numbers[:-1], numbers[1:])


def _identifier_of_variables(
    names: list[str], candidates: list[int], column: Callable[[int], pa.Array], first: _Content
) -> int | None:
    """Variables need names, so look further than for samples, and ask rather than guess."""
    place, *others = candidates
    if not looks_numeric(first.present).any() and len(first.present):
        return place  # dates, for instance
    nearby = {other: _Content(column(other)) for other in dict.fromkeys(others[:3] + others[-1:])}
    if first.whole and first.distinct > 0.9 and len(first.present) > 1:
        fractions = not any(content.whole for content in nearby.values())
        if first.words or (fractions and len(first.present) >= 5):
            return place
        raise MicscanError(
            f"Column {names[place]!r} holds distinct whole numbers, which could be the variables' "
            f"names or a sample. Set id_column (--id-column {names[place]}), or id_column=False "
            "(--no-id-column)."
        )
    return next((other for other, content in nearby.items() if content.textual), None)


def warn_if_transposed(dataset: Dataset, corner: str, variables: str | None) -> None:
    """Warn where the labels or the shape suggest the other orientation.

    `corner` is the name of the column that labels the rows.
    """
    if variables == "columns" or dataset.samples is None:
        return
    samples, count = dataset.values.shape
    labelled = _all_match(_FEATURE_LABEL, dataset.samples) or _all_match(
        _SAMPLE_LABEL, dataset.names
    )
    if variables == "rows":
        swapped = labelled or _is(_SAMPLE, corner)
    else:
        tall = samples >= _MANY_ROWS and samples > count and not _is(_SAMPLE, corner)
        numbered = _all_match(re.compile(r"\d+"), dataset.samples)
        of_samples = _all_match(_SAMPLE_LABEL, dataset.samples)
        swapped = labelled or _is(_FEATURE, corner) or (tall and not numbered and not of_samples)
    if swapped:
        other = "columns" if variables == "rows" else "rows"
        silence = "" if variables else "; --variables columns silences this"
        warn(
            f"The table may be transposed: it was read as {count:,} variables "
            f"({some(dataset.names, 2)}) by {samples:,} samples ({some(dataset.samples, 2)}). If "
            f"its variables are in {other}, set variables='{other}' (--variables {other}){silence}."
        )


def _all_match(pattern: re.Pattern[str], labels: Sequence[object]) -> bool:
    return all(pattern.fullmatch(str(label)) for label in labels[:20])
