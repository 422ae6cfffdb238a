from snakemake.utils import min_version

min_version("9.0")


configfile: workflow.basedir + "/config/config.yaml"


include: "rules/common.smk"
include: "rules/inputs.smk"
include: "rules/market.smk"
include: "rules/grid.smk"
include: "rules/report.smk"


rule all:
    default_target: True
    input:
        rules.write_report.output,


rule inputs:
    input:
        rules.check_scenarios.output,


rule market:
    input:
        [rules.solve_market.output[0].format(**run) for run in MARKETS],


rule tables:
    input:
        rules.gather_tables.output,
