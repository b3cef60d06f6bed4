"""An AnnData of sparse counts, scanned within each cell type. Needs: pip install ".[anndata]" """

import anndata
import numpy as np
import pandas as pd
from scipy import sparse

import micscan


def simulated_cells(cells: int = 600, genes: int = 60) -> anndata.AnnData:
    """Counts in which gene_0 represses gene_1, in the stem cells alone."""
    random = np.random.default_rng(0)
    cell_type = random.choice(["stem", "mature"], cells)
    rates = random.gamma(0.5, 2, (cells, genes))
    rates[:, :2] *= 6
    stem = cell_type == "stem"
    rates[stem, 1] = 15 * np.exp(-rates[stem, 0] / 2)
    return anndata.AnnData(
        sparse.csr_matrix(random.poisson(rates).astype(np.float32)),
        obs=pd.DataFrame({"cell_type": cell_type}, index=[f"cell_{i}" for i in range(cells)]),
        var=pd.DataFrame(index=[f"gene_{i}" for i in range(genes)]),
    )


if __name__ == "__main__":
    cells = simulated_cells()
    # Scanning types apart keeps a difference between them from passing for a relationship.
    pairs = micscan.all_pairs(cells, groups="cell_type", fdr=0.01)
    print(pairs[["group", "x", "y", "mic_e", "q_value", "spearman", "n"]].to_string(index=False))
