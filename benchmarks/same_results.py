"""Whether the working tree gives a commit's results to the bit, on real tables with each option.

    python -m benchmarks.same_results COMMIT [CASE ...]

For a change that is meant to move no result. The commit's results are kept beside its code.
"""

import argparse
import base64
import contextlib
import functools
import io
import json
import os
import pickle
import subprocess
import sys
import tempfile
import warnings
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import micscan
from benchmarks import against, tables
from micscan.cli import main as command
from micscan.report import write_report

real = functools.cache(tables.real)


def _first(name: str, variables: int) -> pd.DataFrame:
    return real(name).iloc[:, :variables]


def _sheet(name: str) -> pd.DataFrame:
    return pd.read_csv(tables.DATA / name, sep="\t", index_col=0, dtype={0: str})


def _rows(data: Any, other: Any = None, **options: Any) -> dict[str, Any]:
    found = micscan.all_pairs(data, other, **{"n_jobs": 1} | options)
    return {"rows": found, "info": found.attrs["micscan"]}


def _folder(data: Any, other: Any = None, **options: Any) -> dict[str, Any]:
    """All that a user can get from a scan on disk."""
    with tempfile.TemporaryDirectory() as folder:
        scan = micscan.scan(data, f"{folder}/a.scan", other, **{"n_jobs": 1} | options)
        found = {"rows": scan.to_pandas(), "info": scan.info, "methods": scan.methods()}
        group, best = (scan.info["groups"] or [None])[0], scan.top(1).iloc[0]
        with contextlib.suppress(micscan.MicscanError):
            found["context"] = scan.top(500, rank_by="context")
        with contextlib.suppress(micscan.MicscanError):
            modules = scan.modules(group=group)
            found |= {key: getattr(modules, key) for key in ("members", "edges", "traits")}
        with contextlib.suppress(micscan.MicscanError):
            found["explain"] = scan.explain(best.x, best.y, best.get("group"))
        for ending in ("csv", "graphml"):
            found[ending] = scan.export(f"{folder}/a.{ending}", top=200).read_text()
        held = write_report(scan).read_text().partition('id="data">')[2].partition("<")[0]
        if not held.startswith("{"):  # as it does in earlier commits
            held = zlib.decompress(base64.b64decode(held)).decode()
        shown, *values = map(json.loads, held.rstrip().split("\n"))
        found["report's values"] = values
        found |= {f"report's {key}": value for key, value in shown.items()}
    return found


def _matrix(data: Any, other: Any = None, **options: Any) -> dict[str, Any]:
    return {
        name: micscan.matrix(data, other, statistic=name, n_jobs=1, **options)
        for name in ("mic_e", "tic_e")
    }


def _single(table: pd.DataFrame, count: int, **options: Any) -> dict[str, Any]:
    rows = []
    for x, y in np.reshape(table.columns[: 2 * count], (-1, 2)):
        score = micscan.pair(table[x], table[y], **options)
        grid = str([list(cuts) for cuts in score.grid]), score.matrix.shape
        rows.append((score.mic_e, score.tic_e, score.p_value, score.mcn, *grid))
    return {"rows": pd.DataFrame(rows, columns=["mic_e", "tic_e", "p", "mcn", "grid", "shape"])}


def _printed(*words: Any) -> dict[str, Any]:
    with contextlib.redirect_stdout(out := io.TextIOWrapper(io.BytesIO())):
        command(list(map(str, words)))
    return {"printed": out.buffer.getvalue().decode()}


def _survey(rows: int = 4000) -> pd.DataFrame:
    return pd.read_csv(tables.DATA / "nhanes.tsv.gz", sep="\t", nrows=rows).iloc[:, 2:46]


def _liver(variables: int = 300, **options: Any) -> dict[str, Any]:
    data = _first("liver_female.tsv.gz", variables)
    return _folder(data, sample_sheet=_sheet("liver_samples.tsv.gz").iloc[:, :7], **options)


def _gut(**options: Any) -> dict[str, Any]:
    genera, other = _first("gut_kim_genera.tsv.gz", 90), _first("gut_kim_metabolites.tsv.gz", 40)
    sheet = _sheet("gut_kim_samples.tsv.gz")[["Study.Group", "Age", "Gender"]]
    return _folder(genera, other, sample_sheet=sheet, **options)


def _atlas(**options: Any) -> dict[str, Any]:
    counts, sheet = tables.atlas(20_000, "PANEL")
    return _rows(counts[:, ::4], sample_sheet=sheet, fdr=None, **options)


def _chosen(**options: Any) -> dict[str, Any]:
    golub = _first("golub.tsv", 400)
    pairs = np.random.default_rng(0).choice(golub.columns, (3000, 2))
    return _folder(golub, pairs=pairs, **options)


def _paired(**options: Any) -> dict[str, Any]:
    return _rows(real("who.csv").iloc[:, :150], real("who.csv").iloc[:, 150:300], **options)


golub, who, genera, leukemia = (
    functools.partial(_first, name)
    for name in ("golub.tsv", "who.csv", "gut_kim_genera.tsv.gz", "leukemia_all.tsv.gz")
)
CASES: dict[str, Callable[[], dict[str, Any]]] = {
    "dense": lambda: _folder(golub(1600)),
    "dense-trend": lambda: _folder(golub(1600), trend=True, n_jobs=2),
    "dense-auto": lambda: _rows(leukemia(1500), max_correlation="auto"),
    "bound": lambda: _rows(leukemia(500), max_correlation=0.3, trend=True, min_mic=0.15),
    "top": lambda: _rows(golub(1600), top=50, trend=True, correction="by"),
    "per-variable": lambda: _rows(who(120), top_per_variable=2, trend=True, correction="holm"),
    "context": lambda: _rows(golub(1600), top=300, rank_by="context"),
    "storey": lambda: _rows(_first("spellman.csv", 600), correction="storey", seed=3, c=3),
    "keep-all": lambda: _folder(_first("gtex_520.tsv.gz", 150), fdr=None, alpha="auto"),
    "gaps": lambda: _rows(who(357), fdr=None, trend=True),
    "gaps-alpha": lambda: _rows(who(100), fdr=None, alpha="auto", min_samples=10),
    "gaps-auto": lambda: _rows(who(200), max_correlation="auto", min_samples=30),
    "gaps-bound": lambda: _rows(who(200), max_correlation=0.4, max_cells=12),
    "sparse": lambda: _rows(genera(499), fdr=None, trend=True),
    "cells": lambda: _rows(tables.cells().iloc[:, ::8], fdr=None, trend=True),
    "cells-auto": lambda: _rows(tables.cells().iloc[:, ::8], max_correlation="auto"),
    "atlas": _atlas,
    "atlas-adjusted": lambda: _atlas(adjust=["type", "depth"], trend=True),
    "against": lambda: _folder(golub(1600), against=list(golub(1600).columns[:900]), trend=True),
    "against-one": lambda: _rows(who(357), against=who(5).columns[4], fdr=None),
    "pairs": _chosen,
    "pairs-auto": lambda: _chosen(max_correlation="auto", fdr=None),
    "paired": lambda: _paired(paired=True, fdr=None, trend=True),
    "other": lambda: _rows(leukemia(1200), real("leukemia_all.tsv.gz").iloc[:, -900:]),
    "groups": lambda: _liver(groups=np.arange(134) % 2, trend=True),
    "sheet": _liver,
    "adjusted": lambda: _liver(adjust=["weight_g", "length_cm"], trend=True),
    "components": lambda: _rows(leukemia(400), adjust_components=3, trend=True),
    "depth": lambda: _gut(adjust=["Gender", "Age"], adjust_depth=True, trend=True),
    "draws": lambda: _gut(adjust="Gender", adjust_depth=True, adjust_draws=3, trend=True),
    "draws-gaps": lambda: _rows(
        _survey(1500), adjust=["Gender", "Age"], adjust_draws=2, fdr=None, trend=True
    ),
    "draws-bound": lambda: _rows(
        genera(80), adjust_depth=True, adjust_draws=2, fdr=None, max_correlation=0.1
    ),
    "survey": lambda: _rows(_survey(20_000), fdr=None, trend=True),
    "categories": lambda: _rows(_survey(), categorical=True, fdr=None, trend=True),
    "categories-folder": lambda: _folder(_survey(600), categorical=True),
    "categories-draws": lambda: _rows(
        _survey(500).iloc[:, :14], categorical=True, adjust="Age", adjust_draws=2, fdr=None
    ),
    "matrix": lambda: _matrix(who(100)),
    "matrix-other": lambda: _matrix(genera(80), _first("gut_kim_metabolites.tsv.gz", 50)),
    "matrix-draws": lambda: _matrix(genera(60), adjust_depth=True, adjust_draws=2),
    "matrix-categories": lambda: _matrix(_survey(), categorical=True),
    "single": lambda: _single(who(40).iloc[:, 4:], 5),
    "single-long": lambda: _single(real("nhanes.tsv.gz").iloc[:, [1, 2, 4, 5, 9, 10]], 3),
    "single-categories": lambda: _single(
        _survey().iloc[:, [1, 3, 5, 6, 7, 9]], 3, categorical=True
    ),
    "single-command": lambda: _printed(
        "pair", tables.DATA / "nhanes.tsv.gz", "Pulse", "TotChol", "--adjust", "Gender", "Age"
    ),
    "alpha": lambda: {"table": micscan.choose_alpha(golub(600), n_jobs=1).table},
}


def _save(folder: str, cases: list[str]) -> None:
    for case in cases:
        with warnings.catch_warnings(record=True, action="always") as caught:
            found = CASES[case]()
        found["warnings"] = [
            str(each.message) for each in caught if each.category is micscan.MicscanWarning
        ]
        Path(folder, case).write_bytes(pickle.dumps(found))


def _run(tree: Path, folder: Path, cases: list[str]) -> None:
    program = "import sys, benchmarks.same_results as own; own._save(sys.argv[1], sys.argv[2:])"
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, [tree, against.ROOT]))}
    words = [sys.executable, "-c", program, folder, *cases]
    subprocess.run(words, cwd=tree, env=environment, check=True)


def _difference(then: Any, now: Any) -> str | None:
    if not (isinstance(then, pd.DataFrame) and isinstance(now, pd.DataFrame)):
        return None if then == now else "differs"
    if then.shape != now.shape or not then.dtypes.equals(now.dtypes):
        return f"had the shape {then.shape}, and has {now.shape}, or other types"
    moved = [name for name in then if not then[name].equals(now[name])]
    sizes = [
        f"{name} by {(then[name] - now[name]).abs().max():.1e}" if kind.kind == "f" else str(name)
        for name, kind in then.dtypes[moved[:6]].items()
    ]
    return f"differs in {', '.join(sizes)}" if moved else None


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    args = parser.parse_args()
    cases, tree, same = args.cases or list(CASES), against.export(args.commit), 0
    (before := tree / "results").mkdir(exist_ok=True)
    (after := against.ROOT / "build" / "results").mkdir(exist_ok=True)
    _run(tree, before, [case for case in cases if not (before / case).exists()])
    _run(against.ROOT, after, cases)
    for case in cases:
        then, now = (pickle.loads((folder / case).read_bytes()) for folder in (before, after))
        found = {key: _difference(then[key], now.get(key)) for key in then}
        same += not any(found.values())
        for key in filter(found.get, found):
            print(f"{case}: {key} {found[key]}")
    print(f"{same} of {len(cases)} cases are the same to the bit.")
    return same < len(cases)


if __name__ == "__main__":
    sys.exit(main())
