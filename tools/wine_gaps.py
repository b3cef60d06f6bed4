"""Where wine 8 is not like Windows. `windows.sh` has Python run this as it starts."""

import _winapi
import functools
import sys
import time

# It is declared but not there. Without it, shutil copies files by itself.
vars(_winapi).pop("CopyFile2", None)

# Before Python 3.13 Windows' clock ticks 64 times a second. Dask waits until it has read the same
# time five times over, which on wine's finer clock is for ever.
if sys.version_info < (3, 13):
    time.time = functools.partial(lambda exact: exact() * 64 // 1 / 64, time.time)
