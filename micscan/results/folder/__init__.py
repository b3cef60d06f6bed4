"""The scan folder on disk: its format, writing it, and reading what it stores."""
