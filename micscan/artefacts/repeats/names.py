"""What a column's name, or a label such as donor3, says of whether it labels subjects."""

import re
from enum import IntEnum


class Role(IntEnum):
    """From the likeliest to label subjects to the least."""

    SUBJECT = 0
    UNIT = 1  # sampled as a subject is, and may hold subjects or be part of one
    UNKNOWN = 2
    BATCH = 3  # an ordinary factor if it has few levels, unless a trait never varies within one
    FACTOR = 4  # what a study compares or allows for, and does not sample


# Words with a regular plural, by which a warning can count the subjects.
_NOUNS = "subject|donor|patient|participant|individual|volunteer|animal|infant|plant"
_SUBJECTS = f"{_NOUNS}|u?subj|indiv|ind|person|child|mouse|rat|host|pat|pt|pid|eid|mrn|seqn|case"
_UNITS = "sample|biosample|specimen|biopsy|ident|line|family|household|twin|litter|cage|id"
_BATCHES = "batch|plate|run|lane|chip|site|cent(?:er|re)|cohort|study|dataset|group"
_FACTORS = (
    "sex|gender|age|race|ethnicity|tissue|organ|region|type|celltype|subtype|class|state|phase"
    "|cluster|leiden|louvain|kmeans|snn|res|annotation|diagnosis|disease|status|stage|grade"
    "|condition|treatment|arm|drug|dose|diet|genotype|time|timepoint|visit|hour|day|week|month|year"
)
_QUALIFIER = "(?:(?:host|study|source|orig|original|unique|biological|cell)_)?"
_ID = "_?(?:ids?|identifier|no|nr|num|number|name|code|label|key|barcode)"


def _naming(words: str) -> re.Pattern[str]:
    """As in donor, study_donor and any_donor_id, but not in sugar_per_donor."""
    return re.compile(f"^{_QUALIFIER}({words})s?$|(?:^|_)({words}){_ID}$")


_ROLES = (
    (_naming(_SUBJECTS), Role.SUBJECT),
    (re.compile(f"(?:^|_)(?:{_FACTORS})s?(?:_|$)"), Role.FACTOR),
    (re.compile(f"(?:^|_)(?:{_BATCHES})(?:{_ID})?$"), Role.BATCH),
    (_naming(_UNITS), Role.UNIT),
)
_NOUN = _naming(_NOUNS)


def _words(name: object) -> str:
    """In lower case with one underscore between words: patientID is patient_id."""
    return "_".join(re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", str(name)).lower()))


def role_of(name: object) -> Role:
    words = _words(name)
    return next((role for pattern, role in _ROLES if pattern.search(words)), Role.UNKNOWN)


def plural_of(name: object) -> str:
    """What to call the levels of a column that labels subjects."""
    found = _NOUN.search(_words(name))
    return f"{found[1] or found[2]}s" if found else "subjects"
