from pathlib import Path

from pypsa_v2g.jobs.log import job
from pypsa_v2g.jobs.pool import build_offers

with job(snakemake.log[0], "pool"):
    build_offers(snakemake.params.settings, snakemake.params.vehicles, Path(snakemake.output[0]))
