"""Timing whole processes side by side. Needs Linux."""

import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

RIVERBAND = [str(Path(sys.executable).with_name("riverband"))]

# A child's peak memory starts from its parent's, so a small process of its own starts each command.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - start, used.ru_utime + used.ru_stime, used.ru_maxrss / 1024)
"""


class Cost(NamedTuple):
    seconds: float  # the least wall time
    cpu: float  # the least user and system time
    megabytes: float  # the peak of the largest process
    outputs: list[str]


def measure(*commands, repeats=3, before=lambda: None):
    """Run the commands in turn, so that a busy moment slows them all alike. `before` prepares each run."""
    runs = [[] for _ in commands]
    for _ in range(repeats):
        for command, results in zip(commands, runs, strict=True):
            before()
            done = subprocess.run([sys.executable, "-c", _LAUNCHER, *map(str, command)], capture_output=True, text=True)
            if done.returncode:
                sys.exit(done.stderr)
            output, _, cost = done.stdout.strip().rpartition("\n")
            results.append((*map(float, cost.split()), output))
    columns = (zip(*results, strict=True) for results in runs)
    return [Cost(min(wall), min(cpu), max(peak), list(outputs)) for wall, cpu, peak, outputs in columns]
