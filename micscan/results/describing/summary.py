"""A scan's facts in words, for the terminal, the notebook and the report."""

from collections.abc import Sequence
from typing import Any

from micscan.adjusting.record import Adjustment
from micscan.results.columns import TESTS
from micscan.results.describing.info import skipped_variables
from micscan.results.folder.finished import Finished
from micscan.results.folder.manifest import Aggregation, Manifest, Sampling, Subgroup

_MOST_LISTED = 12
_LONGEST_NAME = 120


def summarise(scan: Finished, digits: str = ",") -> dict[str, str]:
    """The main facts, each as one line of text. `digits` formats the counts."""
    manifest = scan.manifest
    settings, groups, given, run = manifest.settings, manifest.groups, manifest.input, manifest.run
    facts = {"Variables": f"{given.variables:{digits}}", "Samples": f"{given.samples:{digits}}"}
    if manifest.has_other:
        relation = "paired with" if settings.paired else "against"
        facts["Variables"] += f" {relation} {given.other_variables:{digits}}"
    if sources := [each for each in (given.source, given.other_source) if each and each["file"]]:
        facts["Input"] = "; ".join(
            f"{printable(each['file'])} ({each['variables']:{digits}} variables)"
            for each in sources
        )
    facts |= sampling_facts(given.sampling, digits)
    if groups is not None:
        more = [f"and {len(groups) - _MOST_LISTED:,} more"] * (len(groups) > _MOST_LISTED)
        facts["Groups"] = ", ".join([*map(printable, groups[:_MOST_LISTED]), *more])
        if given.group_columns:
            facts["Groups"] += f" (by {listed(given.group_columns)})"
    if adjustment := manifest.adjustment:
        facts["Adjusted for"] = f"{in_words(adjustment)}. Scores are of the adjusted values"
        if draws := draws_made(manifest):
            facts["Adjusted for"] += f", as means of {draws} draws"
        if manifest.keeps_input:
            facts["Adjusted for"] += ", or for ties and categories of real ones among like samples"
        if left_out := adjustment["samples_left_out"]:
            facts["Samples left out"] = f"{left_out:{digits}} (a missing covariate)"
    if skipped := len(skipped_variables(scan.variables)):
        over = " (summed over groups)" * (groups is not None)
        facts["Variables skipped"] = f"{skipped:{digits}}{over}"
    if settings.against:
        facts["Pairs asked for"] = f"{listed(settings.against)} against all"
    elif manifest.listed_pairs is not None:
        facts["Pairs asked for"] = f"a list of {manifest.listed_pairs:{digits}}"
    elif settings.paired == "name":
        facts["Pairs asked for"] = "each variable with its namesake"
    if len(run.tests) > 1:
        statistics = listed([TESTS[test].statistic for test in run.tests])
        facts["Tests"] = f"{statistics}, corrected together"
    if settings.compares:
        facts["Tested for"] = (
            f"a difference from group {printable(manifest.reference)} in trend or shape. "
            "p and q are of that difference"
        )
    facts["Pairs tested"] = f"{run.pairs_tested:{digits}}"
    if run.pairs_untested:
        facts["Pairs not tested"] = f"{run.pairs_untested:{digits}} (too few complete rows)"
    if (bound := settings.max_correlation) is not None:
        tests = " or ".join(settings.correlation_tests)
        which = f"kept by {tests} test" if tests else f"Spearman above {bound:g} in size"
        facts["Pairs too correlated"] = (
            f"{run.pairs_correlated:{digits}} ({which}; counted as tests with p = 1)"
        )
    facts["Pairs kept"] = f"{run.pairs_kept:{digits}}"
    if run.subgroup:
        facts["Samples that stand apart"] = _subgroup(run.subgroup)
    facts["Settings"] = ", ".join(
        f"{key}={value}"
        for key, value in manifest.options.items()
        if not key.startswith(("adjust", "against", "where", "aggregate_by"))
    )
    facts["Written by"] = f"micscan {manifest.version}"
    return facts


def sampling_facts(sampling: Sampling | None, digits: str = ",") -> dict[str, str]:
    """Which samples were chosen and how they were aggregated, as far as they were."""
    facts: dict[str, str] = {}
    if sampling is None:
        return facts
    if sampling["where"]:
        counts = f"{sampling['samples_chosen']:{digits}} of {sampling['samples_given']:{digits}}"
        facts["Samples chosen"] = f"{counts}, where {condition(sampling['where'])}"
    if made := sampling["aggregation"]:
        facts["Aggregated"] = (
            f"{made['samples']:{digits}} samples into {made['units']:{digits}} by "
            f"{listed(made['by'])}, as {'sums' if made['summed'] else 'means'} of {sizes(made)}"
        )
    return facts


def condition(where: dict[str, list[str]]) -> str:
    """Such as "sex is F and visit is 1 or 2"."""
    return " and ".join(
        f"{printable(name)} is {listed(values, joint='or')}" for name, values in where.items()
    )


def sizes(made: Aggregation) -> str:
    """How many samples each unit has, such as "2 to 5"."""
    return " to ".join(f"{size:,}" for size in sorted({made["fewest"], made["most"]}))


def draws_made(manifest: Manifest) -> str | None:
    """How many draws scores are means of, unless that is one."""
    draws = set(manifest.run.draws)  # a group whose draws would agree gets only one
    if len(draws) == 1:
        return None if draws == {1} else f"{max(draws):,}"
    return f"up to {manifest.settings.adjust_draws:,}"


def _subgroup(found: Subgroup) -> str:
    words = f"{len(found['samples']):,}"
    if found["group"] is not None:
        words += f" in group {printable(found['group'])}"
    if found["pairs"]:
        words += f", which account for {found['pairs']} of the best {found['of']} pairs"
    return words + f". They match the column {printable(found['column'])}" * (
        found["column"] is not None
    )


def in_words(adjustment: Adjustment) -> str:
    """What was adjusted for and how, such as "age (smooth), batch (3 levels), depth"."""
    parts = [
        f"{printable(each['name'])} "
        f"({'smooth' if each['levels'] is None else counted(each['levels'], 'level')}"
        f"{', added' * each.get('added', False)})"
        for each in adjustment["covariates"]
    ]
    if adjustment["depth"]:
        column = adjustment.get("depth_column")
        parts.append("depth" if column is None else f"depth from column {printable(column)}")
    if adjustment["components"]:
        parts.append(counted(adjustment["components"], "principal component"))
    return ", ".join(parts)


def counted(count: int, noun: str) -> str:
    """Such as "1 level" and "2 levels"."""
    return f"{count:,} {noun}" + "s" * (count != 1)


def listed(names: Sequence[Any], most: int = _MOST_LISTED, joint: str = "and") -> str:
    """Such as "a, b and c", or "a, b and 7 more"."""
    shown = [printable(name, 2 * _LONGEST_NAME) for name in names[:most]]
    *first, last = shown + [f"{len(names) - most:,} more"] * (len(names) > most)
    return f"{', '.join(first)} {joint} {last}" if first else last


def printable(name: Any, longest: int = _LONGEST_NAME) -> str:
    """A name on one short line, with control characters spelled out."""
    text = str(name)
    if not text.isprintable():
        text = "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)
    if len(text) <= longest:
        return text
    # Names such as taxonomies differ at the end, and others at the start.
    return f"{text[: longest // 2]}…{text[len(text) - (longest - 1) // 2 :]}"
