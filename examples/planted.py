"""A simulated expression table, with relationships of eight shapes planted among noise.

    python examples/planted.py genes.tsv

writes it with a gene in each row, as pipelines do. The other examples import it.
"""

import argparse

import numpy as np
import pandas as pd

SHAPES = ("linear", "saturating", "switch", "optimum", "wave", "cycle", "exclusive", "crossing")


def planted_table(genes: int = 400, samples: int = 200, seed: int = 0) -> pd.DataFrame:
    """Log expression, samples by genes. Only SHAPE_a and SHAPE_b are related, for each shape."""
    random = np.random.default_rng(seed)
    columns = {}
    for shape in SHAPES:
        hidden = random.uniform(-1, 1, samples)
        for suffix, signal in zip("ab", _curve(shape, hidden, random), strict=True):
            blur = 0.04 if suffix == "a" else 0.12
            level = random.uniform(6, 11)
            columns[f"{shape}_{suffix}"] = level + 2 * random.normal(signal, blur)
    for number in range(genes - len(columns)):
        if number % 10:
            values = random.normal(random.uniform(5, 12), random.uniform(0.3, 1.5), samples)
        else:  # a rarely expressed gene: mostly zeros, and many ties
            values = np.log2(1 + random.negative_binomial(0.4, 0.15, samples))
        columns[f"gene_{number:04}"] = values
    labels = [f"sample_{number:03}" for number in range(samples)]
    return pd.DataFrame(columns, index=labels).sort_index(axis="columns").round(3)


def _curve(shape: str, t: np.ndarray, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    branch = random.choice([-1, 1], len(t))
    return {
        "linear": (t, 0.7 * t),
        "saturating": (t, 1 - 2 * np.exp(-3 * (t + 1))),
        "switch": (t, 0.7 * np.tanh(-20 * t)),
        "optimum": (t, 1 - 2 * t**2),
        "wave": (t, np.cos(3 * np.pi * t)),
        "cycle": (np.cos(np.pi * t), 1.5 * np.sin(np.pi * t)),
        "exclusive": (np.maximum(2 * t, 0), np.maximum(-3 * t, 0)),
        "crossing": (t, 1.5 * branch * t),
    }[shape]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Write the example table.")
    parser.add_argument("file", help="for example genes.tsv or genes.csv")
    file = parser.parse_args().file
    separator = "," if ".csv" in file else "\t"
    planted_table().T.to_csv(file, sep=separator, index_label="gene")
