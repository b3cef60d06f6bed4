"""A table's groups, by the two steps that a scan takes."""

import pandas as pd

from micscan.inputs.samples.groups import groups_of, members


def split(table, groups, sample_column=None):
    """Each label, in order of first appearance among the samples, with its samples' positions."""
    samples = pd.RangeIndex(table.codes.shape[1]) if table.samples is None else table.samples
    return members(groups_of(table, groups, sample_column), samples)
