from pathlib import Path

from pypsa_v2g.jobs.arbitrage import compare_zones
from pypsa_v2g.jobs.log import job

with job(snakemake.log[0], "arbitrage"):
    folder, prices = Path(snakemake.input.about).parent, Path(snakemake.input.prices)
    compare_zones(folder, snakemake.params.order, prices, *map(Path, snakemake.output))
