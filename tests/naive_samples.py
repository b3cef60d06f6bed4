"""Choosing and aggregating samples with pandas alone. It imports nothing from the package."""

import pandas as pd


def chosen(sheet, where):
    """Whether each row has one of the values in every column."""
    return sheet[list(where)].isin(where).all(axis=1)


def _by(frame, sheet, columns):
    return frame.groupby(sheet[columns].astype(str).agg("/".join, axis=1), sort=False)


def means(frame, sheet, columns):
    """Over the values that are present, labelled as in "p1/gut"."""
    return _by(frame, sheet, columns).mean()


def sums(frame, sheet, columns):
    """Missing wherever one of the values is."""
    return _by(frame, sheet, columns).sum().mask(_by(frame.isna(), sheet, columns).any())


def sheet_of_units(sheet, columns):
    """Numbers averaged, and the text that no unit has two values of."""
    numbers, text = sheet.select_dtypes("number"), sheet.select_dtypes(exclude="number")
    each = _by(text, sheet, columns)
    steady = each.first().loc[:, (each.nunique() <= 1).all()]
    return pd.concat([means(numbers, sheet, columns), steady], axis=1)
