"""Other libraries' interfaces, on micscan's kernels."""
