from pathlib import Path

from pypsa_v2g.jobs.log import job
from pypsa_v2g.report.page import write_report

with job(snakemake.log[0], "report"):
    write_report(Path(snakemake.input.geopackage).parent, snakemake.params.reference, snakemake.params.extreme_hours)
