from pathlib import Path

from pypsa_v2g.jobs.fleet_error import gather_periods
from pypsa_v2g.jobs.log import job

with job(snakemake.log[0], "fleet error"):
    parts, prices = list(map(Path, snakemake.input.periods)), Path(snakemake.input.prices)
    gather_periods(parts, prices, snakemake.params.facts, Path(snakemake.output.table), Path(snakemake.output.about))
