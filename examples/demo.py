"""Scan a simulated expression table and print the best pairs."""

import tempfile
from pathlib import Path

from planted import SHAPES, planted_table

import micscan

if __name__ == "__main__":
    table = planted_table()
    print(f"{table.shape[1]} genes, {len(table)} samples, {len(SHAPES)} planted pairs.")
    with tempfile.TemporaryDirectory() as folder:
        scan = micscan.scan(table, Path(folder, "demo.scan"), trend=True)
        print(f"{len(scan)} of {scan.info['pairs_tested']:,} pairs are significant:\n")
        best = scan.top(10)
    shown = best[["x", "y", "mic_e", "q_value", "pearson"]].round({"mic_e": 2, "pearson": 2})
    print(shown.to_string(index=False, formatters={"q_value": "{:.0e}".format}))
    print("\nWhere pearson is near 0, the pair is strong but has no overall trend.")
