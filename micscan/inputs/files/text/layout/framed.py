"""Text formats that say for themselves where their table is."""

from dataclasses import replace
from itertools import zip_longest

import numpy as np
import pandas as pd

from micscan._errors import MicscanError
from micscan.inputs.column_names import names_identifiers
from micscan.inputs.files.cells.fields import annotation_frame
from micscan.inputs.files.cells.rows import Cells, matches
from micscan.inputs.files.known import Known, by_header
from micscan.inputs.files.options import Reading
from micscan.inputs.files.roles import counts_rows
from micscan.inputs.files.text.layout.header import find_layout
from micscan.inputs.files.text.layout.rows import Layout, data_rows, under_header, usual_width
from micscan.inputs.not_samples.formats import ONE_SAMPLE, Format, counters

_HEADER_ROWS, _END_ROWS = 10, 10
_OLINK_ROWS = "|units?|(?:plate|max|l|u)? ?lo[dq]|missing data.*|normali.*|(?:assay|lowest) .*"
_GEO_ROWS = "id_ref|!sample_(?:geo_accession|title|platform_id|source_name_ch1|characteristics.*)"


def find_frame(cells: Cells, reading: Reading) -> tuple[Layout, Known | None] | None:
    """The layout, where a format shows it; and what more is known, if the header does not say."""
    if reading.header and reading.header_line is None:
        if is_geo(cells):
            return _geo(cells)
        if is_gct(cells):
            return gct(cells)
        if layout := assay_layout(cells):
            return layout, None
    return _counted(cells, reading)


def assay_layout(cells: Cells) -> Layout | None:
    """The layout of an ADAT file or of Olink's wide table, if the cells are either."""
    starts = cells.column(0, np.arange(min(len(cells), 5000)))
    if len(begins := np.flatnonzero(matches(starts, r"\^table_begin"))):
        return _adat(cells, int(begins[0]))
    keys = np.flatnonzero(matches(starts[:_HEADER_ROWS], "assay|olink ?id"))
    return _olink(cells, keys.tolist()) if len(keys) == 2 else None


def is_geo(cells: Cells) -> bool:
    """Whether the cells are a GEO series matrix."""
    starts = cells.column(0, np.arange(min(len(cells), 5000)))
    begins = matches(starts, "!series_matrix_table_begin").any()
    return bool(begins or matches(starts[:1], "!series_.*")[0])


def is_gct(cells: Cells) -> bool:
    """Whether the cells are a GCT file."""
    return matches(cells.column(0, np.arange(1)), r"#1\.[23]")[0]


def _counted(cells: Cells, reading: Reading) -> tuple[Layout, Known] | None:
    """HTSeq's and STAR's counts are known by their last or first rows, and may have no header."""
    ends = np.unique(np.r_[:_END_ROWS, len(cells) - _END_ROWS : len(cells)].clip(0, len(cells) - 1))
    found = counters(pd.Index(cells.column(0, ends).to_pylist()))
    if found is None or reading.variables == "columns":
        return None
    program, first = found[0], cells.row(0)
    # The programs write no header, and their first row has a gene's name before its counts.
    counts = all(cell.isdecimal() and cell == str(int(cell)) for cell in first[1:] if cell)
    bare = counts and first[-1].isdecimal() and first[0] and not names_identifiers(first[0])
    if bare and reading.header_line is None:
        if len(first) == (4 if program == "STAR" else 2):
            raise MicscanError(f"It is {program}'s counts. {ONE_SAMPLE}")
        reading = replace(reading, header=False)
    layout = find_layout(cells, replace(reading, variables="rows"))
    known = by_header(layout.names, lambda i: cells.column(i, layout.rows), reading)
    return layout, known or Known(Format(f"{program} counts"))


def _below(cells: Cells, header: int, first: int | None = None, end: int | None = None) -> Layout:
    rows = np.arange(first or header + 1, end or len(cells))
    return under_header(cells, header, rows, min(usual_width(cells, rows), cells.widths[header]))


def _adat(cells: Cells, begin: int) -> Layout:
    """SomaScan's ADAT has rows that describe the proteins, and then the samples' own header."""
    rows = np.arange(begin + 1, len(cells))
    header = next(iter(rows[~matches(cells.column(0, rows), "")].tolist()), begin)
    above = next((row for row in map(cells.row, range(begin, header)) if "SeqId" in row), None)
    if above is None:
        raise MicscanError(
            "It is an ADAT file with no row of SeqId or of samples. Export it again."
        )
    start = above.index("SeqId") + 1
    # As SomaLogic's own reader names them, with no version.
    proteins = ["seq." + name.split("_")[0].replace("-", ".") for name in above[start:] if name]
    names = [*(cells.row(header) + [""] * start)[:start], *proteins]
    rows, notes = data_rows(cells, rows[rows > header], len(names), len(names))
    return Layout(names, rows, len(names), notes)


def _olink(cells: Cells, keys: list[int]) -> Layout:
    """Olink's wide table has rows that describe the assays, both above and below the samples."""
    assays, ids = sorted(map(cells.row, keys), key=lambda row: row[0].lower())
    rows = np.arange(keys[1] + 1, len(cells))
    rows, names = rows[~matches(cells.column(0, rows), _OLINK_ROWS)], ["SampleID"]
    panels = next((row for row in map(cells.row, range(keys[1])) if row[0].lower() == "panel"), [])
    rows, notes = data_rows(cells, rows, len(list(filter(None, ids))), max(len(assays), len(ids)))
    columns = list(zip_longest(assays, ids, panels[: len(assays)], fillvalue=""))
    for name, key, panel in columns[1:]:
        twins = [i for i, other in enumerate(assays) if other == name]  # it is on several panels
        if key.startswith("OID"):
            name += f"_{key}" * (len(twins) > 1)
        elif name and panel and len({tuple(cells.column(i, rows).to_pylist()) for i in twins}) > 1:
            name += f" ({panel})"
        names.append(f"{name} {key}".strip())
    return Layout(names, rows, len(names), ("Rows such as LOD are no samples.", *notes))


def _geo(cells: Cells) -> tuple[Layout, Known]:
    starts = cells.column(0, np.arange(len(cells)))
    begins = np.flatnonzero(matches(starts, "!series_matrix_table_begin"))
    ends = np.flatnonzero(matches(starts, "!series_matrix_table_end"))
    if not len(begins) or not len(ends):
        raise MicscanError(
            "It is a GEO series matrix with no line !series_matrix_table_end, so it is cut short. "
            "Download it again."
        )
    if ends[0] - begins[0] < 3:
        raise MicscanError(
            "It is a GEO series matrix with no values, as is usual for sequencing studies. Use "
            "the table of counts among the series' supplementary files."
        )
    layout = _below(cells, begins[0] + 1, end=ends[0])
    return layout, Known(Format("a GEO series matrix", fixed=""), (), 0, samples=geo_samples(cells))


def geo_samples(cells: Cells) -> pd.DataFrame | None:
    """A series matrix's sample characteristics, each under its key, with titles and sources."""
    starts = cells.column(0, np.arange(len(cells)))
    rows = [cells.row(row) for row in np.flatnonzero(matches(starts, _GEO_ROWS)).tolist()]
    named = [row[1:] for row in rows if row[0].lower() in ("id_ref", "!sample_geo_accession")]
    if not named:
        return None
    samples = list(filter(None, named[-1]))
    fields: dict[str, list[str]] = {}
    for title, *entries in rows:
        title = title.lower().removeprefix("!sample_").removesuffix("_ch1")
        for sample, entry in enumerate(entries[: len(samples)]):
            key, value = title, entry
            if title.startswith("characteristics"):
                # Samples that lack a characteristic have the later ones a line higher.
                if ":" in entry:
                    key, value = map(str.strip, entry.split(":", 1))
                    key += title.removeprefix("characteristics")
            elif title not in ("title", "source_name", "platform_id"):
                break
            if entry:
                field = fields.setdefault(key, [""] * len(samples))
                field[sample] = f"{field[sample]}; {value}" if field[sample] else value
    return annotation_frame(fields, samples)


def gct(cells: Cells) -> tuple[Layout, Known]:
    """A GCT file's table, held against the size that it declares."""
    sizes = " ".join(cells.row(1)).split() if len(cells) > 2 else []
    if len(sizes) not in (2, 4) or not all(map(str.isdecimal, sizes)):
        raise MicscanError("It starts as a GCT file, but its second line does not give its size.")
    # Version 1.2 has one column of descriptions; 1.3 counts its annotation columns and rows.
    variables, samples, described, annotation_rows = map(int, [*sizes, "1", "0"][:4])
    layout = _below(cells, 2, first=3 + min(annotation_rows, len(cells)))
    found = len(layout.rows), len([name for name in (layout.names or [])[1 + described :] if name])
    if found != (variables, samples):
        raise MicscanError(
            f"Its second line promises {variables:,} rows of {samples:,} samples, and it has "
            f"{found[0]:,} of {found[1]:,}. If it is not cut short, correct that line."
        )
    names, identifier = layout.names or [], 0
    # GTEx numbers its rows under "id", and has the genes in the next column.
    if described and names[1].lower() == "name" and counts_rows(cells.column(0, layout.rows)):
        identifier = 1
    columns = slice(1 + described, 1 + described + samples)
    rows = [cells.row(row) + [""] * layout.width for row in range(3, 3 + annotation_rows)]
    fields = annotation_frame({row[0]: row[columns] for row in rows}, names[columns])
    known = Known(Format("a GCT file", fixed=""), range(1 + described), identifier)
    return layout, known._replace(samples=fields if rows else None)
