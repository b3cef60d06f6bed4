"""The tests that a scan has."""

from micscan._settings import Settings
from micscan.engine.stages.testing.difference import Difference
from micscan.engine.stages.testing.pair_test import PairTest
from micscan.engine.stages.testing.tic import Tic
from micscan.engine.stages.testing.trend import Trend

_TESTS = (Tic(), Trend(), Difference())


def tests_for(settings: Settings) -> list[PairTest]:
    return [test for test in _TESTS if test.is_wanted(settings)]
