"""Filter by TICe, then rank by MICe: the first has the power, the second measures strength."""

from planted import planted_table

import micscan

if __name__ == "__main__":
    table = planted_table()

    # One call does both: q_value comes from TICe, and the rows are in order of MICe.
    pairs = micscan.all_pairs(table, fdr=0.05)
    tested = pairs.attrs["micscan"]["pairs_tested"]
    print(f"{len(pairs)} of {tested:,} pairs pass at a false discovery rate of 5%:")
    print(pairs[["x", "y", "mic_e", "q_value"]].to_string(index=False))

    print("\nMissed by correlation:")
    # A scan of its own, since q would not hold for a list filtered from the one above.
    missed = micscan.all_pairs(table, max_correlation="either")
    print(missed[["x", "y", "mic_e", "spearman"]].to_string(index=False))

    first = missed.iloc[0]
    grid = micscan.pair(table[first["x"]], table[first["y"]]).grid
    print(f"\nThe winning grid cuts {first['x']} at {grid.x.round(1)}")
    print(f"and {first['y']} at {grid.y.round(1)}")
