"""A scan's methods as a paragraph for a paper. It says only what the manifest knows."""

from collections import Counter
from collections.abc import Iterator

from micscan.results.columns import TESTS
from micscan.results.describing.info import skipped_variables
from micscan.results.describing.summary import (
    condition,
    counted,
    draws_made,
    listed,
    printable,
    sizes,
)
from micscan.results.folder.finished import Finished
from micscan.results.folder.manifest import Manifest, Source

# By how the paragraph cites them.
_REFERENCES = {
    "Albanese et al. 2018": "Albanese D, Riccadonna S, Donati C, Franceschi P (2018). A practical "
    "tool for maximal information coefficient analysis. GigaScience 7(4):giy032.",
    "Benjamini and Hochberg 1995": "Benjamini Y, Hochberg Y (1995). Controlling the false "
    "discovery rate: a practical and powerful approach to multiple testing. Journal of the Royal "
    "Statistical Society B 57(1):289-300.",
    "Benjamini and Yekutieli 2001": "Benjamini Y, Yekutieli D (2001). The control of the false "
    "discovery rate in multiple testing under dependency. Annals of Statistics 29:1165-1188.",
    "Holm 1979": "Holm S (1979). A simple sequentially rejective multiple test procedure. "
    "Scandinavian Journal of Statistics 6(2):65-70.",
    "Liu et al. 2017": "Liu Q, Shepherd BE, Li C, Harrell FE (2017). Modeling continuous response "
    "variables using ordinal regression. Statistics in Medicine 36(27):4316-4335.",
    "Simes 1986": "Simes RJ (1986). An improved Bonferroni procedure for multiple tests of "
    "significance. Biometrika 73(3):751-754.",
    "Reshef et al. 2016": "Reshef YA, Reshef DN, Finucane HK, Sabeti PC, Mitzenmacher M (2016). "
    "Measuring dependence powerfully and equitably. Journal of Machine Learning Research "
    "17(211):1-63.",
    "Storey and Tibshirani 2003": "Storey JD, Tibshirani R (2003). Statistical significance for "
    "genomewide studies. Proceedings of the National Academy of Sciences 100:9440-9445.",
}
# The procedure, and what its level bounds.
_CORRECTIONS = {
    "bh": (
        "the Benjamini-Hochberg procedure (Benjamini and Hochberg 1995)",
        "false discovery rate",
    ),
    "by": (
        "the Benjamini-Yekutieli procedure (Benjamini and Yekutieli 2001)",
        "false discovery rate",
    ),
    "storey": ("Storey's q-values (Storey and Tibshirani 2003)", "false discovery rate"),
    "holm": ("Holm's procedure (Holm 1979)", "family-wise error rate"),
    "bonferroni": ("Bonferroni's method", "family-wise error rate"),
}


def methods(scan: Finished) -> str:
    """The paragraph on one line, then a heading and a line for each work that it cites."""
    manifest = scan.manifest
    sentences = [*_input(manifest), *_sampling(manifest), *_samples(manifest), *_skipped(scan)]
    for part in (_adjusting, _pairs, _statistic, _test, _counts):
        sentences += part(manifest)
    paragraph = " ".join(sentences)
    cited = [entry for citation, entry in _REFERENCES.items() if citation in paragraph]
    return "\n".join([paragraph, "", "References", *sorted(cited)])


def _input(manifest: Manifest) -> Iterator[str]:
    given = manifest.input
    tables = _table(given.variables, given.source)
    if given.other_variables is not None:
        tables += f" and a second table of {_table(given.other_variables, given.other_source)}"
    compares = manifest.settings.compares
    what = "relationships that differ between groups" if compares else "dependence of any shape"
    yield f"With micscan {manifest.version}, we scanned {tables} for {what}."


def _table(variables: int, source: Source | None) -> str:
    words = counted(variables, "variable")
    if source is None:
        return words
    chosen, file = source["selection"] or {}, source["file"]
    parts = [f"{key} {printable(chosen[key])}" for key in ("sheet", "layer") if key in chosen]
    words += f" of {printable(file)}" * bool(file) + f" ({', '.join(parts)})" * bool(parts)
    if source["variables"] in (None, variables):
        return words
    ways = ["by name"] * bool(chosen.get("select"))
    ways += [f"by the pattern '{chosen.get('pattern')}'"] * ("pattern" in chosen)
    ways = [" or ".join(ways)] * bool(ways) + ["by highest variance"] * ("most_variable" in chosen)
    return (
        f"{words} (selected from {source['variables']:,}{' ' * bool(ways)}{', then '.join(ways)})"
    )


def _sampling(manifest: Manifest) -> Iterator[str]:
    if (sampling := manifest.input.sampling) is None:
        return
    if sampling["where"]:
        yield (
            f"Of {counted(sampling['samples_given'], 'sample')}, we took the "
            f"{sampling['samples_chosen']:,} in which {condition(sampling['where'])}."
        )
    if made := sampling["aggregation"]:
        by = "combination of " * (len(made["by"]) > 1) + listed(made["by"])
        how = "summing their counts" if made["summed"] else "averaging their values"
        how += " (and averaging the second table)" * (made["summed"] and manifest.has_other)
        yield (
            f"We aggregated {counted(made['samples'], 'sample')} into {made['units']:,}, one for "
            f"each {by} ({sizes(made)} in each), by {how}."
        )
        if lacking := sampling["samples_chosen"] - made["samples"]:
            yield f"Another {lacking:,} lacked a value that this needed, and took no part."


def _samples(manifest: Manifest) -> Iterator[str]:
    words = f"The analysis used {counted(manifest.input.samples, 'sample')}"
    source = manifest.input.source
    chosen = (source["selection"] if source else None) or {}
    if "samples" in chosen or "sample_pattern" in chosen:
        words += ", chosen by name"
    if ignored := chosen.get("ignore_samples"):
        words += f", after leaving out {listed(ignored)}"
    if (groups := manifest.groups) is not None:
        words += f", in {counted(len(groups), 'group')}"
        if columns := manifest.input.group_columns:
            words += f" by {listed(columns)}"
        words += f" ({listed(groups)}), each "
        words += "prepared alone" if manifest.settings.compares else "analysed alone"
    yield f"{words}."


def _skipped(scan: Finished) -> Iterator[str]:
    variables = skipped_variables(scan.variables)
    if skipped := Counter(each.reason.partition(":")[0] for each in variables):
        reasons = "; ".join(f"{why}: {count:,}" for why, count in skipped.most_common(3))
        over = ", summed over the groups" * (scan.manifest.groups is not None)
        reasons += "; and others" * (len(skipped) > 3)
        yield f"We left out {counted(skipped.total(), 'variable')} as unusable{over} ({reasons})."


def _adjusting(manifest: Manifest) -> Iterator[str]:
    if not (adjustment := manifest.adjustment):
        return
    terms = [
        f"{printable(each['name'])} "
        f"({'as a smooth curve' if each['levels'] is None else counted(each['levels'], 'level')}"
        f"{', additive' * each.get('added', False)})"
        for each in adjustment["covariates"]
    ]
    if adjustment["depth"]:
        first = ", in the first table only" * (manifest.has_other)
        column = adjustment.get("depth_column")
        known = "" if column is None else f" as given in the column {printable(column)}"
        size = f"total count{known}"
        if manifest.run.median_ratios:
            size = "median ratio of counts, as a few variables dominated its total"
        terms.append(f"depth (each sample's {size}, by a negative binomial model{first})")
    if count := adjustment["components"]:
        terms.append(f"{counted(count, 'leading principal component')} of the normal scores")
    adjusted = f"Each variable was adjusted for {listed(terms, len(terms))}"
    if manifest.keeps_input:
        yield (
            f"{adjusted}. Each value became its quantile among like samples, under a model that "
            f"{'otherwise ' * adjustment['depth']}is an ordered probit (Liu et al. 2017). "
            "Spearman's coefficient is the correlation of residuals from those quantiles. For TICe"
            f"{', the test of a difference' * manifest.settings.compares} and MICe, each "
            "variable's values were put in the order of its quantiles, with ties "
            "broken at random. Pairs with categories or heavy ties were also scored within strata "
            "of like samples, and got the larger MICe."
        )
    else:
        yield (
            f"{adjusted}, by reordering its values to follow the residuals of its normal scores, "
            "with ties broken at random."
        )
    if draws := draws_made(manifest):
        yield f"Adjusting was repeated {draws} times, and scores are means over these draws."
    if left_out := adjustment["samples_left_out"]:
        yield f"A further {counted(left_out, 'sample')} lacked a covariate and took no part."


def _pairs(manifest: Manifest) -> Iterator[str]:
    settings = manifest.settings
    if settings.paired:
        partner = "its namesake" if settings.paired == "name" else "the one at its position"
        which = f"each variable with {partner} in the second table"
    elif manifest.listed_pairs is not None:
        which = f"a given list of {counted(manifest.listed_pairs, 'pair')}"
    elif settings.against:
        which = f"{listed(settings.against)} against every other variable"
    elif manifest.has_other:
        which = "each variable of the first table against each of the second"
    else:
        which = "all pairs of variables"
    yield f"We examined {which}, using the samples in which both were present."


def _statistic(manifest: Manifest) -> Iterator[str]:
    resolution = manifest.settings.resolution
    if resolution.max_cells is not None:
        grids = f"{resolution.max_cells:,} cells,"
    elif resolution.alpha == "auto":
        grids = "n^alpha cells for n samples, alpha being set by n (Albanese et al. 2018),"
    else:
        grids = f"n^{resolution.alpha:g} cells for n samples,"
    yield (
        "The total and the maximal information coefficients, TICe and MICe (Reshef et al. 2016), "
        f"were computed over grids of at most {grids} with the clump factor c = {resolution.c}."
    )
    if categorical := manifest.settings.categorical:
        which = "Any variable of text or levels" if categorical is True else listed(categorical)
        yield f"{which} counted as categorical, with unordered levels."
        if manifest.format_version >= 4:
            yield (
                "Only a category of two levels had a Spearman coefficient, for which the later "
                "level in sorted order was the higher."
            )


def _test(manifest: Manifest) -> Iterator[str]:
    settings = manifest.settings
    shrunk = ", allowing for the degrees of freedom used in adjusting" * bool(manifest.adjustment)
    if settings.compares:
        yield (
            "Each pair's relationship in each other group was tested for a difference from that in "
            f"group {printable(manifest.reference)}{shrunk}. The trend was compared by Fisher's z "
            "on the correlation of the ranks, and the shape by the three correlations that involve "
            "their second orthonormal polynomial, with variances from fourth moments and "
            "allowing for unequal ties. A weighted Bonferroni rule joined these tests, with 85% "
            "of the level for the trend. Samples were taken as independent."
        )
    else:
        yield (
            "Independence was tested by TICe, against null distributions from permutations of "
            f"pairs with like sample size and ties (seed {settings.seed}){shrunk}; p-values beyond "
            "the reach of the permutations are conservative extrapolations."
        )
    if others := [TESTS[test].method for test in manifest.run.tests[1:]]:
        yield (
            f"Each pair was also given {listed(others)}, and its {'two ' * (len(others) == 1)}"
            "p-values were combined by Simes's rule (Simes 1986)."
        )
    if (bound := settings.max_correlation) is not None:
        tests = " or ".join(settings.correlation_tests)
        which = (
            f"that a test of {tests} coefficient alone would have kept"
            if tests
            else f"with a Spearman coefficient above {bound:g} in size"
        )
        which += f" ({manifest.run.pairs_correlated:,})"
        yield f"Pairs {which} were not scored, and counted as tests with p = 1."
    if settings.correction == "none":
        yield "P-values were not corrected for the number of pairs."
    else:
        within = " within each group" * (manifest.groups is not None)
        procedure = _CORRECTIONS[settings.correction][0]
        yield f"P-values were corrected for all pairs tested{within} by {procedure}."


def _counts(manifest: Manifest) -> Iterator[str]:
    settings, rules = manifest.settings, []
    if (level := settings.fdr) is not None:
        corrected = _CORRECTIONS.get(settings.correction)
        rules.append(f"at a {corrected[1]} of {level:g}" if corrected else f"at p <= {level:g}")
    if settings.min_mic:
        either = " in either group" * settings.compares
        rules.append(f"with MICe of at least {settings.min_mic:g}{either}")
    rule = " and ".join(rules) + ", whatever their p-values" * (level is None)
    tested = counted(manifest.run.pairs_tested, "pair")
    yield (
        f"Of {tested} tested, we kept {manifest.run.pairs_kept:,}"
        f"{' ' * bool(rules)}{rule}. "
        f"MICe measures their strength{' in each group' * settings.compares}."
    )
    if untested := manifest.run.pairs_untested:
        few = "too few" if settings.min_samples is None else f"under {settings.min_samples:,}"
        pairs = counted(untested, "pair")
        yield f"Another {pairs} had {few} samples in common for a test."
