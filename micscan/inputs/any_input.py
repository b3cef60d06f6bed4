"""The one way in: whatever the user passed, as a `Table`."""

import os
from dataclasses import replace
from typing import Any

import pandas as pd

from micscan._errors import MicscanError, warn
from micscan._settings import Categorical, Orientation, one_of
from micscan.inputs import labelling
from micscan.inputs.containers.frames import from_container, is_instance
from micscan.inputs.depth import from_attribute
from micscan.inputs.files.known import GLANCE
from micscan.inputs.files.matrices.anndata_store import var_in_memory
from micscan.inputs.files.options import Reading
from micscan.inputs.not_samples.evidence import screen
from micscan.inputs.not_samples.formats import counters
from micscan.inputs.not_samples.long_form import why_long
from micscan.inputs.orientation import warn_if_transposed
from micscan.inputs.ranking import encode
from micscan.inputs.stored import Notice, some
from micscan.inputs.table import Table


def load(
    data: Any, variables: Orientation | None = None, categorical: Categorical = False
) -> Table:
    """Any container or path as a `Table`. A Series or a 1-D array is one variable."""
    one_of("variables", variables, ("columns", "rows", None))
    if isinstance(data, Table):
        return data
    if isinstance(data, str | os.PathLike):
        from micscan.inputs.files.dispatch import read_encoded

        table = read_encoded(data, Reading(variables, categorical=categorical))
        if notices := [note for note in table.notes if isinstance(note, Notice)]:
            warn(f"{os.fspath(data)}: {' '.join(notices)}")
        return table
    dataset = from_container(data, variables)
    if dataset.names.has_duplicates:
        repeated = dataset.names[dataset.names.duplicated()].unique()
        raise MicscanError(
            f"The table has duplicate variable names: {some(repeated)}. Rename or drop the "
            "repeats (in an AnnData, with var_names_make_unique)."
        )
    warn_if_transposed(dataset, None, variables)
    frame, names = dataset.values, list(map(str, dataset.names[:100]))
    may_be_long = variables is None and isinstance(frame, pd.DataFrame)
    glance = None if categorical else lambda i: frame.iloc[:: len(frame) // GLANCE + 1, i]
    if may_be_long and (cure := why_long(names, lambda i: frame.iloc[:, i], glance)):
        warn(cure)
    if found := counters(dataset.names):
        warn(f"{some(dataset.names[found[1]])} are {found[0]}'s counts of other reads. Drop them.")
    mixed = variables == "rows" and dataset.samples is not None and dataset.annotation is None
    screen(dataset, None, mixed)
    attrs = data.attrs if isinstance(data, pd.DataFrame) else {}
    if "labels" in attrs:
        dataset = labelling.from_attribute(attrs["labels"], dataset)
    elif is_instance(data, "anndata", "AnnData", "Raw") and variables != "rows":
        dataset = labelling.with_symbols(replace(dataset, var=var_in_memory(data)))
    table = encode(dataset)
    # A frame keeps its attrs through any change, and only its shape can show one.
    origin = dict(attrs["origin"]) if isinstance(attrs.get("origin"), dict) else {}
    origin = origin if origin.pop("shape", None) == list(dataset.values.shape) else {}
    return replace(table, totals=from_attribute(attrs.get("totals"), table), origin=origin)
