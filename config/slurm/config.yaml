# snakemake --profile config/slurm --configfile config/europe.yaml
# Each rule states its threads, memory and run time; override them here for your cluster. See docs/cluster.md.
executor: slurm
jobs: 100
local-cores: 2
latency-wait: 60
retries: 1
keep-going: true
rerun-incomplete: true
# default-resources:
#   slurm_account: my-account
#   slurm_partition: my-partition
set-threads:
  solve_market: 2
