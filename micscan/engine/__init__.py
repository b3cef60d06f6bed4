"""all_pairs, scan and matrix: tiles, the worker and the scheduler."""
