from pathlib import Path

from pypsa_v2g.jobs.arbitrage import compare_markets
from pypsa_v2g.jobs.log import job

with job(snakemake.log[0], "arbitrage"):
    compare_markets(Path(snakemake.input.about).parent, snakemake.params.order, *map(Path, snakemake.output))
