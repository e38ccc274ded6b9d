"""Run every `bench_*.py` here, or those named: `make bench ONLY=lp`. Each has a `main()` that prints."""

import subprocess
import sys
from pathlib import Path

known = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))
names = sys.argv[1:] or known
if unknown := [name for name in names if name not in known]:
    print(f"There is no benchmark {unknown[0]}; there are {', '.join(known)}", file=sys.stderr)
    sys.exit(2)
for name in names:
    print(f"\n== {name} ==", flush=True)
    # Each has a process of its own, so that one's memory is not counted against the next.
    subprocess.run([sys.executable, "-c", f"from tests.bench.bench_{name} import main; main()"], check=True)
