"""A scan's facts in words, for the terminal, the notebook and the report."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from micscan.results.folder import layout

_MOST_LISTED = 12
_LONGEST_NAME = 120


class Skipped(NamedTuple):
    """A variable that was left out. `group` is None in a scan without groups."""

    group: Any
    name: Any
    reason: str


def skipped_variables(info: dict[str, Any]) -> list[Skipped]:
    """`info["skipped"]` as one list."""
    by_group = {None: info["skipped"]} if info["groups"] is None else info["skipped"]
    return [Skipped(group, *item) for group, within in by_group.items() for item in within.items()]


def summarise(info: dict[str, Any], digits: str = ",") -> dict[str, str]:
    """The main facts of `Scan.info`, each as one line of text. `digits` formats the counts."""
    settings, groups = info["settings"], info["groups"]
    facts = {"Variables": f"{info['variables']:{digits}}", "Samples": f"{info['samples']:{digits}}"}
    if info["other_variables"] is not None:
        relation = "paired with" if settings["paired"] else "against"
        facts["Variables"] += f" {relation} {info['other_variables']:{digits}}"
    sources = [source for key in layout.SOURCES if (source := info[key]) and source["file"]]
    if sources:
        facts["Input"] = "; ".join(
            f"{printable(each['file'])} ({each['variables']:{digits}} variables)"
            for each in sources
        )
    if groups is not None:
        more = [f"and {len(groups) - _MOST_LISTED:,} more"] * (len(groups) > _MOST_LISTED)
        facts["Groups"] = ", ".join([*map(printable, groups[:_MOST_LISTED]), *more])
    if adjustment := info["adjustment"]:
        facts["Adjusted for"] = f"{in_words(adjustment)}. Scores are of the adjusted values"
        if "adjust_draws" in settings:
            facts["Adjusted for"] += f", as means of {settings['adjust_draws']} draws"
        if left_out := adjustment["samples_left_out"]:
            facts["Samples left out"] = f"{left_out:{digits}} (a missing covariate)"
    if skipped := len(skipped_variables(info)):
        facts["Variables skipped"] = f"{skipped:{digits}}" + " (summed over groups)" * (
            groups is not None
        )
    if "against" in settings:
        facts["Pairs asked for"] = f"{listed(settings['against'])} against all"
    elif "pairs" in settings:
        facts["Pairs asked for"] = f"a list of {settings['pairs']:{digits}}"
    elif settings["paired"] == "name":
        facts["Pairs asked for"] = "each variable with its namesake"
    if settings.get("trend"):
        facts["Tests"] = "TICe and Spearman's, corrected together"
    facts["Pairs tested"] = f"{info['pairs_tested']:{digits}}"
    if info["pairs_untested"]:
        facts["Pairs not tested"] = f"{info['pairs_untested']:{digits}} (too few complete rows)"
    if "max_correlation" in settings:
        bound = settings["max_correlation"]
        which = (
            "kept by Spearman's test" if bound == "auto" else f"Spearman above {bound:g} in size"
        )
        facts["Pairs too correlated"] = (
            f"{info['pairs_correlated']:{digits}} ({which}; counted as tests with p = 1)"
        )
    facts["Pairs kept"] = f"{info['pairs_kept']:{digits}}"
    if subgroup := info["subgroup"]:
        facts["Samples that stand apart"] = _subgroup(subgroup)
    facts["Settings"] = ", ".join(
        f"{key}={value}"
        for key, value in settings.items()
        if not key.startswith(("adjust", "against"))
    )
    facts["Written by"] = f"micscan {info['version']}"
    return facts


def _subgroup(found: dict[str, Any]) -> str:
    words = f"{len(found['samples']):,}"
    if found.get("group") is not None:
        words += f" in group {printable(found['group'])}"
    if found["pairs"]:
        words += f", which account for {found['pairs']} of the best {found['of']} pairs"
    return words + f". They match the column {printable(found['column'])}" * (
        found["column"] is not None
    )


def in_words(adjustment: dict[str, Any]) -> str:
    """What was adjusted for and how, such as "age (smooth), batch (3 levels), depth"."""
    parts = [
        f"{printable(each['name'])} "
        f"({'smooth' if each['levels'] is None else counted(each['levels'], 'level')}"
        f"{', added' * each.get('added', False)})"
        for each in adjustment["covariates"]
    ]
    if adjustment["depth"]:
        parts.append("depth")
    if adjustment["components"]:
        parts.append(counted(adjustment["components"], "principal component"))
    return ", ".join(parts)


def counted(count: int, noun: str) -> str:
    """Such as "1 level" and "2 levels"."""
    return f"{count:,} {noun}" + "s" * (count != 1)


def listed(names: Sequence[Any], most: int = _MOST_LISTED) -> str:
    """Such as "a, b and c", or "a, b and 7 more"."""
    shown = [printable(name, 2 * _LONGEST_NAME) for name in names[:most]]
    *first, last = shown + [f"{len(names) - most:,} more"] * (len(names) > most)
    return f"{', '.join(first)} and {last}" if first else last


def printable(name: Any, longest: int = _LONGEST_NAME) -> str:
    """A name on one short line, with control characters spelled out."""
    text = str(name)
    if not text.isprintable():
        text = "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)
    if len(text) <= longest:
        return text
    # Names such as taxonomies differ at the end, and others at the start.
    return f"{text[: longest // 2]}…{text[len(text) - (longest - 1) // 2 :]}"
