from pypsa_v2g.jobs.home import gather_homes
from pypsa_v2g.jobs.log import job

params = snakemake.params
with job(snakemake.log[0], "home"):
    gather_homes(snakemake.input, params.order, params.wallbox, params.credits, dict(snakemake.output.items()))
