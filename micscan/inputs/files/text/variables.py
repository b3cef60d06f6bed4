"""A body's variables, each in its own type: numbers, booleans, dates or text."""

from itertools import compress

import numpy as np
import pandas as pd
import pyarrow as pa

from micscan._errors import MicscanError, warn
from micscan._limits import why_an_identifier
from micscan.inputs.files.cells import lab, strays, words
from micscan.inputs.files.cells.numbers import Kind, looks_numeric
from micscan.inputs.files.options import Reading
from micscan.inputs.files.selection import is_categorical, is_selected
from micscan.inputs.files.text.body import Body
from micscan.inputs.stored import Dataset, Notice

_SPELLINGS_NAMED = 30


def as_dataset(body: Body, reading: Reading) -> Dataset:
    """Samples by variables, whichever way the file has them."""
    in_rows = reading.variables == "rows"
    values, kinds = (body.values.T, body.kinds.T) if in_rows else (body.values, body.kinds)
    names, samples = (body.column_labels, body.row_labels)[:: -1 if in_rows else 1]
    if names is None:
        names = pd.RangeIndex(len(body.rows)) if in_rows else pd.Index(body.columns)
    variables = _Variables(body, values, kinds, in_rows)
    special, notes = {}, []
    if kinds.max(initial=0) >= Kind.PERCENT:
        wanted = is_selected(names, reading) | names.isin(reading.covariates)
        categorical = is_categorical(names, reading)
        # Only its own name makes levels of what may be numbers with a few words among them.
        numeric = wanted & ~(categorical & (reading.categorical is not True))
        phrases = variables.read_phrases(numeric, names)
        settled = lab.settle(values, kinds)
        read = variables.as_in_file((kinds >= Kind.PERCENT) & settled & wanted & ~phrases)
        notes = lab.describe(body.texts(read), body.kinds[read])
        worded = (kinds >= Kind.PERCENT).any(axis=0) & ~settled
        variables.refuse_slips(worded & numeric)
        special = variables.worded(worded, wanted, categorical, reading)
    largest = np.fmax(np.fmax.reduce(values, axis=0), -np.fmin.reduce(values, axis=0))
    for variable in np.flatnonzero((largest >= 2**53) & (largest <= 2**63)).tolist():
        exact = words.exact_integers(variables.text(variable), np.isnan(values[:, variable]))
        if exact is not None:
            special.setdefault(variable, exact)
    return Dataset(_with_columns(values, special), names, samples, tuple(map(Notice, notes)))


class _Variables:
    """A body with `values` and `kinds` as samples by variables."""

    def __init__(self, body: Body, values: np.ndarray, kinds: np.ndarray, in_rows: bool) -> None:
        self.body, self.values, self.kinds, self.in_rows = body, values, kinds, in_rows

    def as_in_file(self, array: np.ndarray) -> np.ndarray:
        return array.T if self.in_rows else array

    def text(self, variable: int) -> pa.Array:
        body = self.body
        if self.in_rows:
            return body.cells.block(body.rows[variable : variable + 1], body.columns)
        return body.cells.column(body.columns[variable], body.rows)

    def numbers(self, which: np.ndarray | slice | int) -> np.ndarray:
        """How many plain numbers each of these variables has."""
        plain = (self.kinds[:, which] < Kind.PERCENT) & ~np.isnan(self.values[:, which])
        return plain.sum(axis=0)

    def cells(self, chosen: np.ndarray) -> tuple[list[str], np.ndarray, np.ndarray]:
        """The text, the sample and the variable of each cell that a mask chooses."""
        chosen = self.as_in_file(chosen)
        samples, variables = np.nonzero(chosen)[:: -1 if self.in_rows else 1]
        return self.body.texts(chosen), samples, variables

    def read_phrases(self, numeric: np.ndarray, names: pd.Index) -> np.ndarray:
        """Make gaps of the phrases that recur among these variables' numbers. Returns where."""
        chosen = self.kinds == Kind.WORD
        mixed = chosen.any(axis=0) & numeric
        mixed[mixed] = self.numbers(mixed) > 0
        chosen &= mixed
        if mixed.any():
            texts, samples, owners = self.cells(chosen)
            chosen[samples, owners] = gaps = strays.mean_no_value(texts, owners, self.values)
            self.kinds[chosen] = Kind.ABSENT
            if phrases := list(compress(texts, gaps)):
                warn(
                    f"{strays.gaps_warning(phrases, names[chosen.any(axis=0)])} If such words are "
                    "levels, name their variable in categorical (--categorical); if not, missing "
                    "(--missing) silences this."
                )
        return chosen

    def refuse_slips(self, which: np.ndarray) -> None:
        """Stop at a few mistyped numbers, or at a sample with the only word of most variables."""
        if not which.any():
            return
        numbers = self.numbers(slice(None))
        chosen = (self.kinds == Kind.WORD) & which
        chosen &= chosen.sum(axis=0) <= np.minimum(numbers, 2 + numbers // 10)
        if not chosen.any():
            return
        texts, samples, owners = self.cells(chosen)
        others = np.bincount(owners, ~strays.are_slips(texts))[owners]
        alone = np.bincount(samples, np.bincount(owners)[owners] == 1)[samples]
        chosen[samples, owners] = (others == 0) | (alone > max(2, np.count_nonzero(numbers) / 2))
        self._refuse(self.as_in_file(chosen))

    def worded(
        self, which: np.ndarray, wanted: np.ndarray, categorical: np.ndarray, reading: Reading
    ) -> dict[int, pd.Series]:
        """These variables, which are not all numbers, with a warning of any meant to be."""
        special, doubts = {}, []
        for variable in np.flatnonzero(which).tolist():
            text = self.text(variable)
            special[variable] = column = words.convert(text, reading.missing)
            if column.dtype == object and wanted[variable]:
                # Text with too many levels is skipped, and the warning may say why it has them.
                levels = column.nunique(), column.count()
                if categorical[variable] and why_an_identifier(*levels) is None:
                    continue
                numbers = int(self.numbers(variable))
                wordy = self.kinds[:, variable] >= Kind.PERCENT
                stray = lab.is_stray(self.values[:, variable], self.kinds[:, variable])
                if numbers and strays.are_codes(text, stray):
                    continue
                if doubt := words.why_unread(text, stray if numbers else wordy, numbers):
                    cell = (doubt[0], variable)[:: -1 if self.in_rows else 1]
                    doubts.append(f"{self.body.place(*cell)}. {doubt[1]}")
        if doubts:
            count = "A variable was" if len(doubts) == 1 else f"{len(doubts):,} variables were"
            warn(f"{count} read as text, because of cells like {' And '.join(doubts[:3])}")
        return special

    def _refuse(self, stray: np.ndarray) -> None:
        if not stray.any():
            return
        body = self.body
        cells = body.texts(stray)
        how, more = "", ""
        if looks_numeric(pa.array(cells[:1]))[0]:
            how = " with the decimal mark (--decimal) of the others"
        if len(cells) > 1:
            more = (
                f" There are {len(cells):,} such cells: {strays.counted(cells, _SPELLINGS_NAMED)}."
            )
        naming = ", or name it in id_column (--id-column)" if body.row_labels is None else ""
        if body.row_labels is not None and not self.in_rows:
            naming = ", or the row in ignore_samples (--ignore-samples)"
        raise MicscanError(
            f"{body.first(stray)}, is not a number{how}.{more} Correct it, or list it in missing "
            "(--missing) if it means no value; or list the column in ignore_columns "
            f"(--ignore-columns){naming}. If the values are levels, name the variable in "
            "categorical (--categorical)."
        )


def _with_columns(values: np.ndarray, special: dict[int, pd.Series]) -> np.ndarray | pd.DataFrame:
    if not special:
        return values
    plain = np.setdiff1d(np.arange(values.shape[1]), list(special))
    frames = [pd.DataFrame(values[:, plain], columns=plain, copy=False), pd.DataFrame(special)]
    return pd.concat(frames, axis=1).sort_index(axis=1)
