"""Print the machine code of the kernel's innermost loop on this processor, for llvm-mca.

    python -m tools.inner_loop TIER | llvm-mca

TIER is from 0 to 5, and a processor with three tiers has the last three. One turn of the loop looks
up two cells in each of 32 lanes, or four where dot products sum them.
"""

import re
import sys

import numba
import numpy as np

from micscan.kernels.batches.search.plan import make_plan, make_search
from micscan.kernels.simd.look_up import less_entries
from micscan.kernels.simd.vectors import keep_rolled, store

TIER = int(sys.argv[1])


@numba.njit  # noqa: TID251 - micscan's own decorators keep no machine code to show
def span(twos, search):
    keep_rolled()
    gains, table = search.gains, search.terms.table
    store(gains, 0, less_entries(gains, 0, search.packed, (np.int64(0), twos), twos, table, TIER))


if __name__ == "__main__":
    arguments = (2, make_search(make_plan(18, 5, 128), 128))
    span.compile(signature := tuple(map(numba.typeof, arguments)))
    blocks = re.split(r"^(\.?L\w+):.*$", span.inspect_asm(signature), flags=re.MULTILINE)
    for label, code in zip(blocks[1::2], blocks[2::2], strict=True):
        loop = re.match(rf".*?\s{re.escape(label)}\n", code, re.DOTALL)
        if loop and re.search(r"\b(tbl|vperm\w+|vpshufb)\b", loop[0]):
            print(f"{label}:{loop[0]}")
            break
