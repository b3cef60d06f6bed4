"""Refusing covariates that would leave too little of a table."""

from micscan._errors import MicscanError, warn
from micscan.adjusting.covariates import Covariates
from micscan.adjusting.fitting.design import spline_freedom

_NEARLY_EVERY = 0.8
# Pairs take half of the degrees of freedom by themselves, and more where some are incomplete. The
# other covariates may then have a third of the rest.
_MOST_BLOCKS = 0.6


def check(covariates: Covariates, variables: int, samples: int, where: str = "") -> None:
    """Refuse covariates that would leave too little of a table. `where` names its group."""
    for column in covariates.columns:
        if not column.smooth and column.levels > _NEARLY_EVERY * samples:
            raise MicscanError(
                f"{column.name!r} has {column.levels:,} levels among {samples:,} samples{where}, "
                "nearly one for each, so no two samples are alike in it. Take it out of adjust "
                "(--adjust) or merge its levels. If it is a measurement, give it as numbers."
            )
    design = covariates.design(samples)
    used, blocks = covariates.freedom(design), design.blocks
    paired = blocks <= _MOST_BLOCKS * samples and used - blocks + 1 <= (samples - blocks) / 3
    if used > (samples - 1) / 2 and not paired:
        terms = "added levels and smooth covariates" if covariates.added else "smooth covariates"
        shares = {
            f"{blocks:,} combinations of levels": blocks - 1,
            f"{terms}, at up to {spline_freedom(samples)} for a smooth one,": design.terms,
            "components": used - design.used,
        }
        listed = "; ".join(f"{name} take {share:,}" for name, share in shares.items() if share)
        raise MicscanError(
            f"The covariates use {used:,} of the {samples - 1:,} degrees of freedom of "
            f"{samples:,} samples{where}, which is more than half: {listed}. Adjust for fewer "
            f"covariates, or merge rare levels{', or leave the group out' if where else ''}."
        )
    _check_components(covariates.components, variables, samples)


def _check_components(components: int, variables: int, samples: int) -> None:
    """Components of a few variables make those variables depend on each other."""
    if components > variables / 2:
        raise MicscanError(
            f"adjust_components (--adjust-components) is {components}, and data has only "
            f"{variables:,} usable variables. Components need many times their number: lower it."
        )
    # They leave correlations of about the root of their number over that of the variables.
    if samples * components > variables**2 / 2:
        warn(
            f"With only {variables:,} variables, taking out their own components makes unrelated "
            "pairs look dependent. Scan more variables, or drop adjust_components "
            "(--adjust-components)."
        )
