from pathlib import Path

from pypsa_v2g.jobs.log import job
from pypsa_v2g.jobs.national_fleet import gather

with job(snakemake.log[0], "national fleet"):
    targets = {name: Path(path) for name, path in snakemake.output.items()}
    gather(Path(snakemake.input.scene), list(map(Path, snakemake.input.parts)), snakemake.params.settings, targets)
