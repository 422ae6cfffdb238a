from pathlib import Path

from pypsa_v2g.jobs.log import job
from pypsa_v2g.jobs.pool import gather_pools

with job(snakemake.log[0], "pool"):
    files, params = snakemake.input, snakemake.params
    targets = {name: Path(path) for name, path in snakemake.output.items()}
    markets = [Path(path) for path in files.markets]
    gather_pools(params.settings, params.seed, params.notes, Path(files.offers), markets, targets)
