from pathlib import Path

from pypsa_v2g.jobs.log import job
from pypsa_v2g.jobs.validate import run_backcast_market

folder, vehicles = Path(snakemake.input.about).parent, Path(snakemake.input.vehicles)
with job(snakemake.log[0], "back-cast market", snakemake.threads):
    run_backcast_market(folder, vehicles, snakemake.params.solver, snakemake.threads, Path(snakemake.output[0]))
