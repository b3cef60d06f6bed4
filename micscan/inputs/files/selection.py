"""The user's choice among a file's variables, which get unique names, and among its samples."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from micscan._errors import MicscanError, held_warnings, warn
from micscan.inputs.chunked import Chunked
from micscan.inputs.column_names import find, may_label_samples
from micscan.inputs.depth import stored_totals
from micscan.inputs.files.options import Reading
from micscan.inputs.labelling import identifiers, with_symbols
from micscan.inputs.naming import Lookup
from micscan.inputs.ranking import numeric_slabs
from micscan.inputs.stored import Dataset, some

_SELECT = "select (--select)"
_NEAR_AN_EDGE = 500  # in a wide table, numbered subjects are among so many first or last columns
_ROUNDING = 1e-8  # more than that of a sum over the most samples, as a share of it


def _unique_names(names: pd.Index) -> pd.Index:
    """TP53, TP53.1, TP53.2 and so on, passing over any such name that is already taken."""
    if names.is_unique and "" not in names:
        return names
    typed = list(map(str, names))
    taken, last_suffix, unique = set(typed), {"": 0}, []
    for name in typed:
        new = name
        if name in last_suffix:
            while new in taken:
                last_suffix[name] += 1
                new = f"{name or 'unnamed'}.{last_suffix[name]}"
            taken.add(new)
        last_suffix.setdefault(name, 0)
        unique.append(new)
    return pd.Index(unique)


def _lookup(
    typed: pd.Index, reading: Reading, labels: np.ndarray | None, var: pd.DataFrame | None
) -> Lookup:
    """A repeated name stands for all its repeats."""
    texts = typed.astype(str)
    unique = texts if (renamed := _unique_names(typed)) is typed else renamed
    with held_warnings():  # they are given when the labels are put on the table
        given = reading.labels and reading.labels(unique, var)
    spellings = [texts.tolist()] + ([] if unique is texts else [unique.tolist()])
    return Lookup(*spellings, given, labels, *identifiers(var).values(), names=spellings[-1])


def is_selected(names: pd.Index, reading: Reading) -> np.ndarray:
    """Which variables `select` and `pattern` choose, at a first look that refuses no name."""
    return _chosen(names, is_named(names, reading), reading)


def is_named(names: pd.Index, reading: Reading) -> np.ndarray:
    """Which of them `select` names."""
    named = np.zeros(len(names), bool)
    if reading.select:
        lookup = _lookup(names, reading, None, None)
        for text in reading.lists.possible(reading.select, lookup):
            named[lookup.meant(text)] = True
    return named


def _asked(dataset: Dataset, typed: pd.Index, reading: Reading) -> list[int]:
    """The positions that `select` names, in its order."""
    if not reading.select:
        return []
    lookup = _lookup(typed, reading, dataset.labels, dataset.var)
    texts = reading.lists.spelled_out(reading.select, lookup, _SELECT)
    found = [at for text in texts for at in lookup.some(text, f"There is no variable {text!r}.")]
    lookup.warn_of_several(texts, _SELECT)
    return list(dict.fromkeys(found))


def _chosen(names: pd.Index, named: np.ndarray, reading: Reading) -> np.ndarray:
    if not reading.select and reading.pattern is None:
        return np.ones(len(names), bool)
    chosen = named.copy()
    if reading.pattern is not None:
        typed = list(map(str, names))
        found = np.array([reading.pattern.search(name) is not None for name in typed])
        if not found.any():
            raise MicscanError(
                f"No variable's name matches the pattern {reading.pattern.pattern!r}. The names "
                f"are {some(typed)}. Check pattern (--pattern) and variables (--variables)."
            )
        chosen |= found
    return chosen


def is_categorical(names: pd.Index, reading: Reading) -> np.ndarray:
    """Which variables the user means as categories, should they hold text."""
    if isinstance(reading.categorical, bool):
        return np.full(len(names), reading.categorical)
    unique = _unique_names(names).astype(str)
    return unique.isin(reading.lists.possible(reading.categorical, unique))


def select(dataset: Dataset, reading: Reading) -> Dataset:
    """The chosen variables, each with a name of its own."""
    typed = dataset.names
    whole = with_symbols(replace(dataset, names=_unique_names(typed)), noted=not reading.labels)
    asked = _asked(whole, typed, reading)
    whole = replace(whole, origin=whole.origin | {"selection": reading.selection})
    reading = replace(reading, select=tuple(map(str, whole.names[asked])))
    annotated = () if dataset.annotation is None else set(map(str, dataset.annotation))
    covariates = reading.covariates
    covariates = covariates and reading.lists.possible(covariates, {*typed.tolist(), *annotated})
    beside = typed.isin([name for name in covariates if name not in annotated])
    kept = np.flatnonzero(_chosen(typed, np.isin(np.arange(len(typed)), asked), reading) & ~beside)
    if reading.most_variable is not None and reading.most_variable < len(kept):
        if isinstance(whole.values, Chunked):
            variances = _variances_of_chunks(whole, kept, reading.most_variable)
        else:
            chosen = whole if len(kept) == len(typed) else whole.subset(kept)
            variances = _variances(_with_two_classes_coded(chosen, reading))
        ranked = np.argsort(-variances, kind="stable")
        kept = kept[np.sort(ranked[: reading.most_variable])]
    note = f"Selected {len(kept):,} of the {len(typed):,} variables."
    kept = np.union1d(kept, np.flatnonzero(beside))
    if reading.in_order and reading.select:
        place = {variable: at for at, variable in enumerate(asked)}
        kept = np.array(sorted(kept.tolist(), key=lambda each: place.get(each, len(place))))
    if len(kept) < len(typed):
        whole = replace(whole, totals=stored_totals(whole), annotation=_described(whole, kept))
    dataset = whole if np.array_equal(kept, np.arange(len(typed))) else whole.subset(kept)
    dataset = _with_two_classes_coded(dataset, reading).noted(*[note] * (len(kept) < len(typed)))
    if not dataset.names.equals(typed[kept]):
        renamed = dataset.names[dataset.names.astype(str) != typed[kept].astype(str)]
        if len(renamed):
            warn(
                f"Repeated or empty variable names were made unique, and all were kept: "
                f"{some(renamed)}."
            )
    return dataset


def _described(dataset: Dataset, kept: np.ndarray) -> pd.DataFrame | None:
    """Its annotation, or else the text and labels that were not chosen, such as the subjects."""
    values = dataset.values
    if dataset.annotation is not None or isinstance(values, Chunked):
        return dataset.annotation
    frame = pd.DataFrame(values, copy=False)
    labels = np.array([dtype.kind == "O" for dtype in frame.dtypes])
    for edge in (slice(_NEAR_AN_EDGE), slice(-_NEAR_AN_EDGE, None)):
        labels[edge] |= [may_label_samples(str(name)) for name in dataset.names[edge]]
    labels[kept] = False
    described = frame.loc[:, labels].set_axis(dataset.names[labels], axis=1)
    return described.reset_index(drop=True) if labels.any() else None


def _with_two_classes_coded(dataset: Dataset, reading: Reading) -> Dataset:
    """Text with two values, such as case and control, is usable if it was asked for by name."""
    if not reading.select or not isinstance(dataset.values, pd.DataFrame):
        return dataset
    frame, notes = dataset.values.copy(deep=False), []
    for (position,), _ in (slab for slab in numeric_slabs(frame) if isinstance(slab[1], str)):
        column = frame.iloc[:, position].astype(object).map(str, na_action="ignore")
        classes = sorted(column.dropna().unique())
        if len(classes) > 2:
            classes = [label for label in classes if label.lower() != "none"]
        if len(classes) == 2 and str(name := dataset.names[position]) in reading.select:
            frame.isetitem(position, column.map({classes[0]: 0.0, classes[1]: 1.0}).astype(float))
            notes.append(f"In {name!r}, {classes[0]!r} is 0 and {classes[1]!r} is 1.")
    return replace(dataset, values=frame).noted(*notes)


def _variances(dataset: Dataset) -> np.ndarray:
    """Each variable's sample variance over its finite values; -1 where it is not numeric."""
    variances = np.full(len(dataset.names), -1.0)
    for positions, column in numeric_slabs(dataset.values):
        if not isinstance(column, str):
            finite = np.isfinite(column.values) & ~column.missing
            count = finite.sum(axis=1)
            with np.errstate(over="ignore", invalid="ignore"):
                means = column.values.sum(axis=1, where=finite) / np.maximum(count, 1)
                squares = np.square(column.values - means[:, None]).sum(axis=1, where=finite)
            variances[positions] = squares / np.maximum(count - 1, 1)
    return variances


def _variances_of_chunks(dataset: Dataset, kept: np.ndarray, most: int) -> np.ndarray:
    """Those of the `kept`, from their sums; but as above where rounding could change the `most`."""
    sums = dataset.values.sums
    count, squares = dataset.values.shape[0] - sums.gaps[kept], sums.squares[kept]
    with np.errstate(over="ignore", invalid="ignore"):
        spread = squares - sums.values[kept] ** 2 / np.maximum(count, 1)
        variances, error = np.array([spread, _ROUNDING * squares]) / np.maximum(count - 1, 1)
    unknown = ~np.isfinite(variances)
    variances[unknown], error[unknown] = 0, np.inf
    low, high = variances - error, variances + error
    near = (high >= np.sort(low)[-most]) & (low <= np.sort(high)[-most - 1]) & (error > 0)
    if near.any():
        variances[near] = _variances(dataset.subset(kept[near]))
    return np.asarray(variances)


def is_chosen(labels: Iterable[object] | None, reading: Reading) -> np.ndarray:
    """Which samples `samples` and `sample_pattern` choose, and `ignore_samples` does not drop."""
    if labels is None:
        raise MicscanError(
            "Its samples have no labels to choose them by. Name their column in id_column "
            "(--id-column)."
        )
    names = list(map(str, labels))
    return choose(names, names, np.ones(len(names), bool), reading)


def choose(
    names: Sequence[str], labels: Sequence[str], usual: np.ndarray, reading: Reading
) -> np.ndarray:
    """The same among columns, each with a name and a label, of which `usual` seem to be samples.

    Any column can be chosen by name. A pattern looks further only if it finds none of the usual.
    """

    def named(wanted: tuple[str, ...], option: str) -> np.ndarray:
        present = {*names, *labels}
        listed = set(reading.lists.spelled_out(wanted, present, option))
        for name in listed - present:
            find(name, labels, "sample")
        return np.array([a in listed or b in listed for a, b in zip(names, labels, strict=True)])

    chosen = usual
    if reading.samples or reading.sample_pattern:
        chosen = named(reading.samples, "samples (--samples)")
    if (pattern := reading.sample_pattern) is not None:
        by_label, by_name = (
            np.array([pattern.search(text) is not None for text in texts])
            for texts in (labels, names)
        )
        found = by_label & usual if (by_label & usual).any() else by_name
        if not found.any():
            raise MicscanError(
                f"No sample's label matches the pattern {pattern.pattern!r}. The labels are "
                f"{some(np.array(labels, object)[usual])}. Check sample_pattern (--sample-pattern) "
                "and variables (--variables)."
            )
        chosen = chosen | found
    chosen = chosen & ~named(reading.ignore_samples, "ignore_samples (--ignore-samples)")
    if not chosen.any():
        raise MicscanError("ignore_samples (--ignore-samples) leaves no sample. List fewer.")
    return chosen
