"""Warnings that a study's tests will say less than they seem to."""

from micscan._errors import warn
from micscan.engine.stages.preparing.study import Study

_FEW_SAMPLES = 20
_SHARE_TO_WARN, _FEWEST_TO_WARN = 0.2, 5
_DECIDED = 0.1  # the share of a variable's order from which its draw matters
_DRAWS = "adjust_draws=8 (--adjust-draws 8) averages over several draws."
_TREND_OR_DRAWS = (
    "Add trend=True (--trend), whose test draws nothing and finds many more. For other shapes, "
    + _DRAWS
)


def warn_of_one_draw(study: Study) -> None:
    """Warn, once, if every test is of the adjusted values, and one draw decides much of those."""
    if study.settings.adjust_draws > 1 or study.settings.trend:
        return
    drawn = [(part.adjusting.by_chance > _DECIDED, part) for part in study.parts if part.adjusting]
    share, part = max(
        ((own.sum() / part.usable.sum(), part) for own, part in drawn),
        key=lambda each: each[0],
        default=(0.0, study.parts[0]),
    )
    if share >= _SHARE_TO_WARN and share * len(part.present) >= _FEWEST_TO_WARN:
        where = study.in_group(part)
        test, cure = "For TICe", _TREND_OR_DRAWS
        if study.settings.compares:
            test, cure = "For the test of a difference", "To steady them, " + _DRAWS
        warn(
            f"{test}, adjusting breaks ties at random, and for about {round(share, 1):.0%} of "
            f"the variables{where} that decides much, so the pairs found depend on the seed. {cure}"
        )


def warn_of_few_samples(study: Study) -> None:
    """Warn, once, that a test on so few samples says little."""
    part = min(study.parts, key=lambda part: len(part.samples))
    if len(part.samples) < _FEW_SAMPLES:
        where = study.in_group(part)
        warn(
            f"Only {len(part.samples)} samples{where}: with fewer than {_FEW_SAMPLES}, noise alone "
            "gives a high MICe and few pairs can reach significance."
        )
