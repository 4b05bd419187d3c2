"""Run a command, then print its seconds and its peak megabytes on a line of their own.

A process's peak is never less than its parent's was, so the parent must be this small one and not the benchmark.
"""

import os
import sys
from time import perf_counter

started = perf_counter()
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print(f"\n{perf_counter() - started} {usage.ru_maxrss / 1024}", end="")
sys.exit(os.waitstatus_to_exitcode(status))
