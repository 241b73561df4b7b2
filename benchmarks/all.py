"""Every comparison of speed, one after the other. Run it on an idle machine; docs/performance.md holds the tables."""

import subprocess
import sys
from pathlib import Path

BENCHMARKS = ["pi_xml.py", "tables.py", "run.py", "scale.py", "solver.py", "auto.py"]
BENCHMARKS += ["ensemble_memory.py", "memory.py", "briefing.py", "day_one.py", "neighbours.py"]

if __name__ == "__main__":
    failed = []
    for name in BENCHMARKS:
        print(f"\n## {name}\n", flush=True)
        if subprocess.run([sys.executable, Path(__file__).with_name(name)]).returncode:
            failed.append(name)
    sys.exit(f"failed: {', '.join(failed)}" if failed else 0)
