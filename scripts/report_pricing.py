from pathlib import Path

from pypsa_v2g.jobs.log import job
from pypsa_v2g.report.studies.pricing import write_pricing_report

with job(snakemake.log[0], "pricing"):
    write_pricing_report(dict(snakemake.input.items()), Path(snakemake.output[0]))
