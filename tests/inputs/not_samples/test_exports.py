"""Annotation told by its values, in programs' exports and under any name."""

import warnings
from collections import Counter

import numpy as np
import pandas as pd
import pytest

from benchmarks.annotation import SCALES, outcomes, simulated
from micscan import MicscanError, MicscanWarning, read_table
from micscan.inputs.any_input import load
from micscan.inputs.samples.sheet import read_sheet

ROWS = 60
SAMPLES = [f"run{i}" for i in range(8)]
RNG = np.random.default_rng(0)
LOGS = (RNG.normal(18, 2, (ROWS, 1)) + RNG.normal(0, 0.4, (ROWS, 8))).round(4)
AREAS = (2**LOGS).round(1)
CELLS = {
    "@": [f"v{i}" for i in range(ROWS)],
    "w": RNG.choice(["kinase", "no name"], ROWS),
    "p": RNG.random(ROWS).round(4),
    "z": RNG.normal(0, 2, ROWS).round(3),
    "n": RNG.integers(1, 30, ROWS),
    "k": RNG.integers(-1, 2, ROWS),
    "b": RNG.integers(10**4, 10**8, ROWS),
    "m": RNG.uniform(90, 900, ROWS).round(4),
    "e": [None] * ROWS,
    "l": ["2;3" if i % 9 == 0 else i for i in range(ROWS)],
    "a": LOGS.mean(axis=1).round(4),
    "r": (LOGS.mean(axis=1) + RNG.normal(0, 0.2, ROWS)).round(4),
}


def export(header, values):
    """`x=Name` is a column of `CELLS`, `*Name` the samples, and another name with {} a decoy."""
    columns = []
    for name in header.split("|"):
        if name[1:2] == "=":
            columns.append(pd.Series(CELLS[name[0]], name=name[2:]))
        else:
            block = values if name[0] == "*" else values[::-1]
            names = [name.lstrip("*").format(sample) for sample in SAMPLES]
            columns.append(pd.DataFrame(block, columns=names))
    return pd.concat(columns, axis=1).to_csv(index=False, sep="\t")


TMT = "p=MaxPepProb|r=ReferenceIntensity|*{}|r=RefInt_pool"
EXPORTS = {
    "limma, coefficients": ("@=|z=AvsB|z=AvsC|a=AveExpr|m=F|p=P.Value|p=adj.P.Val|*{}", LOGS),
    "limma, write.fit": (
        "@=|a=A|z=Coef.x|z=Coef.y|z=t.x|z=t.y|p=P.value.x|p=P.value.y|m=F|p=F.p.value|k=Results.x"
        "|k=Results.y|*{}",
        LOGS,
    ),
    "TMT, genes": (f"@=Index|n=NumberPSM|w=ProteinID|e=Indistinguishable Proteins|{TMT}", LOGS),
    "TMT, sites": (f"@=Index|w=Gene|w=Peptide|w=SequenceWindow|b=Start|b=End|{TMT}", LOGS),
    "TMT, ratios": (f"@=Index|n=NumberPSM|{TMT}", LOGS - LOGS.mean(axis=1)[:, None].round(1)),
    "MaxQuant": (
        "@=Sequence|n=Length|m=Mass|w=Leading razor protein|Experiment {}|b=Intensity|Intensity {}"
        "|*LFQ intensity {}|n=id",
        AREAS,
    ),
    "MaxQuant, sites": ("w=Protein|p=Localization prob|*Intensity {}|Intensity {}___1|@=id", AREAS),
    "Proteome Discoverer": (
        "w=Master|@=Accession|n=# PSMs|m=MW [kDa]|z=Abundance Ratio: (a) / (b)|Abundance: F1: {}"
        "|*Abundances (Normalized): {}|Abundances Count: F1: {}",
        AREAS,
    ),
    "Spectronaut": ("@=PG.ProteinGroups|p=PG.Qvalue|[1] {}.PG.IBAQ|*[1] {}.PG.Quantity", AREAS),
    "MetaboScape": ("@=FEATURE_ID|m=RT|m=PEPMASS|m=CCS|w=ADDUCT|*{}", AREAS),
    "xcms, CAMERA": ("@=|m=mzmin|m=mzmax|m=rt|n=npeaks|n=KO|*{}|w=adduct|l=pcgroup|l=kin", AREAS),
}


@pytest.mark.parametrize("kind", EXPORTS)
def test_an_export_gives_its_samples(read, kind):
    found = read(export(*EXPORTS[kind]))
    pd.testing.assert_frame_equal(found, pd.DataFrame(EXPORTS[kind][1].T, SAMPLES, CELLS["@"]))
    assert kind.split(",")[0] in found.attrs["notes"][0]


@pytest.mark.parametrize("names", [("StartPosition", "EndPosition"), ("von", "bis")])
def test_coordinates_beside_counts_are_left_out_under_any_name(read, names):
    text = export("@=gene|b={}|b={}|*{{}}".format(*names), (AREAS / 1000).round())
    found = read(text, variables="rows")
    assert list(found.index) == SAMPLES
    assert repr(names[1]) in found.attrs["notes"][-1]
    assert list(read(text, variables="rows", samples=[names[0], "run1"]).index) == [
        names[0],
        "run1",
    ]


def test_ms_dials_rows_above_the_header_and_its_class_statistics_are_no_data(read):
    text = export("@=Alignment ID|m=Average Mz|p=Fill %|w=MS/MS spectrum|*{}|b=ko|b=ko", AREAS)
    above = ["Class", *"aaaabbbb", "NA", "NA"], ["Batch ID", *"11112222", "Average", "Stdev"]
    found = read("".join("\t" * 3 + "\t".join(row) + "\n" for row in above) + text)
    pd.testing.assert_frame_equal(found, pd.DataFrame(AREAS.T, SAMPLES, CELLS["@"]))


def test_samples_with_the_names_of_annotation_or_of_a_measure_are_kept(read):
    names = ["Length", "MZ", "RT", "Total RNA", "low_count", "high_count", "padj", "B"]
    frame = pd.DataFrame(AREAS.round(), pd.Index(CELLS["@"], name="gene_id"), names)
    frame.insert(0, "transcript_id(s)", "t")
    found = read(frame.to_csv())
    assert list(found.index) == names
    assert "'Length', 'MZ', 'RT', 'padj'" in found.attrs["notes"][-1]


@pytest.mark.parametrize("kind", ["limma, coefficients", "limma, write.fit"])
def test_limmas_results_alone_are_not_taken_for_samples(read, kind):
    header = EXPORTS[kind][0].removesuffix("|*{}")
    found = read(export(header, LOGS))
    assert (list(found.index), found.shape[1]) == (CELLS["@"], header.count("|"))


def test_a_coefficient_that_looks_like_a_sample_is_known_by_its_place(read):
    text = export("@=|r=Intercept|z=B|a=AveExpr|m=F|p=P.Value|p=adj.P.Val|*{}", LOGS)
    with pytest.warns(MicscanWarning, match="'Intercept' may be annotation.*--ignore-columns"):
        assert list(read(text).index) == ["Intercept", *SAMPLES]


def test_a_reference_channel_with_no_other_annotation_gets_a_warning(read):
    with pytest.warns(MicscanWarning, match="'ReferenceIntensity' may be annotation"):
        read(export("@=Index|r=ReferenceIntensity|*{}", LOGS))


def test_times_beside_centred_samples_of_varied_level_get_a_warning(read):
    rng = np.random.default_rng(1)
    values = rng.normal(0, 0.5, (ROWS, 8)) + rng.normal(0, 0.4, 8)
    frame = pd.DataFrame(values, CELLS["@"], ["ann", "bo", "cyd", "dee", "el", "flo", "gus", "h"])
    with pytest.warns(MicscanWarning, match="'elution' are unlike"):
        read(frame.assign(elution=rng.uniform(0.5, 20, ROWS)).to_csv(), variables="rows")


def test_a_blank_is_never_left_out(read):
    blanks = pd.DataFrame(AREAS, CELLS["@"], SAMPLES).assign(run9=CELLS["m"])
    for name in ("run9", "solvent"):
        with pytest.warns(MicscanWarning, match=f"'{name}' are unlike.*--ignore-columns"):
            assert len(read(blanks.rename(columns={"run9": name}).to_csv(), variables="rows")) == 9


def test_no_sample_is_lost_and_no_annotation_let_in_without_a_word(tmp_path):
    counts = Counter()
    for seed in range(40):
        rng = np.random.default_rng(seed)
        values = simulated(rng, SCALES[seed % 4])  # among centred values, a log ratio can pass
        for role, outcome in outcomes(rng, values[:100], tmp_path / "t.csv").values():
            counts["sample" in role, outcome] += 1
    assert {outcome for sample, outcome in counts if sample} <= {"kept", "noted"}
    assert {outcome for sample, outcome in counts if not sample} <= {
        "left out",
        "warned of",
        "noted",
    }
    assert counts[False, "left out"] > 3 * (counts[False, "warned of"] + counts[False, "noted"])


@pytest.mark.parametrize("labelled", [True, False])
def test_a_last_row_of_sums_with_no_label_is_no_sample(read, labelled):
    frame = pd.DataFrame(RNG.integers(1, 9, (12, 4)) + 0.5, CELLS["@"][:12], list("wxyz"))
    text = pd.concat([frame, frame.sum().to_frame("").T]).to_csv(index=labelled)
    with pytest.warns(MicscanWarning, match="no label in line 14 is the sum"):
        np.testing.assert_array_equal(read(text), frame)


def test_years_are_a_header_above_rows_that_only_fall(read):
    text = "Country,Code," + ",".join(map(str, range(1990, 2002))) + "\n"
    text += "".join(f"{c},{c}x," + ",".join(f"{9 - i * i / n:.3f}" for i in range(12)) + "\n"
                    for n, c in enumerate("ABC", 20))  # fmt: skip
    assert read(text, variables="rows").shape == (12, 3)


def test_bands_are_not_blamed_on_the_decimal_mark(read):
    with pytest.warns(MicscanWarning, match="'25-34'.*--categorical") as caught:
        assert read("id,age,x\na,25-34,1\nb,65+,2\nc,<18,4\n")["age"].tolist()[1] == "65+"
    assert "decimal" not in str(caught[0].message)


@pytest.mark.parametrize(
    ("header", "pivot"),
    [
        ("SampleID,Assay,OlinkID,NPX", "'SampleID', columns='OlinkID', values='NPX'"),
        ("R.FileName,PG.Genes,PG.ProteinGroups,PG.Quantity", "'R.FileName', columns='PG.Prot"),
        ("Raw file,Modified sequence,Leading razor protein,Intensity", "'Raw file', columns='Mod"),
    ],
)
def test_a_programs_long_table_is_pivoted_on_its_key(read, header, pivot):
    with pytest.raises(MicscanError, match=f"long table.*index={pivot}"):
        read(f"{header}\na,IL6,OID1,2.5\na,IL6,OID2,3.5\n")


OLINK = """Study;Olink NPX Signature 1.5;;;;
NPX data;;;;;
Panel;Inflammation;Inflammation;Cardio;Inflammation;Inflammation
Assay;IL6;TNF;IL6;Plate ID;QC Warning
Uniprot ID;P05231;P01375;P05231;;
OlinkID;OID00482;OID05548;OID00390;;
;;;;;
a;3,1;2,25;4,5;1;Pass
b;2,9;NaN;4,25;2;Warning
;;;;;
LOD;1,1;0,5;1,2;;
Missing Data freq.;0%;50%;0%;;
Normalization;IPC;IPC;IPC;;
"""
ADAT = (
    "!Checksum\t1\n^HEADER\n!Version\t1.2\n^COL_DATA\n!Name\tSeqId\tDilution\n^ROW_DATA\n"
    "!Name\tPlateId\tSampleId\tSampleType\n^TABLE_BEGIN\n\t\t\tSeqId\t10000-28_3\t10001-7_3\n"
    "\t\t\tDilution\t20\t0.5\nPlateId\tSampleId\tSampleType\t\t\t\n"
    "P1\t007\tSample\t\t476.5\t310.1\nP1\t170255\tCalibrator\t\t474.4\t293.5\n"
)


def test_olinks_wide_table_gives_the_assays_and_describes_the_samples(write):
    expected = [[3.1, 2.25, 4.5], [2.9, np.nan, 4.25]]
    expected = pd.DataFrame(expected, ["a", "b"], ["IL6_OID00482", "TNF", "IL6_OID00390"])
    pd.testing.assert_frame_equal(read_table(write(OLINK)), expected)
    assert load(write(OLINK)).annotation["QC Warning"].tolist() == ["Pass", "Warning"]


def test_each_panels_plates_are_kept(write):
    text = OLINK.replace("QC Warning", "Plate ID").replace("Inflammation\nAssay", "Cardio\nAssay")
    plates = {"Plate ID (Inflammation)": [1, 2], "Plate ID (Cardio)": ["Pass", "Warning"]}
    assert load(write(text)).annotation.to_dict("list") == plates


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (OLINK, ["SampleID", "Plate ID", "QC Warning"]),
        (ADAT, ["PlateId", "SampleId", "SampleType"]),
    ],
)
def test_as_a_sheet_an_export_is_its_annotation_alone(write, text, columns):
    sheet = read_sheet(write(text)).frame
    assert (list(sheet), len(sheet)) == (columns, 2)


def test_an_adat_file_gives_the_proteins_and_describes_the_samples(write):
    expected = pd.DataFrame([[476.5, 310.1], [474.4, 293.5]], ["007", "170255"])
    expected.columns = ["seq.10000.28", "seq.10001.7"]
    pd.testing.assert_frame_equal(read_table(write(ADAT)), expected)
    table = load(write(ADAT))
    assert table.annotation["SampleType"].tolist() == ["Sample", "Calibrator"]
    assert "marked as controls" in table.notes[1]
    for end in ("PlateId\tSampleId\tSampleType\t\t", "P1\t007", "\t293.5"):
        with pytest.raises(MicscanError, match=r"ADAT|no rows|cut short"):
            read_table(write(ADAT[: ADAT.index(end)]))


def test_a_plate_does_not_label_the_samples(read):
    assert list(
        read("PlateId,SampleId,x\n" + "".join(f"P,s{i},{i}\n" for i in range(3))).index
    ) == ["s0", "s1", "s2"]


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("metaboscape.csv", (12, 200)),
        ("msdial.txt", (12, 200)),
        ("limma_F.csv", (12, 300)),
        ("tmt_abundance_protein_refint.tsv", (16, 300)),
        ("rsem_sample_named_count.tsv", (16, 300)),
        ("initials.tsv", (24, 40)),
        ("worldbank.csv", (54, 11)),
        ("soma.csv", (60, 12)),
        ("soma.adat", (60, 12)),
    ],
)
def test_the_shared_exports_give_their_samples(shared, name, shape):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The values of 'BUF'")
        variables = None if "soma" in name else "rows"
        assert read_table(shared / "cases/exports" / name, variables=variables).shape == shape
