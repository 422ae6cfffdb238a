"""Plans many commands with one start of Python: `python dry_runs.py <commands as JSON>` prints those that fail."""

import gc
import json
import os
import sys
import tempfile

import snakemake.cli
import snakemake.report

# Each plan would otherwise import these anew.
import pypsa_v2g.commands.run  # noqa: F401
from pypsa_v2g import cli
from pypsa_v2g.inputs.europe import grid_tables, region_tables, zone_tables  # noqa: F401

gc.disable()
for folder, (program, *arguments) in json.loads(sys.argv[1]):
    with tempfile.TemporaryFile() as output:
        # Snakemake cannot run twice in one process.
        if os.fork() == 0:
            os.chdir(folder)
            os.dup2(output.fileno(), 1)
            os.dup2(output.fileno(), 2)
            try:
                code = snakemake.cli.main(arguments) if program == "snakemake" else cli.main(arguments)
            except SystemExit as stop:
                code = stop.code
            print(code, flush=True)
            # Tidying up would take longer than the plan did.
            os._exit(bool(code))
        if os.wait()[1]:
            output.seek(0)
            print(program, *arguments, "\n", output.read().decode()[-2000:], flush=True)
