"""The same scan on a Dask cluster. Needs: pip install ".[dask]"

This cluster is two processes on this machine. For a real one, give Client its scheduler's address
and put the scan's folder on a disk that every worker sees.
"""

import tempfile
from pathlib import Path

import joblib
from distributed import Client, LocalCluster
from planted import planted_table

import micscan

if __name__ == "__main__":
    local = {"host": "127.0.0.1", "dashboard_address": None}
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        scan = micscan.scan(planted_table(), Path(folder, "cluster.scan"))
        print(scan.top(8)[["x", "y", "mic_e", "q_value"]].to_string(index=False))
