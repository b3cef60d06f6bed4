"""How well annotation is told from samples, where names are no help or mislead.

    python benchmarks/annotation.py [--tables 500] [TABLE...]

Each clean table gains columns of annotation under random names, and some of its samples take the
names of known annotation. The tables are simulated, or else cut from the given files, which have
their variables in rows.
"""

import argparse
import tempfile
import warnings
from collections import Counter
from pathlib import Path
from string import ascii_letters

import numpy as np
import pandas as pd

import micscan

KNOWN = ["Length", "MZ", "RT", "padj", "logFC", "FDR", "Mass", "Time", "baseMean", "Strand", "ID"]
ANNOTATION = {
    "length": lambda rng, n: rng.lognormal(7.5, 0.8, n).round(),
    "position": lambda rng, n: rng.integers(10_000, 200_000_000, n),
    "mass": lambda rng, n: rng.uniform(80, 1200, n).round(4),
    "minutes": lambda rng, n: rng.uniform(0.5, 20, n).round(2),
    "p-value": lambda rng, n: (rng.random(n) ** 2).round(5),
    "log ratio": lambda rng, n: rng.normal(0, 1.5, n).round(3),
    "charge": lambda rng, n: rng.integers(1, 5, n),
    "strand": lambda rng, n: rng.choice([-1, 1], n),
}
SCALES = ("intensities", "counts", "sparse counts", "logarithms", "centred")


def simulated(rng: np.random.Generator, scale: str) -> np.ndarray:
    """Variables by samples, with samples of varied depth from two conditions."""
    variables, samples = rng.choice([30, 100, 400]), rng.choice([6, 12, 24, 60])
    logs = rng.normal(0, rng.uniform(0.2, 0.7), (variables, samples)) + rng.normal(0, 0.3, samples)
    logs[:, samples // 2 :] += rng.normal(0, 0.5, (variables, 1))
    if scale == "centred":
        return logs.round(3)
    logs += rng.normal(0, 1.5, (variables, 1))
    if scale == "logarithms":
        return (logs + 9).round(3)
    if scale == "intensities":
        return np.where(rng.random(logs.shape) < 0.1, np.nan, np.exp(logs + 12).round(1))
    return rng.poisson(np.exp(logs + (5 if scale == "counts" else 0)))


def _word(rng: np.random.Generator) -> str:
    return "".join(rng.choice(list(ascii_letters), rng.integers(4, 10)))


def outcomes(
    rng: np.random.Generator, values: np.ndarray, path: Path
) -> dict[str, tuple[str, str]]:
    """What became of each column: a sample, one named like annotation, or a kind of annotation."""
    variables, count = values.shape
    numbered = rng.random() < 0.5
    samples = [f"S{i + 1}" if numbered else _word(rng) for i in range(count)]
    for place, name in zip(rng.permutation(count)[:2], rng.permutation(KNOWN), strict=False):
        samples[place] = str(name)
    table = pd.DataFrame(values, columns=samples).rename(lambda i: f"g{i}")
    roles = {name: "misnamed sample" if name in KNOWN else "sample" for name in samples}
    for kind in rng.permutation(list(ANNOTATION))[: rng.integers(1, 5)]:
        place = rng.choice([0, table.shape[1], rng.integers(table.shape[1])], p=[0.6, 0.3, 0.1])
        table.insert(int(place), name := _word(rng), ANNOTATION[kind](rng, variables))
        roles[name] = str(kind)
    table.to_csv(path, index_label="gene")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", micscan.MicscanWarning)
        found = micscan.read_table(path, variables="rows")
    warned = " ".join(str(warning.message) for warning in caught)

    def outcome(name: str) -> str:
        noted = repr(name) in " ".join(found.attrs["notes"])
        if name in found.index:
            return "warned of" if repr(name) in warned else "noted" if noted else "kept"
        return "left out" if noted else "left out unsaid"

    return {name: (role, outcome(name)) for name, role in roles.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--tables", type=int, default=500)
    args = parser.parse_args()
    real = {
        file.name: micscan.read_table(file, variables="rows").to_numpy().T for file in args.files
    }
    sources, counts = list(real or SCALES), Counter()
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(args.tables):
            rng, source = np.random.default_rng(seed), sources[seed % len(sources)]
            if real:
                rows, columns = map(rng.permutation, real[source].shape)
                values = real[source][rows[:400]][:, columns[: rng.choice([6, 12, 24, 60])]]
            else:
                values = simulated(rng, source)
            for role, outcome in outcomes(rng, values, Path(folder, "table.csv")).values():
                role = role if "sample" in role else "annotation"
                counts.update([(role, source, outcome), (role, "(all)", outcome)])
    print(pd.Series(counts).sort_index().unstack(fill_value=0))


if __name__ == "__main__":
    main()
