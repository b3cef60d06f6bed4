"""`python -m micscan`."""

import sys

from micscan.cli import run

if __name__ == "__main__":
    sys.exit(run())
