from pathlib import Path

from pypsa_v2g.jobs.log import job
from pypsa_v2g.report.studies.home import write_home_report

with job(snakemake.log[0], "home"):
    write_home_report(dict(snakemake.input.items()), Path(snakemake.output[0]))
