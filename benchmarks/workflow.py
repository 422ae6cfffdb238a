"""Run the workflow, with any arguments of Snakemake, and print its time and the peak memory of all its processes.

python benchmarks/workflow.py --configfile config/europe.yaml
"""

import contextlib
import os
import sys
import time

import psutil


def own_bytes(process):
    """Return the resident memory without mapped files, which the processes share and the system can drop."""
    memory = process.memory_info()
    return memory.rss - getattr(memory, "shared", 0)


def main():
    start, peak_bytes = time.perf_counter(), 0
    run = psutil.Popen([sys.executable, "-m", "snakemake", "--cores", "2", *sys.argv[1:]])
    while run.poll() is None:
        with contextlib.suppress(psutil.NoSuchProcess):
            peak_bytes = max(peak_bytes, sum(map(own_bytes, [run, *run.children(recursive=True)])))
        time.sleep(0.5)
    cpu = os.times()
    print(f"{(cpu.children_user + cpu.children_system) / 60:.1f} CPU minutes")
    print(f"{(time.perf_counter() - start) / 60:.1f} minutes, {peak_bytes / 1e9:.1f} GB at the peak")
    sys.exit(run.returncode)


if __name__ == "__main__":
    main()
