"""All but soak and maros, each in a fresh process. `python -m benchmarks.NAME` runs one."""

import os
import subprocess
import sys

for name in (
    "nodes",
    "traffic",
    "simulator",
    "convergence",
    "front",
    "standard_fronts",
    "faults",
    "planted",
    "coupled",
    "disropt_peer",
    "crossing",
    "ordeals",
    "irsim_judge",
):
    print(f"\n## {name}\n", flush=True)
    env = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # As `moma` sets it.
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=True, env=env)
