"""Run the workflow, with any arguments of Snakemake, and print its time and the peak memory of all its processes.

python benchmarks/workflow.py --configfile config/europe.yaml
"""

import contextlib
import sys
import time

import psutil


def main():
    start, peak_bytes = time.perf_counter(), 0
    run = psutil.Popen([sys.executable, "-m", "snakemake", "--cores", "2", *sys.argv[1:]])
    while run.poll() is None:
        with contextlib.suppress(psutil.NoSuchProcess):
            peak_bytes = max(peak_bytes, sum(job.memory_info().rss for job in [run, *run.children(recursive=True)]))
        time.sleep(0.5)
    print(f"{(time.perf_counter() - start) / 60:.1f} minutes, {peak_bytes / 1e9:.1f} GB at the peak")
    sys.exit(run.returncode)


if __name__ == "__main__":
    main()
