from pathlib import Path

from pypsa_v2g.jobs.home import solve_homes
from pypsa_v2g.jobs.log import job

files, params = snakemake.input, snakemake.params
with job(snakemake.log[0], "home"):
    solve_homes(
        Path(files.about).parent,
        files.prices,
        files.get("public_house"),
        params.seed,
        params.car_reading,
        params.cases,
        snakemake.output[0],
    )
