from pathlib import Path

from pypsa_v2g.jobs.log import job
from pypsa_v2g.report.studies.fleet_error import write_fleet_error
from pypsa_v2g.report.study import showing_config

with job(snakemake.log[0], "fleet error"), showing_config(snakemake.config):
    write_fleet_error(Path(snakemake.input.table), Path(snakemake.input.about), Path(snakemake.output.page))
