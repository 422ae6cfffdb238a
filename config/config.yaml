# Every key, at its default. This file runs the synthetic sample, and is the base of every other config:
# a file given with --configfile needs only the keys that differ. See docs/config.md.

name: sample                      # results go to results/<name>/
years: [2030]                     # planning years, in rising order
reference: ref                    # the scenario that savings and regional changes are measured against

# A scenario overrides any key of the sections vehicles, fleet, market, solver, grid and redispatch.
# `<scenario>: false` drops one.
scenarios:
  ref:                            # all cars unmanaged
    fleet: {max_managed_share: 0}
    redispatch: {cases: []}
  bcm: {}                         # the model chooses how many cars are smart or bidirectional

inputs:
  source: sample                  # sample (synthetic, offline) or europe (public data, downloaded)
  weather_year: 2016              # the year that the hourly series cover; europe has 2016
  seed: 1                         # of the sample's weather and geography
  countries: all                  # europe only: all 28, or a list of ISO codes such as [DE, DK, "NO"]
  mirror: null                    # folder or URL in place of the download address; PYPSA_V2G_MIRROR wins over it
  cache: .cache/downloads         # folder for the downloads
  tables: {}                      # your own file in place of a table, as in {load: my/load.csv}; see docs/inputs.md

vehicles:
  seed: 1                         # of the trips
  profiles: 1000                  # cars whose trips are drawn and pooled
  commuter_share: 0.6             # share of the cars, 0 to 1
  plug_in_share: 1.0              # share of arrivals at home that end plugged in, 0 to 1
  battery_kwh: 50                 # kWh, usable
  charger_kw: 11                  # kW on the side of the grid, in either direction
  charge_efficiency: 0.94         # above 0, up to 1
  discharge_efficiency: 0.94      # above 0, up to 1
  safety_level: 0.3               # share of the battery that is kept while plugged in
  departure_level: 0.7            # share of the battery that is due on departure
  km_per_year: 11800              # km; trips are scaled to this mean (Germany's in JRC-IDEES); null keeps them as drawn
  consumption_kwh_per_km: 0.2     # kWh/km from the battery

fleet:
  stock_factor: 1.0               # multiplies the number of electric cars
  max_managed_share: 1.0          # smart and bidirectional together, share of the stock; 0 also overrules fixed shares
  lifetime_years: 15              # years, of the extra equipment
  wear_eur_per_mwh: 0.0           # EUR per MWh fed back
  grid_fee_eur_per_mwh: 0.0       # EUR per MWh that is bought to be fed back
  smart:
    max_share: 0.5                # share of the stock up to which the model chooses
    fixed_share: null             # a share instead of the model's choice: one number, or by zone as in {DE: 0.2}
    # EUR per car over an unmanaged one (Kern and Kigle 2022): one number, or by year
    extra_cost_eur: {2025: 960, 2030: 760, 2035: 760, 2040: 760, 2045: 760, 2050: 760}
  bidirectional:
    max_share: 0.5                # as for smart
    fixed_share: null
    extra_cost_eur: {2025: 2840, 2030: 2190, 2035: 1890, 2040: 1590, 2045: 1590, 2050: 1590}

market:
  carriers: [electricity]         # add any of hydrogen, methane and heat
  pathway: false                  # true: what a year builds stands in later years, for its lifetime
  step_hours: 1                   # h: 1, 2, 3, 4 or 6; longer steps average the series, and solve faster
  discount_rate: 0.035            # per year, for plants and cars
  # The CO2 cap as a cut from the zones' co2_1990_t, 0 to 1: one number, by year, or null for no cap
  co2_reduction: {2025: 0.6, 2030: 0.75, 2035: 0.85, 2040: 0.9, 2045: 0.93, 2050: 0.95}
  lost_load_eur_per_mwh: 3000     # EUR/MWh of demand that is not served
  demand_factor: 1.0              # multiplies demand without cars
  technologies: {}                # overrides of the technologies table, as in {ccgt: {fuel_eur_per_mwh: 50}}
  investment_days: all            # all for every hour of the year, or the number of days to invest on (4 to 365)
  investment_step_hours: 2        # h: 1, 2, 3 or 4. This and the next two keys apply unless investment_days is all
  dispatch_window_hours: 168      # h that each window of the hourly dispatch decides
  dispatch_lookahead_hours: 48    # h that each window sees beyond that

solver:                           # for the investment decision
  name: auto                      # auto, split, highs, or any installed solver of linopy, such as gurobi
  gap: 0.0001                     # split stops at this share of the cost above its lower bound
  options: {}                     # passed to HiGHS or to the solver named

grid:
  nodes: 1500                     # a larger grid is reduced to this size
  line_limit: 0.7                 # usable share of an AC line's rating; the rest stands in for n-1 security

redispatch:
  cases: [none, ev, all]          # which storage may help: none, the cars, all; [] for no redispatch
  years: all                      # or some of the planning years, as in [2030]
  flexible: []                    # consumers that may leave their market schedule, as in [electrolysis, heat_pump]
  slice_hours: 168                # h; storage starts and ends each slice at the market's level
  slices: 4                       # how many slices, spread evenly over the year, or all
  surcharge_eur_per_mwh: auto     # EUR/MWh on every move; auto is 5, with a fee on trade beyond the market's
  backup_eur_per_mwh: 1000        # EUR/MWh of the backup at each node; null for none
  renewables_up: false            # whether wind and PV that the market curtails may go up
  method: auto                    # auto, ptdf or split
  gap: 0.001                      # as solver.gap

regions:
  extreme_hours: 100              # h of highest and of lowest residual load that the indicators average
