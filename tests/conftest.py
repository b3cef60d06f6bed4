import gc
from pathlib import Path

import pytest
from hypothesis import settings

from tests.nulls import few_shuffles

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
# Looking for doctests would run the scripts that made the fixtures.
collect_ignore = ["fixtures"]


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and right answers beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "expected").is_dir():
        pytest.skip("the real data in ../shared is absent")
    return folder


@pytest.fixture
def quick_nulls():
    """For a test that needs no precise p."""
    with few_shuffles():
        yield


@pytest.fixture(scope="module")
def quick_nulls_throughout():
    """The same for a whole file, with the scans that its tests share."""
    with few_shuffles():
        yield


@pytest.fixture
def draft_figures():
    """Figures saved at a low resolution, for a test that does not look at their pixels."""
    with pytest.importorskip("matplotlib").rc_context({"savefig.dpi": 50}):
        yield


def pytest_collection_finish():
    """Spare each collection, which statsmodels and Hypothesis force, all that was imported."""
    gc.collect()
    gc.freeze()
