import sys
from pathlib import Path

from pypsa_v2g.jobs.redispatch import run_slice
from pypsa_v2g.runtime.log import job

# At its first sum, xarray would take a second to import dask, which no slice uses.
sys.modules["dask"] = None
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
