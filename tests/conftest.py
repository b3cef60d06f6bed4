from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and right answers beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "expected").is_dir():
        pytest.skip("the real data in ../shared is absent")
    return folder


@pytest.fixture
def quick_nulls(monkeypatch):
    """Nulls of few draws, for tests that need no precise p."""
    monkeypatch.setattr("micscan.significance.effort.allowance", lambda *_: 1e-6)
    monkeypatch.setattr("micscan.significance.effort._SECONDS_FOR_FIRST", 0.02)
