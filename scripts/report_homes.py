from pathlib import Path

from pypsa_v2g.jobs.log import job
from pypsa_v2g.report.studies.home import write_home_report
from pypsa_v2g.report.study import showing_config

with job(snakemake.log[0], "home"), showing_config(snakemake.config):
    write_home_report(dict(snakemake.input.items()), Path(snakemake.output[0]))
