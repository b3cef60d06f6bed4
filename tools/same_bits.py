"""Do two processors give the same results? `make test-arm` calls it.

python -m tools.same_bits save FILE [CASE ...]     on one
python -m tools.same_bits check FILE               on the other
"""

import platform
import sys

import numpy as np

import micscan
from tests import tables

# These pass through sums whose order follows the vector width, or through the system's exp and log.
_ROUNDED = {"p_value", "q_value", "pearson", "spearman", "single_mic_e", "single_tic_e"}
_TOLERANCE = 1e-9


def _table(samples: int, missing: float = 0.0) -> np.ndarray:
    """Rounded, so that the last bits of the system's sine do not reach the input."""
    return tables.mixed(samples, 40, seed=samples, missing=missing).to_numpy().round(6)


def _scores(table: np.ndarray) -> dict[str, np.ndarray]:
    return {
        name: micscan.matrix(table[:, :7], table[:, 7:], statistic=name, n_jobs=1).to_numpy()
        for name in ("mic_e", "tic_e")
    }


def _blocks() -> dict[str, np.ndarray]:
    each = [_scores(_table(samples)) for samples in (13, 38, 128, 500)]
    return {name: np.stack([scores[name] for scores in each]) for name in each[0]}


def _scan() -> dict[str, np.ndarray]:
    rows = micscan.all_pairs(_table(60)[:, :8], fdr=None, n_jobs=1)
    return {name: rows[name].to_numpy() for name in rows}


def _pair() -> dict[str, np.ndarray]:
    x, *others = _table(200).T[:8]
    scores = [micscan.pair(x, y) for y in others]
    return {
        f"single_{name}": np.array([getattr(s, name) for s in scores])
        for name in ("mic_e", "tic_e")
    }


CASES = {
    "blocks": _blocks,
    "gaps": lambda: _scores(_table(90, 0.2)),
    "tables": lambda: _scores(np.floor(_table(20_000, 0.1).clip(0, 4))),
    "scan": _scan,
    "pair": _pair,
}


def _results(cases: list[str]) -> dict[str, np.ndarray]:
    return {f"{case}.{name}": values for case in cases for name, values in CASES[case]().items()}


def save(path: str, cases: list[str]) -> None:
    np.savez(path, **_results(cases or list(CASES)))


def check(path: str) -> bool:
    """Print how each result compares with the saved one, and say whether all agree."""
    with np.load(path) as file:
        saved, agree = dict(file), True
    for key, values in _results(list(dict.fromkeys(key.split(".")[0] for key in saved))).items():
        verdict = "the same bits"
        if not np.array_equal(values, saved[key], equal_nan=True):
            name = key.split(".")[1]
            floor = 0 if name.endswith("_value") else _TOLERANCE
            close = np.allclose(values, saved[key], _TOLERANCE, floor, equal_nan=True)
            verdict = "the same but for rounding" if close and name in _ROUNDED else "DIFFERENT"
        agree &= verdict != "DIFFERENT"
        print(f"{key}, {values.size:,} values on {platform.machine()}: {verdict}")
    return agree


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["save", path, *cases] if set(cases) <= set(CASES):
            save(path, cases)
        case ["check", path]:
            sys.exit(not check(path))
        case _:
            sys.exit(f"{__doc__}\nThe cases are {', '.join(CASES)}.")
