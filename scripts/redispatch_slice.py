# ruff: noqa: E402
import sys
from pathlib import Path

# No slice uses dask. If xarray finds it, importing it takes each job a second.
sys.modules["dask"] = None

from pypsa_v2g.jobs.redispatch import run_slice
from pypsa_v2g.runtime.log import job

run = snakemake.wildcards
params = snakemake.params
with job(snakemake.log[0], f"redispatch {run.scenario} {run.year} {run.case} from hour {run.start}", snakemake.threads):
    run_slice(
        Path(snakemake.input[0]),
        run.case,
        int(run.start),
        int(run.hours),
        params.method,
        params.gap,
        snakemake.threads,
        Path(snakemake.output[0]),
    )
