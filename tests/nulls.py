"""Nulls of few shuffles, for tests that need no precise p."""

from unittest import mock


def few_shuffles():
    """A context in which each of a scan's budgets for nulls is a small part of the usual."""
    return mock.patch.multiple(
        "micscan.significance.effort",
        allowance=lambda *_: 1e-6,
        _SECONDS_FOR_FIRST=0.005,
        _SECONDS_FOR_CALLS=0.005,
    )
