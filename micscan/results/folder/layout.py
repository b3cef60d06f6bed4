"""The names in a scan folder. docs/format.md describes the format."""

FORMAT = "micscan"
FORMAT_VERSION = 4

MANIFEST = "manifest.json"
VARIABLES = "variables.parquet"
SAMPLES = "samples.parquet"
COVARIATES = "covariates.parquet"
CONTEXT = "context.parquet"
LABELS = "labels.parquet"
PAIRS = "pairs"
CHANCE = "chance"
BY_PAIR = (CHANCE, PAIRS)  # folders whose files have the same names and the same rows
WORK = "work"
# Patterns for the files in those, and for each run's own folder in WORK.
PARTS = "part-[0-9]*.parquet"
RUNS = "run-" + "[0-9a-f]" * 32

# In VARIABLES, the plain and the sparse column: of what was scanned, and of its input if adjusted.
VALUE_COLUMNS = (("values", "sparse_values"), ("input_values", "sparse_input_values"))
BULKY = (*VALUE_COLUMNS[0], *VALUE_COLUMNS[1], "levels")  # which are read only where needed
NOT_ASKED = "in none of the pairs asked for"  # a reason for skipping, which is no fault
P_HISTOGRAM_BINS = 20
# Before the name of each of the sheet's own columns in SAMPLES.
SHEET_PREFIX = "sheet."
# The columns of COVARIATES: before each covariate's name, and before each component's number.
COVARIATE_PREFIX, DEPTH, COMPONENT_PREFIX = "covariate.", "depth", "component."
