import logging
from pathlib import Path

from snakemake.utils import min_version

min_version("9.0")
# On a full disk, Snakemake's log would print a traceback for each line.
logging.raiseExceptions = False

ROOT = Path(str(workflow.current_basedir)).resolve()
# A workflow that imports ours keeps its own first rule as the default.
IS_FIRST = workflow.default_target is None


configfile: str(ROOT / "config" / "config.yaml")


include: "rules/common.smk"
include: "rules/guards.smk"
include: "rules/download.smk"
include: "rules/weather.smk"
include: "rules/inputs.smk"
include: "rules/vehicles.smk"
include: "rules/market.smk"
include: "rules/grid.smk"
include: "rules/report.smk"
include: "rules/fleet_error.smk"
include: "rules/validate.smk"
include: "rules/prices.smk"
include: "rules/arbitrage.smk"
include: "rules/home.smk"
include: "rules/depot.smk"
include: "rules/values.smk"
include: "rules/national_fleet.smk"
include: "rules/pool.smk"
include: "rules/pricing.smk"


rule all:
    default_target: IS_FIRST
    input:
        rules.write_report.output,


rule inputs:
    input:
        rules.check_scenarios.output,


rule market:
    input:
        [of_run(rules.solve_market.output[0], run) for run in MARKETS],


rule tables:
    input:
        rules.gather_tables.output,


rule owners:
    input:
        rules.arbitrage.input,
        rules.home.input,
        rules.depot.input,


rule aggregators:
    input:
        rules.national_fleet.input,
        rules.pool.input,
        rules.pricing.input,
