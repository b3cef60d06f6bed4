"""Where a scan's time goes, on one core, and what `--dry-run` expects of it.

python -m benchmarks.stages [CASE[:VARIABLES] ...]
"""

import cProfile
import pstats
import sys
import warnings

from benchmarks import speed, tables
from micscan._settings import Settings
from micscan.engine.entries.estimate import estimate
from micscan.inputs.any_input import load

CASES = speed.REAL | speed.MORE | {"transcriptome": lambda: tables.transcriptome(30_000)[0]}
# Each stage is the time inside these functions, less that inside the ones marked with a minus.
STAGES = {
    "Preparing": ["study.prepare", "job.make_job", "records.fingerprints"],
    "Scoring": ["screening._score"],
    "Tallying": ["screening.screen", "-screening._score"],
    "Nulls": ["course._p_values", "joining.join_tests", "screening.find_floors"],
    "Correlations": ["rows.make_rows"],
    "Files": [
        "writer.write_tables",
        "tile_files.write_tile",
        "tile_files.read_tile",
        "writer.write_pairs",
    ],
}


def profile(case: str) -> None:
    """Print each stage's share of one scan."""
    name, _, variables = case.partition(":")
    table = speed.SIMULATED[name](int(variables)) if variables else CASES[name]()
    with warnings.catch_warnings(action="ignore"):
        expected = estimate(load(table), None, None, Settings(), 1).seconds
    with cProfile.Profile() as profiler:
        seconds, _ = speed.time_scan(table)
    inside = {
        f"{path.rpartition('/')[2].removesuffix('.py')}.{function}": row[3]
        for (path, _, function), row in pstats.Stats(profiler).stats.items()
        if "micscan" in path
    }
    shares = [
        sum(inside.get(part.lstrip("-"), 0) * (-1 if part[0] == "-" else 1) for part in parts)
        / seconds
        for parts in STAGES.values()
    ]
    cells = [case, f"{seconds:.1f}", f"{expected:.1f}"]
    cells += [f"{share:.0%}" for share in [*shares, 1 - sum(shares)]]
    print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    speed.load_kernels()
    print("|", " | ".join(["Data", "Seconds", "Dry run", *STAGES, "Other"]), "|")
    for each in sys.argv[1:] or CASES:
        profile(each)
