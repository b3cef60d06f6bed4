"""Where a scan's time goes, on one core.

python -m benchmarks.stages [CASE[:VARIABLES] ...]
"""

import cProfile
import pstats
import sys

from benchmarks import speed, tables

# Each stage is the time inside these functions, less that inside the ones marked with a minus.
STAGES = {
    "Preparing": [
        "study.prepare",
        "job.make_job",
        "records.fingerprints",
        "writer.write_variables",
    ],
    "Scoring": ["blocks.score_rectangle", "listed.score_list"],
    "Tallying": [
        "screening.screen",
        "census.total",
        "-blocks.score_rectangle",
        "-listed.score_list",
    ],
    "Nulls": ["nulls.start_null", "tails.deepen"],
    "Correction": ["corrections.q_values", "rows.keep_significant"],
    "Correlations": ["rows.make_rows"],
    "Files": ["tile_files.write_tile", "tile_files.read_tile", "writer.write_pairs"],
}
DEFAULT_CASES = [
    "leukemia",
    "spellman",
    "uniform-1000:3600",
    "uniform-5000:900",
    "zeros-1000:12500",
    "missing-128:6000",
]


def profile(case: str) -> None:
    """Print each stage's share of one scan."""
    name, _, variables = case.partition(":")
    table = speed.SIMULATED[name](int(variables)) if variables else tables.real(speed.REAL[name])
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
    cells = [case, f"{seconds:.1f}", *(f"{share:.0%}" for share in [*shares, 1 - sum(shares)])]
    print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    speed.load_kernels()
    print("|", " | ".join(["Data", "Seconds", *STAGES, "Other"]), "|")
    for each in sys.argv[1:] or DEFAULT_CASES:
        profile(each)
