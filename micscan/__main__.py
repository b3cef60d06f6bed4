"""`python -m micscan`."""

import sys

from micscan.cli import main

if __name__ == "__main__":
    sys.exit(main())
