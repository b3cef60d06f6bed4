"""Files that their first bytes show to be unreadable, and what to do with each."""

import re

from micscan._errors import MicscanError

ENCRYPTED = "It is encrypted. Open it with its password, and save a copy without one."
EXPORT_FROM_R = (
    "In R, save its matrix and its samples apart. For Seurat: saveRDS(LayerData(x, layer = "
    '"counts"), "counts.rds"); write.csv(x[[]], "samples.csv"). For a SingleCellExperiment or '
    'SummarizedExperiment: saveRDS(assay(x), "counts.rds"); write.csv(colData(x), "samples.csv"). '
    "Then read counts.rds with variables='rows' (--variables rows), and give samples.csv as "
    "sample_sheet (--sample-sheet)."
)
SAS = rb"\0{12}\xc2\xea\x81"

# An .rds file's header, an S4 object, and a first slot that no class of the package Matrix has.
_S4 = (
    rb"(?s)X\n\0\0\0(?:\x02.{8}|\x03.{8}\0\0\0.[\w.-]*)\0.\x03\x19\0\0\x04\x02\0\0\0\x01.{4}"
    rb"(?!\0\0\0(?:\x01[ijpx]|\x03Dim|\x08Dimnames|\x07factors|\x05class))...."
)
_REFUSED = {
    rb"(?s:.{257})ustar[\0 ]": "It is a tar archive. Unpack it and give the path of its content.",
    rb"(?i)\s*<(!doctype|html|\?xml)": "It is a web page or XML, not a table. Download it again.",
    rb'\s*\[\s*\{\s*"': "It is JSON. Export the table as CSV or TSV.",
    rb"#Compressed Format": "It is in mothur's compressed form. Run count.seqs with compress=f.",
    rb"version https://git-lfs": "It is a Git LFS pointer. Fetch the data with git lfs pull.",
    rb"\x1c\0{7}ENCRYPTED": ENCRYPTED,
    rb"\*\*COMPRESSED\*\* ": "It is from SAS's PROC CPORT. Import it in SAS and save a .sas7bdat.",
    SAS + rb"\x63": "It is a catalogue of SAS formats, with no data. Give the .sas7bdat file.",
    _S4: f"It holds an S4 object of R, such as Seurat's, and not a table. {EXPORT_FROM_R}",
}


def refuse_by_start(start: bytes) -> None:
    """Raise the error for a file that begins so, if there is one."""
    for magic, message in _REFUSED.items():
        if re.match(magic, start[:512]):
            raise MicscanError(message)
