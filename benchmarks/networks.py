"""How well context and modules find known biology, what they cost, and how often noise "explains".

python -m benchmarks.networks [--scans FOLDER] [ranking modules liver planted speed explains]

With --scans the scans of the real tables stay in that folder, for the next run.
"""

import argparse
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
from scipy import sparse
from sklearn.metrics import adjusted_rand_score

import micscan
from benchmarks import tables
from micscan.analysis.explaining.many_pairs import best_explanations
from micscan.analysis.networks import communities
from micscan.analysis.reader import finished
from micscan.results.folder.sheet import stored_sheet
from micscan.results.queries.ranking import earlier

BEST = 100_000
BACTERIA = {"ecoli_precise": "ecoli", "bsub": "bsub"}
NETWORKS = (*BACTERIA, "dream5_net1", "dream5_net3")
SHAPES = {
    "line": lambda factor, _: factor,
    "parabola": lambda factor, random: (factor - random.uniform(-0.2, 0.2)) ** 2,
    "sine": lambda factor, random: np.sin(random.uniform(3, 7) * factor + random.uniform(0, 7)),
}
# Modules, their size, unrelated variables, samples, and shapes.
PLANTED = (
    (5, 30, 200, 200, ("parabola", "sine")),
    (5, 30, 200, 200, ("line", "parabola", "sine")),
    (3, 100, 100, 150, ("line", "parabola", "sine")),
    (8, 10, 0, 100, ("parabola", "sine")),
)


def annotation(name: str) -> pd.DataFrame:
    return pd.read_csv(tables.DATA / f"{name}.tsv.gz", sep="\t")


def varied(name: str) -> pd.DataFrame:
    """The table's variables with more than 20 distinct values."""
    table = tables.real(f"{name}.tsv.gz")
    return table.loc[:, table.nunique() > 20]


def regulons(name: str, genes: pd.Index, least: int, most: float = np.inf) -> sparse.csr_matrix:
    """Regulators by genes, for those with so many of the genes."""
    known = annotation(f"{BACTERIA[name]}_regulons").drop_duplicates()
    known = known[known.gene.isin(genes)]
    known = known[known.groupby("regulator").gene.transform("size").between(least, most)]
    cells = pd.factorize(known.regulator)[0], genes.get_indexer(known.gene)
    return sparse.csr_matrix((np.ones(len(known)), cells), (cells[0].max() + 1, len(genes)))


def truths(name: str, genes: pd.Index) -> Iterator[tuple[str, np.ndarray, np.ndarray, np.ndarray]]:
    """Each known network: its name, the two genes of each pair it judges, and the truth."""
    if name not in BACTERIA:
        judged = annotation(f"{name}_scored_pairs")
        x, y = genes.get_indexer(judged.tf), genes.get_indexer(judged.target)
        both = (x >= 0) & (y >= 0)
        yield name, x[both], y[both], judged["true"].to_numpy(bool)[both]
        return
    operon = annotation(f"{BACTERIA[name]}_genes").set_index("gene").operon.reindex(genes)
    operon, (x, y) = pd.factorize(operon)[0], np.triu_indices(len(genes), 1)
    together, placed = (
        (operon[x] == operon[y]) & (operon[x] >= 0),
        (operon[x] >= 0) & (operon[y] >= 0),
    )
    yield f"{name}: same operon", x[placed], y[placed], together[placed]
    regulated = regulons(name, genes, 3, 100)
    shared = (regulated.T @ regulated).toarray() > 0
    judged = shared[x, x] & shared[y, y] & ~together
    yield f"{name}: share a regulator", x[judged], y[judged], shared[x, y][judged]


def average_precision(scores: np.ndarray, true: np.ndarray) -> float:
    """Of the best pairs, with ties in random order. True pairs further down count as missed."""
    order = np.random.default_rng(0).permutation(len(scores))
    hits = true[order[np.argsort(-scores[order], kind="stable")[:BEST]]]
    return float((np.cumsum(hits)[hits] / (1 + np.flatnonzero(hits))).sum() / true.sum())


def in_context(scores: np.ndarray) -> np.ndarray:
    """CLR of a square matrix."""
    scores = np.where(np.eye(len(scores), dtype=bool), np.nan, scores)
    z = np.maximum((scores - np.nanmean(scores, 0)) / np.nanstd(scores, 0), 0)
    return np.hypot(z, z.T)


def squares(table: pd.DataFrame, path: Path) -> dict[str, np.ndarray]:
    """The sizes of every pair's scores as matrices, which stay in `path` for the next run."""
    if not path.exists():
        genes, keys = table.columns, ("mic_e", "tic_e", "pearson", "spearman", "context")
        found = {key: np.zeros((len(genes),) * 2, np.float32) for key in keys}
        with tempfile.TemporaryDirectory() as folder:
            scan = micscan.scan(table, f"{folder}/scan", fdr=None)
            pairs = scan.export(f"{folder}/pairs.parquet", rank_by="context")
            for batch in pq.ParquetFile(pairs, read_dictionary=["x", "y"]).iter_batches():
                x, y = (genes.get_indexer(batch[e].dictionary)[batch[e].indices] for e in "xy")
                for key, square in found.items():
                    square[x, y] = square[y, x] = np.abs(batch[key])
        np.savez(path, **found)
    return dict(np.load(path))


def ranking(scans: Path, names: tuple[str, ...] = NETWORKS) -> None:
    """Average precision of each ranking."""
    rows = {}
    for name in names:
        table = varied(name)
        found = squares(table, scans / f"{name}.npz")
        found |= {f"{key} in context": in_context(found[key]) for key in ("pearson", "spearman")}
        for truth, x, y, true in truths(name, table.columns):
            rows[truth] = {key: average_precision(each[x, y], true) for key, each in found.items()}
    print(pd.DataFrame(rows).T.round(3).to_string())


def agreement(modules: np.ndarray, known: sparse.csr_matrix) -> float:
    """The harmonic mean of the regulons' and the modules' mean best Jaccard index."""
    members = np.equal.outer(np.arange(1, modules.max() + 1), modules) & (known.sum(0).A1 > 0)
    members = members[members.sum(1) >= 3]
    shared = known @ members.T
    jaccard = shared / (known.sum(1).A + members.sum(1) - shared)
    return float(2 / (1 / jaccard.max(0).mean() + 1 / jaccard.max(1).mean()))


def of_scan(scan: micscan.Scan, names: pd.Index, **options: Any) -> np.ndarray:
    return scan.modules(**options).members.set_index("name").module[names].to_numpy()


def of_correlation(table: pd.DataFrame, method: str) -> np.ndarray:
    """Modules by the same steps, from the pairs that a test of correlation keeps."""
    from scipy import stats

    values = table.rank() if method == "spearman" else table
    x, y = np.triu_indices(table.shape[1], 1)
    size = np.nan_to_num(np.abs(np.corrcoef(values.to_numpy().T)[x, y])).clip(max=1)
    p = stats.beta.sf(size**2, 0.5, len(table) / 2 - 1)
    kept = np.flatnonzero(stats.false_discovery_control(p) <= 0.05)
    kept = kept[np.argsort(-size[kept], kind="stable")]
    ends = np.column_stack([x[kept], y[kept]])
    mutual = (earlier(ends) < 10).all(axis=1)
    linked = [
        sparse.csr_matrix((size[kept] ** power, tuple(ends.T)), (table.shape[1],) * 2)
        for power in (0, 2)
    ]
    # The square of a coefficient is what compares with TICe.
    found = communities.leiden(ends[mutual], size[kept][mutual] ** 2, table.shape[1], 1.0, 0)
    found = communities.mended(
        found,
        np.zeros_like(found),
        lambda sets: np.array([(each + each.T) @ np.eye(sets.max() + 1)[sets] for each in linked]),
    )
    return communities.by_size(found, 5)


def modules(scans: Path) -> None:
    """Agreement with the known regulons."""
    rows = {}
    for name in BACTERIA:
        table = tables.real(f"{name}.tsv.gz")
        scan, genes = micscan.scan(table, scans / f"{name}.scan"), table.columns
        found = {f"neighbors={k}": of_scan(scan, genes, neighbors=k) for k in (5, 10, 20)}
        found |= {f"seed={seed}": of_scan(scan, genes, seed=seed) for seed in (1, 2)}
        found |= {method: of_correlation(table, method) for method in ("pearson", "spearman")}
        rows[name] = {way: agreement(each, regulons(name, genes, 5)) for way, each in found.items()}
    print(pd.DataFrame(rows).round(3).to_string())


def liver(scans: Path) -> None:
    """How many genes have a module, and the best module for weight."""
    table, sheet = tables.real("liver_female.tsv.gz"), tables.DATA / "liver_samples.tsv.gz"
    scan = micscan.scan(table, scans / "liver_female.scan", sample_sheet=sheet)
    for neighbors in (5, 10, 20):
        found = scan.modules(neighbors=neighbors)
        weight = found.traits.query("y == 'weight_g'").spearman.abs().max()
        print(f"neighbors={neighbors}: {found}, Spearman with weight {weight:.2f}")
    shuffled = micscan.scan(tables.shuffled(table, 0), scans / "liver-shuffled")
    print(f"shuffled: {shuffled.modules()}")


def planted(_: Path) -> None:
    """The adjusted Rand index over the planted variables, of which any in no module stand alone."""
    rows = []
    for count, size, unrelated, samples, shapes in PLANTED:
        for seed in range(5):
            random = np.random.default_rng(seed)
            truth, factors = (
                np.repeat(np.arange(count), size),
                random.uniform(-1, 1, (count, samples)),
            )
            signals = [
                SHAPES[shapes[at % len(shapes)]](factors[own], random)
                for at, own in enumerate(truth)
            ]
            noisy = [random.normal(each / each.std(), random.uniform(0.2, 0.6)) for each in signals]
            table = tables.named(np.vstack([noisy, random.normal(size=(unrelated, samples))]).T)
            with tempfile.TemporaryDirectory() as out:
                scan = micscan.scan(table, out)
                share = scan.modules().summary.variance_share.median()
                found = {"micscan": of_scan(scan, table.columns)}
            found |= {method: of_correlation(table, method) for method in ("pearson", "spearman")}
            alone = -1 - np.arange(len(truth))
            row = {"design": f"{count} x {size} + {unrelated}, n = {samples}: {', '.join(shapes)}"}
            for way, each in found.items():
                own = each[: len(truth)]
                row[way] = adjusted_rand_score(truth, np.where(own > 0, own, alone))
            strays = np.count_nonzero(found["micscan"][len(truth) :])
            rows.append(row | {"unrelated in a module": strays, "variance share": share})
    print(
        pd.DataFrame(rows).groupby("design", sort=False).agg(["mean", "min"]).round(2).to_string()
    )


def speed(scans: Path) -> None:
    """Each call in a process of its own. The scan is timed only if it is not there yet."""
    out = scans / "leukemia_all.scan"
    if not out.exists():
        table = tables.real("leukemia_all.tsv.gz")
        started = time.perf_counter()
        print(micscan.scan(table, out), f"{time.perf_counter() - started:.1f} s")
    for call in (
        "modules()",
        "top(None, per_variable=5)",
        "top(None, per_variable=5, rank_by='context')",
        "top(rank_by='context')",
    ):
        program = (
            "import micscan, sys, time; scan = micscan.open_scan(sys.argv[1]); "
            f"started = time.perf_counter(); scan.{call}; "
            "peak = open('/proc/self/status').read().partition('VmHWM:')[2].split()[0]; "
            "print(f'{time.perf_counter() - started:.1f} s, {int(peak) / 2**20:.2f} GiB')"
        )
        print(call, end=": ", flush=True)
        subprocess.run([sys.executable, "-c", program, out], check=True)


def explains(_: Path) -> None:
    """The share of the best 300 pairs that any column of a random sheet explains."""
    for name in ("golub.tsv", "pickrell_counts.tsv.gz", "gut_kim_genera.tsv.gz", "spellman.csv"):
        table, explained = tables.real(name).iloc[:, :400].reset_index(drop=True), []
        with tempfile.TemporaryDirectory() as out:
            scan = finished(micscan.scan(table, out, sample_sheet=table.iloc[:, :1], fdr=None))
            pairs, sheet = micscan.open_scan(out).top(300), stored_sheet(scan, "")
            for seed in range(10):
                random, n = np.random.default_rng(seed), len(table)
                columns = {f"smooth{at}": random.random(n) for at in range(3)}
                columns |= {f"of{levels}": random.integers(0, levels, n) for levels in (2, 3, 6)}
                own = sheet._replace(columns=pd.DataFrame(columns))
                explained.append(len(best_explanations(scan, own, pairs)))
        print(f"{name}: {np.mean(explained) / len(pairs):.2%}; pairs by sheet: {explained}")


if __name__ == "__main__":
    studies = {each.__name__: each for each in (ranking, modules, liver, planted, speed, explains)}
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("--scans", type=Path)
    parser.add_argument("studies", nargs="*")
    args = parser.parse_args()
    warnings.simplefilter("ignore", micscan.MicscanWarning)
    with tempfile.TemporaryDirectory() as scratch:
        for study in args.studies or studies:
            studies[study](args.scans or Path(scratch))
