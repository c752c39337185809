"""Runs each `bench_NAME` module's `run`, or those named, and prints their rows."""

import sys
from importlib import import_module
from pathlib import Path

from benchmarks.harness import HEADER

known = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))
if unknown := set(sys.argv[1:]) - set(known):
    sys.exit(f"no benchmark named {', '.join(unknown)}; there are {', '.join(known)}")

print(HEADER)
missed = 0
for name in sys.argv[1:] or known:
    for row in import_module(f"benchmarks.bench_{name}").run():
        print(row, flush=True)
        missed += not row.met
print(f"\nTargets missed: {missed}")
sys.exit(bool(missed))
