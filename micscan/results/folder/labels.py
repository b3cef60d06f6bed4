"""What a list of labels uses to say that a variable has none."""

import re
from statistics import median

import pyarrow as pa
import pyarrow.compute as pc

_LETTER = re.compile(r"[^\W\d_]")
_POSITIVE = re.compile(r"[^-]*[1-9]")
_FEWEST_IN_A_CLASS = 3


def without_placeholders(labels: pa.Array) -> pa.Array:
    """One table's labels, with null in place of any such as 0, -1 or ?.

    Those have no letter and are no positive number. They are labels all the same where they are
    like the others: in a numbering that starts at 0, or among classes such as clusters or strands.
    """
    counts = {each["values"]: each["counts"] for each in labels.value_counts().to_pylist()}
    counts.pop(None, None)
    wordless = {label for label in counts if not _LETTER.search(label)}
    doubted = [label for label in wordless if not _POSITIVE.match(label)]
    if 2 * (len(wordless) - 1) > len(counts) - 1:  # most of the others are wordless too
        classes = median(counts.values()) >= _FEWEST_IN_A_CLASS
        doubted = [label for label in doubted if counts[label] > 1 and not classes]
    return pc.if_else(pc.is_in(labels, pa.array(doubted, labels.type)), None, labels)
