from pathlib import Path

from pypsa_v2g.jobs.log import job
from pypsa_v2g.report.studies.pricing import write_pricing_report
from pypsa_v2g.report.study import showing_config

with job(snakemake.log[0], "pricing"), showing_config(snakemake.config):
    write_pricing_report(dict(snakemake.input.items()), Path(snakemake.output[0]))
