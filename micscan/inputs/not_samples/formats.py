"""What programs write beside their samples: the names of annotation, and one row a format.

Names are compared in lower case, with each mark that is not a letter or a digit as a space. So
`Protein.Group` is "protein group", and a table that has been through R is recognised too.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from micscan._settings import Orientation
from micscan.inputs.column_names import coordinates, names_identifiers, names_samples

_END = 150
_MARK = re.compile(r"[^\w\n]|_")
# Columns of numbers that resemble a sample's, so they need other annotation to confirm the name.
LOOKALIKES = re.compile(
    "ave ?expr|base ?mean.*|log ?cpm|reference ?intensity|ref ?d?int.*|(?:average|stdev) .+"
    "|maxint|chr|chrom|chromosome.*|seqnames?"
)
# Names that only support what the values say. Text needs no name.
_ANNOTATION = re.compile(
    rf"{LOOKALIKES.pattern}|(?:\w+ ?)?length|(?:start|end|stop) ?(?:position|pos|bp)|strand|gorder"
    "|(?:gene|transcript(?:ion)?) (?:start|end|count|version).*|.*gc ?content|.*tax(?:on.*)? ?id"
    "|(?:ensembl|entrez|refseq|hgnc|mgi|uniprot)(?:gene)?(?: .*)?|description|g?weight|padj|fdr"
    "|(?:unshrunk )?log2? ?(?:fc|fold ?change).*|fold(?: ?change)?|lfcse|t?stat|basevar|dispersion"
    "|(?:(?:f |adj )?[pqs] ?val(?:ue)?|coef|res|results)(?: .*)?|maxcooks|anova|fwer|lr|[bft]"
    "|(?:row |pep|neutral |reference )?(?:m ?z|mass|rt|retention time)(?:med|min|max| .*)?|time|ccs"
    "|(?:precursor )?charge|npeaks|ms level|pcgroup|(?:feature|peak)idx|fill|s n average|ci [lr]"
    "|mol ?weight.*|.*coverage|unique ?peptides|n .*sequences|proteotypic|number ?psm|max ?pep.*"
)
MEASURE = re.compile(
    r"(?i)(?<![a-z])(?:counts?|tpm|[fr]pkm|cpm|numreads|intensity|ibaq|area|height|abundance"
    r"|length|coverage|peptides|num|frac(?:tion)?|percent|p.?val(?:ue)?)(?![a-z])"
)


def spaced(names: Sequence[str]) -> list[str]:
    """With marks as spaces, so that each name keeps its length."""
    return _MARK.sub(" ", "\n".join(name.replace("\n", " ") for name in names)).split("\n")


def plain_names(names: Sequence[str]) -> list[str]:
    """The names as this module spells them."""
    return [" ".join(name.lower().split()) for name in spaced(names)]


def ends(names: Sequence[str]) -> tuple[list[int], list[str]]:
    """The places near either end, where whatever is no sample stands; and the names there."""
    places = [*range(len(names))[:_END], *range(len(names))[_END:][-_END:]]
    return places, [names[place] for place in places]


def named_as_annotation(names: list[str], shortest: int = 1) -> np.ndarray:
    """Which columns have names that describe variables. Under 3 letters, they may be initials."""
    named, (places, names) = np.zeros(len(names), bool), ends(names)
    located = coordinates(names)
    for i, (name, plain) in enumerate(zip(names, plain_names(names), strict=True)):
        known = i in located or (names_identifiers(name) and not names_samples(name))
        named[places[i]] = len(name) >= shortest and (known or bool(_ANNOTATION.fullmatch(plain)))
    return named


class Format(NamedTuple):
    """How to recognise a table from its header, and what its values cannot say.

    A pattern's alternatives, between bars, are best first.
    """

    kind: str
    signs: tuple[str, ...] = ()  # patterns that each match a name of the header
    identifier: str = ""  # for the column that labels the rows, if it is not found as usual
    # Where each sample has several columns: patterns that capture its label. The columns of the
    # first that occurs hold the data, and the format needs one to occur.
    blocks: tuple[str, ...] = ()
    fixed: str | None = None  # for the annotation of a program that writes only that and samples
    leading: bool = False  # its columns may have any name, so only those after them are samples
    missing: tuple[str, ...] = ()
    variables: Orientation = "rows"
    flags: tuple[str, str, str] = ("", "", "")  # for columns and cells that mark a row, and as what
    constant: str = ""  # a column that has one value in a single table
    note: str = ""
    refusal: str = ""  # why the table cannot be scanned; it is given the columns of the signs


ONE_SAMPLE = "It holds one sample. Merge the samples' files into a table with a column for each."
LONG = (
    "It is a long table, with a row for each sample and variable. Pivot it to one row a sample, "
    "in pandas with: frame.pivot_table(index={!r}, columns={!r}, values={!r})"
)

# fmt: off
_MAXQUANT = Format(
    "a MaxQuant table", ("majority protein ids|leading razor protein|localization prob",),
    "protein ids|majority protein ids|sequence|id",
    ("lfq intensity (.+)", r"reporter intensity corrected (\d+ .+)",
     "reporter intensity corrected (.+)", r"intensity (?!.*  \d$)(.+)"), missing=("0",),
    flags=("reverse|.*contaminant|only identified by site", r"\+",
           "reverse, contaminant or only identified by site"))
_OWN = "(?!combined |reference )(.*)(?<!unique)(?<!total)(?<!razor)"
_FRAGPIPE = Format(
    "a FragPipe table",
    ("protein", "protein probability|combined total peptides|protein length|entry name"),
    "modified sequence|peptide sequence|protein",
    (*(f"(.+) max ?lfq {kind}intensity" for kind in ("", "razor ", "total ")),
     "(.+) razor intensity", f"{_OWN} intensity", "(.+) total intensity"), missing=("0",))
_COUNTS = "(?:expected count|numreads|est counts|(?:raw |read )?counts?)"
RSEM = Format(
    "a Salmon or RSEM gene table",
    ("gene id|transcript id|tx|name", "transcript id ?s|effective ?length"),
    blocks=(f"(.+) {_COUNTS}", f"{_COUNTS} (.+)", "(.+) tpm", "tpm (.+)"))
_GROUPS = "pg proteingroups|pg proteinaccessions|pg genes|eg precursorid|pep strippedsequence"

FORMATS = (
    Format("featureCounts output", ("geneid", "chr", "start", "end", "strand", "length"), "geneid",
           fixed="chr|start|end|strand|length"),
    Format("Salmon output", ("effectivelength", "tpm", "numreads"), refusal=ONE_SAMPLE),
    Format("RSEM output", ("effective length", "expected count", "tpm"), refusal=ONE_SAMPLE),
    Format("kallisto output", ("eff length", "est counts", "tpm"), refusal=ONE_SAMPLE),
    Format("STAR counts", ("unstranded", "stranded first"), refusal=ONE_SAMPLE),
    Format("a tximport table", ("countsfromabundance",), "", ("counts (.+)", "abundance (.+)")),
    RSEM,
    Format(RSEM.kind, ("gene id", "transcript id ?s|gene name|tx")),
    Format("DESeq2 results", ("basemean", "log2foldchange")),
    Format("edgeR results", ("logcpm", "pvalue|fdr")),
    Format("limma results", ("logfc", "aveexpr", "p value|adj p val")),
    Format("limma results", ("aveexpr|coef(?: .+)?", "(?:f )?p value.*|adj p val"), leading=True),
    Format("a BioMart table", (r"ensembl \w+ id.*|\w+ stable id.*|hgnc symbol", "start position"
           "|.*(?:gene|chromosome|scaffold|transcript) (?:name|(?:bio)?type|start bp|length)"
           "|entrezgene id")),
    Format("a cBioPortal table", ("hugo symbol|gene symbol", "entrez gene id|locus id")),
    Format("MaxQuant evidence", ("raw file", "modified sequence", "intensity"), refusal=LONG),
    _MAXQUANT._replace(
        kind="a MaxQuant table with SILAC",
        signs=(*_MAXQUANT.signs, "intensity l|ratio h l", "intensity h|ratio h l"),
        blocks=("lfq intensity ([lmh] .+)", r"intensity (?!.*  \d$)([lmh] .+)",
                "intensity ([lmh])")),
    _MAXQUANT,
    _FRAGPIPE,
    _FRAGPIPE._replace(blocks=(f"{_OWN} spectral count",), missing=()),
    Format("a FragPipe TMT report", ("index", "referenceintensity"), "index"),
    Format("a Proteome Discoverer table", ("accession|.*sequence", "abundances? .+"),
           "annotated sequence|accession|sequence",
           ("abundances +normalized +(.+)", r"abundance +(f?\d.*)", "abundances +scaled +(.+)",
            "abundances +grouped +(?! |cv|count|standard)(.+)")),
    Format("a DIA-NN main report",
           ("run", "protein group", "pg maxlfq|precursor quantity", "precursor id"), refusal=LONG),
    Format("a DIA-NN matrix", ("protein group|genes", "first protein description|n .*sequences"
           "|precursor id"), "precursor id|protein group|genes"),
    Format("a Spectronaut report", ("r filename", _GROUPS, r"pg quantity|.*quantity.*|f peakarea"),
           refusal=LONG),
    Format("a Spectronaut pivot report", (_GROUPS,), f"eg precursorid|pep .*sequence|{_GROUPS}",
           tuple(rf"(?: \d+ +)?(.+) {x}quantity.*" for x in ("eg total", "pep ", "pg ", "pg ms2"))),
    Format("an Olink export", ("sample ?id", "olink ?id|assay", "npx"), refusal=LONG),
    Format("Olink's wide table", ("sampleid", r".+ oid\d+"), "sampleid", (r"(.+) oid\d+",),
           variables="columns"),
    Format("a SomaScan table", ("sampleid", r"seq \d+ \d+"), "sampleid", (r"(seq \d+ \d+)",),
           variables="columns", flags=("sampletype", "calibrator|qc|buffer", "controls")),
    Format("an xcms feature table", ("mzmin", "mzmax", "rtmin|rtmed|rt")),
    Format("an MZmine feature list", ("row m z|row retention time",), "row id",
           ("(.+?)(?: filtered)? peak area", "(.+?)(?: filtered)? peak height")),
    Format("an MZmine feature list", ("id", "mz|rt"), "id",
           ("datafile (.+) area", "datafile (.+) height")),
    Format("an MZmine feature list", ("row m z",), "row id"),
    Format("an MS-DIAL alignment", ("alignment id", "average mz|quant mass"), "alignment id"),
    Format("a MetaboScape feature table", ("feature id", "rt", "pepmass"), "feature id"),
    Format("a QIIME table", ("#otu ?id|#feature id",), "otu ?id|feature id", fixed=""),
    Format("a mothur count table", ("representative sequence", "total"), "representative sequence",
           fixed="total"),
    Format("a mothur shared file", ("label", "group", "num(?:otus|asvs|phylos)"), "group",
           fixed="label|num(?:otus|asvs|phylos)", variables="columns", constant="label"),
    Format("a mothur taxonomy summary", ("taxlevel", "rankid", "taxon"), "taxon",
           fixed="taxlevel|rankid|daughterlevels|total"),
    Format("a MetaPhlAn profile", ("clade name", "relative abundance"), refusal=ONE_SAMPLE),
    Format("a MetaPhlAn table", ("clade name",), "clade name",
           note="A clade sums those within it. To keep one rank, use pattern (--pattern)."),
)
# fmt: on

# Rows that count the reads that were given to no gene. HTSeq added the underscores in 0.5.4.
_HTSEQ = ("no_feature", "ambiguous", "too_low_aQual", "not_aligned", "alignment_not_unique")
_COUNTERS = {
    "HTSeq": tuple(prefix + name for prefix in ("__", "X__", "") for name in _HTSEQ),
    "STAR": ("N_unmapped", "N_multimapping", "N_noFeature", "N_ambiguous"),
}


def counters(names: pd.Index) -> tuple[str, np.ndarray] | None:
    """The program whose rows of uncounted reads are among these names, and which they are."""
    for program, rows in _COUNTERS.items() if names.dtype.kind == "O" else ():
        found = names.isin(rows)
        # Alone, a plain word such as "ambiguous" may be a variable.
        if found.sum() > 1 or any(name.startswith(("__", "N_")) for name in names[found]):
            return program, found
    return None
