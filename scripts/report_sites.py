from pathlib import Path

from pypsa_v2g.jobs.log import job
from pypsa_v2g.report.studies.sites import write_page
from pypsa_v2g.report.study import showing_config

with job(snakemake.log[0], "report"), showing_config(snakemake.config):
    files = {name: Path(path) for name, path in snakemake.input.items()}
    write_page(snakemake.wildcards.study, files, Path(snakemake.output[0]))
