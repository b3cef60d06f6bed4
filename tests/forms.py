"""Small tables, held and read as large ones are."""


def hold_as(monkeypatch, *, sparse):
    """Give every table's codes one form, and work on a few entries at a time."""
    monkeypatch.setattr("micscan.inputs.forms.FEWEST_CELLS", 0 if sparse else float("inf"))
    monkeypatch.setattr("micscan.inputs.forms._MOST_SHARE", float("inf"))
    monkeypatch.setattr("micscan.inputs.entries._RUN_ENTRIES", 100)
    for name in ("_BLOCK_ENTRIES", "_BLOCK_CELLS", "_ENTRIES_READ_ONCE"):
        monkeypatch.setattr(f"micscan.inputs.chunked.{name}", 100)


def store_as_sparse(monkeypatch):
    """Digest and store every table by its uncommon cells, a few at a time."""
    for name, value in {"_FEWEST_CELLS": 0, "_MOST_UNCOMMON": 1, "_RUN_ENTRIES": 100}.items():
        monkeypatch.setattr(f"micscan.inputs.uncommon.{name}", value)
