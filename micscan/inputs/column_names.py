"""What the name of a column says about it."""

import re
from collections.abc import Sequence
from difflib import get_close_matches

from micscan._errors import MicscanError
from micscan.inputs.stored import some

DESCRIPTION = "Description"  # a GCT file's column, which may hold symbols or whole sentences
# These match a name in lower case with only its letters and digits left.
_SUFFIX = "(?:s|ids?|names?|no|nr|number|code|symbol|accession)?"
_SAMPLE = re.compile(
    f"(?:sample|patient|subject|participant|individual|donor|specimen|barcode|cell){_SUFFIX}"
)
_FEATURE = re.compile(
    "(?:gene|probe|probeset|transcript|feature|protein|peptide|metabolite|compound|otu|asv|taxon"
    f"|orf|entrez|entrezgene|ensembl|ensemblgene|hugo|hgnc|symbol|idref){_SUFFIX}"
)
_SYMBOL = re.compile(
    "(?:(?:external)?gene|feature|hgnc|hugo|mgi)(?:short)?(?:symbol|name)s?|symbols?|genes?"
)
# Alone these may name a measurement, such as the order of runs, but not when two tables share them.
_UNIT = re.compile(f"(?:mouse|mice|rat|animal|plant|run|library|well|case|array|key){_SUFFIX}")
_NEUTRAL = re.compile(r"ids?|index|names?|row(?:names?|id)?|unnamed0")
_CHROMOSOME = re.compile("chr|chrom|chromosome|seqnames?")
_COORDINATE = re.compile("(?:gene|tx|chrom)?(?:start|end|stop|strand|width|pos|position)")
_ENDS_IN_ID = re.compile(r"[ _.-][iI][dD]$|[a-z]I[dD]$|^#$")
_PUNCTUATION = re.compile(r"[\W_]")


def _is(name: str, *patterns: re.Pattern[str]) -> bool:
    letters = _PUNCTUATION.sub("", name.lower())
    return any(pattern.fullmatch(letters) for pattern in patterns)


def names_samples(name: str) -> bool:
    """Whether a column of this name identifies samples."""
    return _is(name, _SAMPLE)


def names_features(name: str) -> bool:
    """Whether a column of this name identifies genes or the like."""
    return _is(name, _FEATURE)


def names_symbols(name: str) -> bool:
    """Whether a column of this name holds what people call genes or the like."""
    return _is(name, _SYMBOL)


def names_identifiers(name: str) -> bool:
    """Whether a column of this name holds identifiers of any kind."""
    return _is(name, _SAMPLE, _FEATURE, _NEUTRAL) or bool(_ENDS_IN_ID.search(name))


def may_label_samples(name: str) -> bool:
    """Whether a column of this name is a likely one to match samples by."""
    return _is(name, _SAMPLE, _UNIT, _NEUTRAL) or bool(_ENDS_IN_ID.search(name))


def coordinates(names: list[str]) -> set[int]:
    """The columns of genomic coordinates. With no chromosome, "start" or "pos" is a sample."""
    if not any(_is(name, _CHROMOSOME) for name in names):
        return set()
    return {i for i, name in enumerate(names) if _is(name, _CHROMOSOME, _COORDINATE)}


def nearest(name: str, names: Sequence[str]) -> list[str]:
    """The names that the user may have meant."""
    but_for_case = [each for each in names if each.lower() == name.lower()]
    return but_for_case or get_close_matches(name, names[:50_000])


def find(name: str, names: Sequence[str], what: str) -> int:
    """The position of the name that the user gave, or an error that suggests others."""
    if name in names:
        return names.index(name)
    close = nearest(name, names)
    hint = f"Did you mean {some(close)}?" if close else f"There are: {some(names, 8) or 'none'}."
    raise MicscanError(f"There is no {what} {name!r}. {hint}")
