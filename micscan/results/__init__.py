"""The scan folder: its format, queries and exports."""
