from pathlib import Path

from pypsa_v2g.jobs.fleet_error import measure_period
from pypsa_v2g.jobs.log import job

with job(snakemake.log[0], f"fleet error, {snakemake.wildcards.period}"):
    folder, prices = Path(snakemake.input.about).parent, Path(snakemake.input.prices)
    measure_period(folder, prices, snakemake.wildcards.period, snakemake.params.settings, Path(snakemake.output[0]))
