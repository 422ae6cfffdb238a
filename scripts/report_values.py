from pathlib import Path

from pypsa_v2g.jobs.log import job
from pypsa_v2g.report.studies.values import write_values_page
from pypsa_v2g.report.study import showing_config

with job(snakemake.log[0], "report"), showing_config(snakemake.config):
    write_values_page(Path(snakemake.output[0]), *map(Path, snakemake.input.compared), **snakemake.params)
