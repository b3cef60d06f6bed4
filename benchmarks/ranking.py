"""Whether the excess over chance ranks pairs of unlike n fairly, and what it costs.

python -m benchmarks.ranking [sizes clinical chance cost]
"""

import statistics
import sys
import time

import numpy as np
import pandas as pd
from scipy import stats

import micscan
from benchmarks import tables
from benchmarks.adjusting import scan


def _adults() -> pd.DataFrame:
    survey = tables.real("nhanes.tsv.gz", numeric=False)
    return survey[survey["Age"] >= 20]


def sizes() -> None:
    """The rank correlation with n, for 300 equally strong pairs of 100 to 2,000 samples."""
    for name, curve in {"line": lambda x: x, "parabola": lambda x: 2 * x**2}.items():
        for noise in (0.3, 0.8, 1.5):
            random = np.random.default_rng(0)
            x, n = random.uniform(-1, 1, (2000, 300)), np.geomspace(100, 2000, 300)
            y = np.where(np.arange(2000)[:, None] < n, random.normal(curve(x), noise), np.nan)
            found = scan(x, other=y, paired=True, fdr=None, rank_by="excess")
            mic, excess = (stats.spearmanr(found.n, found[by])[0] for by in ("mic_e", "mic_excess"))
            print(
                f"{name}, noise {noise}, excess {found.mic_excess.median():.2f}: "
                f"MICe {mic:.2f}, excess {excess:.2f}"
            )


def clinical() -> None:
    """The place of a weak pair of few samples among the partners of diabetes, seed by seed."""
    adults, options = _adults(), {"categorical": True, "trend": True, "rank_by": "excess"}
    options |= {"against": "Diabetes", "adjust": ["Age", "Gender"]}
    for draws in (1, 4):
        places: dict[str, list[float]] = {"mic_e": [], "mic_excess": []}
        for seed in range(40):
            found = scan(adults, seed=seed, adjust_draws=draws, **options)
            found.index = found.x.where(found.x != "Diabetes", found.y)
            for by, own in places.items():
                own.append(float(found[by].rank(ascending=False).get("UrineFlow2", np.inf)))
        print(f"{draws} draws, the last seed's best:", *found.index[:10])
        for by, own in places.items():
            print(by, {seed: place for seed, place in enumerate(own) if place < np.inf})


def chance() -> None:
    """A scan's chance over the mean of 100 shuffles of the pair itself, for 100 kept pairs."""
    random = np.random.default_rng(0)
    for name, table in {
        "survey": _adults().select_dtypes("number"),
        "who": tables.real("who.csv"),
        "genera": tables.real("gut_kim_genera.tsv.gz"),
    }.items():
        found, own = scan(table, rank_by="excess").sample(100, random_state=0), []
        for ends in found[["x", "y"]].to_numpy().tolist():
            x, y = table[ends].dropna().to_numpy(float).T
            own.append(np.mean([micscan.mic_e(x, random.permutation(y)) for _ in range(100)]))
        given = (found.mic_e - found.mic_excess) / (1 - found.mic_excess)
        ratios = np.percentile(given / own, [5, 50, 95]).round(2)
        print(f"{name}: ratios {ratios}, largest difference {(given - own).abs().max():.3f}")


def cost() -> None:
    """The time of `all_pairs` by each ranking over that by MICe, on one core and in turns."""
    leukemia = tables.real("leukemia_all.tsv.gz").iloc[:, :2500]
    for name, table, options in (
        ("leukemia", leukemia, {}),
        ("leukemia, top", leukemia, {"top": 1000, "trend": True}),
        ("liver", tables.real("liver_female.tsv.gz").iloc[:, :1200], {}),
    ):
        seconds: dict[str, list[float]] = {"mic_e": [], "excess": [], "p_value": []}
        for _ in range(5):
            for rank_by, own in seconds.items():
                started = time.process_time()
                scan(table, rank_by=rank_by, **options)
                own.append(time.process_time() - started)
        usual, *others = map(statistics.median, seconds.values())
        print(f"{name}: {usual:.2f} s; excess and p", *(f"{each / usual:.2f}" for each in others))


if __name__ == "__main__":
    checks = {run.__name__: run for run in (sizes, clinical, chance, cost)}
    for name in sys.argv[1:] or checks:
        checks[name]()
