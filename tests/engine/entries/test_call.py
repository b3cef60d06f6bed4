"""The one place where arguments become settings."""

import inspect
from dataclasses import fields

import pytest

import micscan
from micscan._settings import UNUSED, Settings
from micscan.cli.parser import build_parser


def test_every_setting_is_a_keyword_and_a_flag_with_its_default():
    flags = vars(build_parser().parse_args(["scan", "table.csv"]))
    usual = {field.name: field.default for field in fields(Settings)[1:]}
    for function in (micscan.all_pairs, micscan.scan):
        defaults = {name: p.default for name, p in inspect.signature(function).parameters.items()}
        assert usual.keys() <= defaults.keys() & flags.keys()
        assert Settings.checked(defaults) == Settings.checked(flags) == Settings()


def test_later_options_are_stored_only_when_in_use():
    assert Settings().as_dict().keys().isdisjoint(UNUSED)
    for used in ({"trend": True, "adjust_draws": 4}, {"max_correlation": "auto"}):
        assert Settings.checked(used).as_dict() == Settings().as_dict() | used
    assert Settings.checked({"max_correlation": 0}).as_dict()["max_correlation"] == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"trend": "yes"}, "trend must be True or False"),
        ({"max_correlation": "Auto"}, "or 'auto', not 'Auto'"),
        ({"trend": True, "max_correlation": "auto"}, "Use trend for one list"),
        ({"adjust_draws": 0, "adjust_depth": True}, "adjust_draws must be a whole number"),
        ({"adjust_draws": 8}, "nothing to adjust for. Add adjust"),
    ],
)
def test_bad_options_are_refused_before_the_input_is_read(options, message):
    with pytest.raises(micscan.MicscanError, match=message):
        micscan.all_pairs("absent.csv", **options)
