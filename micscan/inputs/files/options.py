"""The options for reading a file, checked once and frozen."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, Literal

from micscan._errors import MicscanError
from micscan._limits import check_shape
from micscan._settings import Categorical, Orientation, one_of, whole_number
from micscan.inputs.listing import Lists

_SEPARATOR_WORDS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_SELECTING = ("select", "pattern", "most_variable", "samples", "sample_pattern", "ignore_samples")
_CHOOSING = (*_SELECTING, "layer", "sheet")
_ALWAYS = (*_SELECTING, "variables", "categorical", "covariates", "in_order", "lists", "labels")


@dataclass(frozen=True)
class Reading:
    """The options of `read_table`, which describes them. Build it with `Reading.checked`.

    `categorical` is the scan's option. Text that it tests is not warned of, and a variable that it
    names may have words among its numbers. Variables among `covariates` are kept beside any
    selection, and `in_order` gives those of `select` in its order, and not the file's. `lists`
    reads each `@FILE`, and `labels` gives `select` any `variable_labels`, for names and a `var`.
    """

    variables: Orientation | None = None
    select: tuple[str, ...] = ()
    pattern: re.Pattern[str] | None = None
    most_variable: int | None = None
    samples: tuple[str, ...] = ()
    sample_pattern: re.Pattern[str] | None = None
    ignore_samples: tuple[str, ...] = ()
    id_column: str | Literal[False] | None = None
    ignore_columns: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()
    header_line: int | None = None
    header: bool = True
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    layer: str | None = None
    categorical: Categorical = False
    covariates: tuple[str, ...] = ()
    in_order: bool = False
    lists: Lists = field(default_factory=lambda: Lists(lambda _: []))
    labels: Callable[[Any, Any], Any] | None = None

    @classmethod
    def checked(cls, **options: Any) -> "Reading":
        given = {name: value for name, value in options.items() if value is not None}
        one_of("variables", given.get("variables"), ("columns", "rows", None))
        one_of("decimal", given.get("decimal"), (".", ",", None))
        if not isinstance(given.get("header", True), bool):
            raise MicscanError("header must be True or False. To say where it is, use header_line.")
        if "header_line" in given and not given.get("header", True):
            raise MicscanError(
                "header_line (--header-line) and header=False (--no-header) conflict."
            )
        for name, value in given.items():
            if name in ("select", "samples", "ignore_samples", "ignore_columns", "missing"):
                given[name] = _texts(name, value)
            elif name in ("most_variable", "header_line"):
                given[name] = whole_number(name, value, 1)
            elif name in ("id_column", "sheet", "layer") and value is not False:
                given[name] = str(value)
            elif name in ("pattern", "sample_pattern"):
                given[name] = _pattern(name, value)
            elif name in ("separator", "encoding"):
                given[name] = _separator(value) if name == "separator" else _encoding(value)
        return cls(**given)

    @property
    def chooses_samples(self) -> bool:
        """Whether the user has said which samples to keep or to drop."""
        return bool(self.samples or self.sample_pattern or self.ignore_samples)

    @property
    def selection(self) -> dict[str, Any]:
        """The options that choose what is read, where they were given, as JSON has them."""
        given = {name: getattr(self, name) for name in _CHOOSING if getattr(self, name)}
        return {
            name: list(self.lists.taken(value))
            if isinstance(value, tuple)
            else getattr(value, "pattern", value)
            for name, value in given.items()
        }

    def check_shape(self, rows: int, columns: int, usual: Orientation = "columns") -> None:
        """Refuse a table from its size, as the file has it, whose variables are in `usual`."""
        check_shape(*(int(rows), int(columns))[:: 1 if (self.variables or usual) == "rows" else -1])

    def only(self, kind: str, *options: str) -> None:
        """Refuse any option that this kind of file has no use for."""
        for name, value in vars(self).items():
            if name not in _ALWAYS + options and value != getattr(Reading, name):
                flag = "no-header" if name == "header" else name.replace("_", "-")
                raise MicscanError(f"{name} (--{flag}) does not apply to {kind}. Leave it out.")


def _texts(name: str, value: Any) -> tuple[str, ...]:
    several = isinstance(value, Iterable) and not isinstance(value, str)
    texts = tuple(map(str, value)) if several else (str(value),)
    if name in ("select", "samples") and not texts:
        raise MicscanError(f"{name} is empty. Name some, or leave it out to keep all.")
    return texts


def _pattern(name: str, value: Any) -> re.Pattern[str]:
    try:
        return re.compile(value)
    except (re.error, TypeError) as error:
        raise MicscanError(
            f"{name} (--{name.replace('_', '-')}) must be a regular expression, such as '^HLA-', "
            f"and {value!r} is not: {error}."
        ) from error


def _separator(value: Any) -> str:
    mark = _SEPARATOR_WORDS.get(value, value) if isinstance(value, str) else ""
    if len(mark) != 1 or not mark.isascii() or mark.isalnum() or mark in '"\r\n':
        raise MicscanError(
            f"separator (--separator) must be a punctuation mark, 'tab' or 'space', not {value!r}."
        )
    return mark


def _encoding(value: Any) -> str:
    try:
        "".encode(value)
    except (LookupError, TypeError) as error:
        raise MicscanError(
            f"encoding (--encoding) must be a name such as 'utf-8' or 'cp1251', not {value!r}."
        ) from error
    return value
