"""All but soak, maros and maps, each in a fresh process. `python -m benchmarks.NAME` runs one."""

import os
import subprocess
import sys

failed = []
for name in (
    "nodes",
    "traffic",
    "radio",
    "simulator",
    "convergence",
    "history",
    "logistic",
    "front",
    "standard_fronts",
    "faults",
    "partitions",
    "moving",
    "operators",
    "open_nodes",
    "planted",
    "coupled",
    "disropt_peer",
    "crossing",
    "doors",
    "shifts",
    "shift_nodes",
    "fault_injection",
    "irsim_judge",
):
    print(f"\n## {name}\n", flush=True)
    env = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # As `moma` sets it.
    if subprocess.call([sys.executable, "-m", f"benchmarks.{name}"], env=env):
        failed.append(name)
if failed:
    sys.exit(f"failed: {', '.join(failed)}")
