# Europe on reduced time, with four weeks of redispatch:
# snakemake -c2 --configfile config/europe.yaml config/quick.yaml
name: quick

market:
  investment_days: 48
  investment_step_hours: 2

redispatch:
  cases: [none, ev, all]
  slices: 4
