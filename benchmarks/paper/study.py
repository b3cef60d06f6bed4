"""What every study shares: its flags, its store of finished pieces, its figure and its tables."""

import argparse
import zlib
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

_ROOT = Path(__file__).resolve().parents[2]

# A study that is stopped goes on from its finished pieces. They do not notice a change to
# micscan: delete the folder to start afresh.
piece = joblib.Memory(_ROOT / ".paper_cache", verbose=0).cache


def arguments(description: str | None, replicates: int) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    parser.add_argument("--replicates", type=int, default=replicates, help="samples at a setting")
    parser.add_argument(
        "--images", type=Path, default=_ROOT / "docs" / "images", help="the figure's folder"
    )
    options = parser.parse_args()
    if options.replicates < 2:
        parser.error("--replicates must be at least 2")
    return options


def stream(*key: object) -> np.random.Generator:
    """The random numbers of one piece, which depend on nothing but its key."""
    return np.random.default_rng(zlib.crc32(" ".join(map(str, key)).encode()))


def save(figure: Figure, folder: Path, name: str) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / f"paper-{name}.png", dpi=80)


def show(title: str, table: pd.DataFrame, digits: int) -> None:
    print(f"{title}\n{table.to_string(float_format=lambda value: f'{value:.{digits}f}')}\n")
