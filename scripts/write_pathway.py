from pathlib import Path

from pypsa_v2g.jobs.log import job
from pypsa_v2g.report.studies.pathway import write_pathway

with job(snakemake.log[0], "pathway"):
    write_pathway(Path(snakemake.output[0]), snakemake.params.reference, snakemake.params.extreme_hours)
