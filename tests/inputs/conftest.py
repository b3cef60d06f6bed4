import warnings

import pytest

from micscan import MicscanWarning, read_table


@pytest.fixture(autouse=True)
def _no_unexpected_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("error", MicscanWarning)
        warnings.simplefilter("error", RuntimeWarning)
        yield


@pytest.fixture
def write(tmp_path):
    """Save text or bytes, and give the path."""

    def write(content, name="table.txt"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def read(write):
    """Read text or bytes as a file."""
    return lambda content, **options: read_table(write(content), **options)
