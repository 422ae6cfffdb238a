from pathlib import Path

from pypsa_v2g.jobs.log import job
from pypsa_v2g.report.studies.pool import write_page

with job(snakemake.log[0], "report"):
    write_page({name: Path(path) for name, path in snakemake.input.items()}, Path(snakemake.output[0]))
