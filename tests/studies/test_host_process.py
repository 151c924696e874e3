import ctypes
import subprocess
import sys

import pytest

# glibc maps a block of its own for a large array, unless its threshold has been raised.
SCRIPT = """
import ctypes, numpy as np, jels_pyomo as jels

class Statistics(ctypes.Structure):
    _fields_ = [("counts", ctypes.c_size_t * 10)]

statistics = ctypes.CDLL(None).mallinfo2
statistics.restype = Statistics
jels.sweep(jels.example("paper-fixed"), {"S": [1, 2]}, method="direct")
mapped_bytes = statistics().counts[4]
array = np.empty(25_000_000, np.uint8)
print(statistics().counts[4] - mapped_bytes)
"""


@pytest.mark.skipif(
    sys.platform != "linux" or not hasattr(ctypes.CDLL(None), "mallinfo2"), reason="needs glibc"
)
def test_a_direct_solve_leaves_the_allocator_as_it_was():
    assert int(subprocess.check_output([sys.executable, "-c", SCRIPT])) >= 25_000_000
