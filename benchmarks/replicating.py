"""Whether replicating finds what holds and no more.

python -m benchmarks.replicating [cohorts shuffled calibration cost]
"""

import functools
import sys
import tempfile
import time
import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import micscan
from benchmarks import tables

_FOLDER = tempfile.TemporaryDirectory()
_ONE_CORE: dict[str, Any] = {"n_jobs": 1, "progress": False}


def _scan(table: Any, **options: Any) -> micscan.Scan:
    return micscan.scan(table, tempfile.mkdtemp(dir=_FOLDER.name), **options, **_ONE_CORE)


@functools.cache
def _expo(**options: Any) -> micscan.Scan:
    return _scan(tables.real("breast_expo.tsv.gz"), **options)


def _renamed(table: pd.DataFrame, seed: int) -> pd.DataFrame:
    return table.set_axis(np.random.default_rng(seed).permutation(table.columns), axis=1)


def _by_spearman(pairs: pd.DataFrame, new: pd.DataFrame) -> float:
    """The share that Spearman's test keeps in the new table, with the sign that they had."""
    ranks = stats.zscore(new.rank().to_numpy())
    x, y = (ranks[:, new.columns.get_indexer(pairs[end])] for end in "xy")
    rho = (x * y).mean(axis=0)
    p = 2 * stats.t.sf(np.abs(rho) * np.sqrt((len(new) - 2) / (1 - rho**2)), len(new) - 2)
    return float(
        np.mean((stats.false_discovery_control(p) <= 0.05) & (rho * pairs["spearman"] > 0))
    )


def _line(found: micscan.Replication, new: pd.DataFrame) -> str:
    pairs, modules = found.pairs, found.modules["preserved"]
    return (
        f"{pairs['replicates'].mean():.1%} of {len(pairs):,} pairs replicate (Spearman's test: "
        f"{_by_spearman(pairs, new):.1%}; random pairs: {found.random_share:.1%}), "
        f"{modules.sum()} of {len(modules)} modules are preserved"
    )


def cohorts() -> None:
    """From breast_expo to breast_vdx. At least 20 modules should be preserved."""
    new = tables.real("breast_vdx.tsv.gz")
    for options in ({}, {"trend": True}, {"max_correlation": "auto"}):
        found = _expo(**options).replicate(new, **_ONE_CORE)
        shapes = found.pairs[["shape", "shape_new"]]
        clear = shapes[(shapes != "unclear").all(axis=1)]
        same = (clear["shape"] == clear["shape_new"]).mean()
        print(f"{options}: {_line(found, new)}; {same:.1%} of {len(clear):,} clear shapes stay")


def shuffled() -> None:
    """With the new table's names shuffled, and with its values, which leaves nothing to find."""
    new, scan = tables.real("breast_vdx.tsv.gz"), _expo()
    modules = scan.modules()
    for what, shuffle in (("names", _renamed), ("values", tables.shuffled)):
        for seed in range(5):
            table = shuffle(new, seed)
            found = scan.replicate(table, modules=modules, **_ONE_CORE)
            print(f"{what} shuffled: {_line(found, table)}", flush=True)
    for components in (5, 10):  # which take out much of what makes any two probes dependent
        scan, shares = _expo(adjust_components=components), []
        for table in (new, *(_renamed(new, seed) for seed in range(3))):
            found = scan.replicate(table, adjust_components=components, modules=False, **_ONE_CORE)
            shares.append(f"{found.pairs['replicates'].mean():.1%}")
        print(f"less {components} components: {shares[0]}; names shuffled: {', '.join(shares[1:])}")


def calibration() -> None:
    """The modules' p-values where none is preserved."""
    liver, genera = tables.real("liver_female.tsv.gz"), tables.real("gut_kim_genera.tsv.gz")
    sparse = tables.cells().iloc[::10, ::4]
    for name, scan, new, shuffle, times in (
        ("breast, names", _expo(), tables.real("breast_vdx.tsv.gz"), _renamed, 12),
        ("liver, names", _scan(liver), liver.iloc[::2].dropna(axis=1), _renamed, 4),
        ("genera, values", _scan(genera, min_mic=0.1), genera, tables.shuffled, 12),
        ("cells, values", _scan(sparse, adjust_depth=True), sparse, tables.shuffled, 12),
    ):
        modules = scan.modules(neighbors=5, resolution=3, min_size=3)
        found = [
            scan.replicate(shuffle(new, seed), top=100, modules=modules, **_ONE_CORE).modules
            for seed in range(times)
        ]
        p, some = pd.concat(found)["p_value"].dropna(), sum(m["preserved"].any() for m in found)
        print(
            f"{name} shuffled: of {len(p)} modules, {np.mean(p <= 0.05):.1%} reach 0.05 and "
            f"{np.mean(p <= 0.01):.1%} reach 0.01; one is preserved in {some} of {times} shuffles",
            flush=True,
        )


def cost() -> None:
    """Seconds of one core, with the pairs alone and with the modules."""
    cells = tables.cells()
    for name, scan, new in (
        ("breast", _expo(), tables.real("breast_vdx.tsv.gz")),
        ("2,000 genes in 1,887 cells", _scan(cells.iloc[::2]), cells.iloc[1::2]),
    ):
        scan.replicate(new, top=10, modules=False, **_ONE_CORE)  # loads the kernels
        for modules in (False, True):
            started = time.process_time()
            found = scan.replicate(new, modules=modules, **_ONE_CORE)
            print(f"{name}: {found} in {time.process_time() - started:.1f} s", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", micscan.MicscanWarning)
    checks = {run.__name__: run for run in (cohorts, shuffled, calibration, cost)}
    for check in sys.argv[1:] or checks:
        checks[check]()
        print(flush=True)
