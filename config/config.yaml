# Every key, at its default. This file runs the synthetic sample, and is the base of every other config:
# a file given with --configfile needs only the keys that differ. See docs/config.md.

name: sample                      # results go to results/<name>/
years: [2030]                     # planning years, in rising order
reference: ref                    # the scenario that savings and regional changes are measured against

# A scenario overrides any key of the sections vehicles, fleet, market, distribution, solver, grid and redispatch.
# Its `label` names it on the maps, as in `label: cars that follow the price`. `<scenario>: false` drops one.
scenarios:
  ref:                            # all cars unmanaged
    fleet: {max_managed_share: 0}
    redispatch: {cases: []}
  bcm: {}                         # the model chooses how many cars are smart or bidirectional

inputs:
  source: sample                  # sample (synthetic, offline) or europe (public data, downloaded)
  weather_year: 2016              # the year that the hourly series cover; without a cutout, europe has 2016 and 2020 to 2024
  weather:                        # wind, PV and temperature through atlite; see docs/weather.md
    cutout: null                  # your ERA5 cutout, or cds to request one with your key
    technologies:                 # atlite's turbine or panel, and the share that is lost; null drops one
      onwind: {kind: onshore, model: Vestas_V112_3MW, losses: 0.0}
      offwind: {kind: offshore, model: NREL_ReferenceTurbine_5MW_offshore, losses: 0.11}
      solar: {kind: pv, model: CSi, losses: 0.0}
    hydro_year: auto              # europe only: 1982 to 2017; auto is the weather year if it is known, or else 2016
  seed: 1                         # of the sample's weather and geography
  countries: all                  # europe only: all 30, or a list of ISO codes such as [DE, DK, "NO"]
  zones: countries                # europe only: countries, or bidding_zones for DK, IT, NO, SE and Ireland
  fuel_prices: technology_data    # europe only: technology_data, or tyndp2024
  car_stock: published            # europe only: published (Kern and Kigle), or observed to start from 2025's real stock
  grid_projects: tyndp2020        # europe only: tyndp2020, or recent to add national plans of 2024 and real ratings
  region_weights: proxies         # europe only: proxies, or statistics of regional PV, wind, demand and electric cars
  mirror: null                    # folder or URL in place of the download address; PYPSA_V2G_MIRROR wins over it
  cache: .cache/downloads         # folder for the downloads
  tables: {}                      # your own file in place of a table, as in {load: my/load.csv}; see docs/inputs.md

vehicles:
  seed: 1                         # of the trips
  profiles: 1000                  # cars whose trips are drawn
  representation: pooled          # pooled (as published), tight, clustered or discrete; see docs/fleets.md
  groups: 10                      # batteries per zone and strategy, for clustered and discrete
  commuter_share: 0.44            # share of the cars, 0 to 1
  plug_in_share: 1.0              # share of arrivals at home that end plugged in, 0 to 1
  work_plug_in_share: 0.0         # the same at work
  public_plug_in_share: 0.0       # the same at all other places
  plug_in_soc: null               # state of charge at which half of the drivers plug in; null plugs in at any
  home_charger_share: 1.0         # share of the cars with a charger at home; the others plug in away from home
  battery_kwh: 50                 # kWh, usable
  charger_kw: 11                  # kW on the side of the grid, in either direction
  charger_mix: []                 # as in [{kw: 3.7, share: 0.6}, {kw: 11, share: 0.4}]; charger_kw caps them
  charge_efficiency: 0.94         # above 0, up to 1
  discharge_efficiency: 0.94      # above 0, up to 1
  safety_level: 0.3               # share of the battery that is kept while plugged in
  departure_level: 0.7            # share of the battery that is due on departure
  km_per_year: 11800              # km; trips are scaled to this mean (Germany's in JRC-IDEES); null keeps them as drawn
  national_travel: false          # adapt distances and times to each country, by the table national_travel
  consumption_kwh_per_km: 0.2     # kWh/km from the battery
  trips_file: null                # in place of the drawn trips, one of: your own trips,
  log_file: null                  # a log of charging events,
  profiles_file: null             # or profiles over time
  file_columns: {}                # that file's headers, where they are not ours, as in {plug_in: Connected at}
  file_timezone: null             # of its times without an offset, such as UTC; null is each zone's own clock
  day_first: null                 # whether its 01/02/2020 is in February; null lets the file tell
  times_mark: null                # whether each time of a profile is the start or the end of its step; the same

fleet:
  stock_factor: 1.0               # multiplies the number of electric cars
  max_managed_share: 1.0          # share of owners willing to be smart or bidirectional; 0 also overrules fixed shares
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
  co2_price_eur_per_t: 0.0        # EUR/t: one number, or by year; the shadow price of a cap comes on top
  # Any of efficiency_spread, commitment, must_run, outages, rising_bids, negative_bids and demand_response.
  price_formation: []             # see docs/price-formation.md
  lost_load_eur_per_mwh: 3000     # EUR/MWh of demand that is not served
  demand_factor: 1.0              # multiplies demand without cars
  electricity_demand_factor: 1.0  # multiplies that of electricity once more
  # Overrides of the two tables. Each value is one number, or by year, where null keeps the table's.
  technologies: {}                # as in {ccgt: {fuel_eur_per_mwh: 50}}
  capacities: {}                  # by zone, country or all, as in {DE: {solar: {existing_mw: 215000, max_mw: 300000}}}
  investment_days: all            # all for every hour of the year, or the number of days to invest on (4 to 365)
  investment_step_hours: 2        # h: 1, 2, 3 or 4. This and the next two keys apply unless investment_days is all
  dispatch_window_hours: 168      # h that each window of the hourly dispatch decides
  dispatch_lookahead_hours: 48    # h that each window sees beyond that

distribution:                     # the grids below 220 kV; see docs/distribution.md
  seen_by: []                     # who heeds their cost: cars, and heating where heat is a carrier
  peak_charge_eur_per_kw_year: 0  # EUR/kW on the yearly peak; the cars see it, but it is no system cost
  limits_redispatch: false        # true: redispatch moves the cars only within the grid that was built
  demand_share: 0.5               # share of the demand, other than heating and cars, at low voltage
  rooftop_shares: {solar: 0.5}    # share of a technology's planned capacity at low voltage
  lifetime_years: 40              # years, of a reinforcement
  cost_factor: 1.0                # multiplies the investment in the table distribution_costs
  fixed_cost_share: 0.02          # its upkeep, as a yearly share of the investment

solver:                           # for the investment decision
  name: auto                      # auto, split, highs, or any installed solver of linopy, such as gurobi
  gap: 0.0001                     # split stops at this share of the cost above its lower bound
  options: {}                     # passed to HiGHS or to the solver named; write "on" and "off" in quotes

grid:
  nodes: 1500                     # a larger grid is reduced to this size
  line_limit: 0.7                 # usable share of an AC line's rating; the rest stands in for n-1 security
  security: line_limit            # or n-1: no outage of one circuit may overload a line; see docs/security.md
  n_1_limit: 1.0                  # with n-1, the usable share of a rating, in place of line_limit
  circuit_mw: {220: 492, 300: 1005, 380: 1698}   # MW of one circuit by kV, which tells how many a line has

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
  settle_ties: false              # true: a rule settles curtailment and charging hours of equal cost; see docs/regions.md

report:                           # the print maps; see docs/atlas.md
  map_countries: all              # or a list of NUTS codes or zones, as [DE, AT]
  map_formats: [png, pdf, svg]    # [] draws none
  map_units: relative             # shares and values per head, or absolute for MW and EUR

# The sections below belong to targets of their own, which `all` does not run.

sensitivity:                      # the range of the results over other values of any keys; see docs/sensitivity.md
  vary: {}                        # as in {inputs.weather_year: [2021, 2022], cars: {few: {fleet.stock_factor: 0.5}}}
  common: {}                      # keys for all cases and the central one, as in {market.step_hours: 4}
  scenarios: all                  # or a list; the reference is always solved
  extra_costs_eur: []             # EUR per bidirectional car, to trace the break-even cost; no part of the range
  redispatch: false               # true: each case also runs its redispatch

fleet_error:                      # the target fleet_error, with the cars, wear and fee above
  prices: {zone: DE, year: 2024}
  cars: 200                       # drawn anew for each season
  weeks: 4                        # of each season, 1 to 12
  clusters: [5, 10, 20, 50]       # sizes of the clustered fleets
  seed: 100                       # of the trips

validation:                       # target validate: a back-cast on public data; see docs/validation.md
  year: 2016                      # 2016, 2022, 2023 or 2024
  redispatch_weeks: 13            # weeks to redispatch, spread evenly over the year: a number, 0 for none, or all

# What all studies' prices share. Each study names its own under its key `prices`; see docs/prices.md.
prices:
  closed_sources: false           # true: also fetch series without an open licence (EPEX intraday, regelleistung.net)
  max_gap_hours: 96               # h of a year's series that may be filled, and reported; more are refused

# What a bidirectional car costs its buyer, in home, arbitrage and values; see docs/studies/purchase.md.
purchase:
  periods:                        # Kern (2023): EUR beyond unmanaged charging, low and high; EUR/MWh on what is charged
    - {year: 2020, extra_cost_eur: [6230, 7030], levy_eur_per_mwh: 234}
    - {year: 2025, extra_cost_eur: [2160, 2900], levy_eur_per_mwh: 21}
    - {year: 2030, extra_cost_eur: [1460, 2300], levy_eur_per_mwh: 0}
    - {year: 2035, extra_cost_eur: [1160, 2000], levy_eur_per_mwh: 0}
    - {year: 2040, extra_cost_eur: [860, 1700], levy_eur_per_mwh: 0}
  lifetime_years: 15
  meter_eur_per_year: 20          # EUR a year
  wear_eur_per_mwh: 19            # EUR per MWh that the car feeds back
  home_discount_rate: 0.03        # nominal
  trading_discount_rate: 0.016    # real

arbitrage:                        # a car on the spot markets; see docs/studies/arbitrage.md
  prices:                         # every study's `prices` has these keys; see docs/prices.md
    zone: DE
    year: 2019
    scenario: null                # take the market model's prices of this scenario and planning year
    files: {}                     # or your own: a file, a list, or by market
    column: null                  # these five only where a file is unclear
    currency_per_eur: null
    timezone: null
    day_first: null
    times_mark: null              # start or end of each interval
  markets: [day_ahead, intraday_auction, intraday_continuous, sequence]
  forecasts: [perfect, past]      # past plans with earlier prices only
  cars:                           # kWh usable, kW on the side of the grid; `<car>: false` drops one
    ev1: {battery_kwh: 38, charger_kw: 11, discharger_kw: 10,
          charge_efficiency: 0.925, discharge_efficiency: 0.92, safety_level: 0.3}
    ev2: {battery_kwh: 100, charger_kw: 11, discharger_kw: 11,
          charge_efficiency: 0.945, discharge_efficiency: 0.945, safety_level: 0.2}
    ev3: {battery_kwh: 100, charger_kw: 22, discharger_kw: 22,
          charge_efficiency: 0.95, discharge_efficiency: 0.95, safety_level: 0.2}
  commuters: {cars: 4, km_per_year: 13600}
  others: {cars: 6, km_per_year: 8300}
  use:
    consumption_kwh_per_km: 0.174 # kWh/km from the battery
    departure_level: 0.7          # share of the battery that is due on departure
    chargers: home                # home, work or both
    plug_in_share: 1.0            # share of arrivals there that end plugged in
    public_plug_in_share: 0.0     # the same at all other places
  trading:
    levy_eur_per_mwh: 0           # EUR/MWh on what is charged
    min_spread_eur_per_mwh: 0     # EUR/MWh that a trade must earn
    forecast_days: auto           # days of look-ahead; auto is 1, or 7 with a levy or a spread
  zones: all                      # to compare: all with prices, or a list
  sensitivities:                  # one key at a time
    levy_eur_per_mwh: [10, 21, 50, 234]
    min_spread_eur_per_mwh: [10, 20, 50]
    forecast_days: [4]
    departure_level: [0.4, 1.0]
    safety_level: [0.5]
    chargers: [work, both]
    plug_in_share: [0.5]
    public_plug_in_share: []
    prices: []                    # other years, files or scenarios
  compare: {cars: [ev2], markets: [day_ahead]}   # of the sensitivities and the zones

home:                             # a house with PV and a car; see docs/studies/home.md
  prices: {zone: DE, year: 2018}  # day-ahead; also sets the year and the place. See docs/prices.md
  seed: 1                         # of the trips and the sample's loads
  households: 3                   # each has its own trips and load
  households_with_equipment: 1    # at most so many with a battery or heat pump, which take far longer
  step_minutes: 15                # 5, 15, 30 or 60
  house:
    load_kwh_per_year: auto       # kWh; auto is 3,800, or what your file holds
    pv_kwh_per_year: auto         # kWh; auto is 6,200 (5.5 kWp), or what your file holds
    load_file: null               # your own series, of any whole year
    load_column: null             # a column or register, where the file has several
    pv_file: null
    pv_column: null
    times_mark: null              # start or end of each interval. These three only where a file is unclear,
    timezone: null                # and with two files by file, as in {load: end}
    day_first: null
  tariff:
    kind: fixed                   # or dynamic: the day-ahead price with VAT, plus the surcharge
    buy_eur_per_kwh: 0.299        # EUR/kWh with all taxes
    feed_in_eur_per_kwh: 0.116    # EUR/kWh, or spot
    surcharge_eur_per_kwh: auto   # dynamic only, EUR/kWh with VAT; auto keeps the mean at buy_eur_per_kwh
    vat: 0.19                     # dynamic only, 0 to 1
  car:
    battery_kwh: 60               # kWh, usable
    charger_kw: 11                # kW in either direction
    safety_level: 0.2             # share of the battery that is kept while plugged in
    departure_level: 0.7          # share that is due on departure
    start_level: 0.7              # share at the start and the end of the year
    commuter: false
    km_per_year: 10000            # km
    consumption_kwh_per_km: 0.204 # kWh/km from the battery
    time_at_home: 0.91            # stays elsewhere are scaled to fit this share; null keeps them as drawn
    trips_file: null              # your own trips, in place of commuter, km_per_year and time_at_home
  losses:                         # all assumptions
    model: variable               # or constant, which uses only the two efficiencies
    charge_share: 0.056           # share of the power that is lost
    discharge_share: 0.069
    charge_kw: 0.21               # kW lost whenever power flows
    discharge_kw: 0.2
    standby_kw: 0.02              # kW while plugged in and idle
    inverter: null                # [v0, v1, v2] of a loss v0 + v1 P + v2 P^2 in kW, in place of the first four
    charge_efficiency: 0.925
    discharge_efficiency: 0.92
  limits:
    max_hours_per_day: null       # h of charging or discharging, as a mean over the year
    max_cycles_per_year: null     # full cycles, driving included
  trading:
    enabled: false                # true: on each day the car feeds the house or trades day-ahead
    levy_eur_per_kwh: 0.0         # EUR/kWh on purchases
    round_trip: 0.85              # a day's sales over its purchases
  battery: {enabled: false, capacity_kwh: 5.5, power_kw: 2.8, round_trip: 0.88}
  heat_pump:
    enabled: false
    heat_kwh_per_year: 9000       # kWh of heat
    hot_water_share: 0.2          # of that heat
    power_kw: auto                # kW of electricity; auto is 1.25 times the coldest hour's
    store_kwh: 15                 # kWh of heat
  wallbox: {bidirectional_eur: [6000, 2000], unmanaged_eur: 599, lifetime_years: 15, discount_rate: 0.035}
  feed_in_by_purchase_year: {}    # EUR/kWh for a house that buys from then on, as in {2025: 0.055}; empty keeps `tariff`
  # Each changes any of the keys from households to heat_pump.
  variants:
    - {name: constant efficiency, losses: {model: constant}}
    - {name: commuter, car: {commuter: true, km_per_year: 20000, time_at_home: 0.67}}
    - {name: dynamic tariff, tariff: {kind: dynamic}}
    - name: best case
      house: {load_kwh_per_year: 5900, pv_kwh_per_year: 10700}
      tariff: {feed_in_eur_per_kwh: 0.036}
      car: {battery_kwh: 100}
    - {name: heat pump, heat_pump: {enabled: true}}
    - {name: battery, battery: {enabled: true}}
    - {name: heat pump and battery, heat_pump: {enabled: true}, battery: {enabled: true}}
    - {name: trading, trading: {enabled: true}}
    - {name: trading up to 10 h, trading: {enabled: true}, limits: {max_hours_per_day: 10}}
    - {name: trading up to 5 h, trading: {enabled: true}, limits: {max_hours_per_day: 5}}
  sensitivities:                  # one key at a time
    - {key: tariff.feed_in_eur_per_kwh, values: [0.04, 0.055, 0.09, 0.2]}
    - {key: tariff.buy_eur_per_kwh, values: [0.25, 0.4]}
    - {key: house.pv_kwh_per_year, values: [3400, 10700]}
    - {key: house.load_kwh_per_year, values: [2500, 5900]}
    - {key: car.battery_kwh, values: [40, 100]}
    - {key: car.charger_kw, values: [3.7, 22]}
    - {key: limits.max_hours_per_day, values: [2.5, 5]}
    - {key: losses.standby_kw, values: [0, 0.05]}
  danish:                         # homes behind and in front of the meter; each key as in `depot`. See docs/studies/home.md
    prices: {zone: DK2, year: 2021}
    next_day_prices: repeated
    gap: 0.0001
    summer_months: [4, 5, 6, 7, 8, 9]
    demand: {kwh_per_year: 3889, file: null, column: null, times_mark: null, timezone: null, day_first: null}
    drivers:                      # each is a home of its own, with one car
      - name: on-site
        trips:
          - {days: [mon, tue, wed, thu, fri], hours: [7, 17], km: 57.4}
          - {days: [sat], hours: [9, 15], km: 100}
      - name: hybrid
        trips:
          - {days: [mon, tue, wed], hours: [7, 17], km: 57.4}
          - {days: [thu, fri], hours: [20, 22], km: 10}
          - {days: [sat], hours: [9, 15], km: 100}
      - name: remote
        trips:
          - {days: [mon, tue], hours: [20, 22], km: 10}
          - {days: [wed, thu], hours: [9, 11], km: 10}
          - {days: [sat], hours: [9, 15], km: 100}
    vehicle:
      battery_kwh: 59
      charger_kw: 6
      min_level: 0.3
      consumption_kwh_per_km: {summer: 0.121, winter: 0.202}
      power_steps:
        - {share: 0.05, efficiency: 0.926}
        - {share: 0.1, efficiency: 0.956}
        - {share: 0.2, efficiency: 0.971}
        - {share: 0.25, efficiency: 0.975}
        - {share: 0.3, efficiency: 0.977}
        - {share: 0.5, efficiency: 0.98}
        - {share: 0.75, efficiency: 0.98}
        - {share: 1, efficiency: 0.979}
      slots_per_hour: null
    tariff:
      currency: DKK
      currency_per_eur: 7.46
      import_fee_per_kwh: 0.112
      time_of_use:
        - {per_kwh: 0.11}
        - {per_kwh: 0.33, months: [1, 2, 3, 10, 11, 12], hours: [6, 24]}
        - {per_kwh: 1.00, months: [1, 2, 3, 10, 11, 12], hours: [17, 21]}
        - {per_kwh: 0.17, months: [4, 5, 6, 7, 8, 9], hours: [6, 24]}
        - {per_kwh: 0.43, months: [4, 5, 6, 7, 8, 9], hours: [17, 21]}
      tax_per_kwh: 0.761
      vat: 0.25
      export_fee_per_kwh: 0.0502
      export_subscription_per_year: 713
    ageing:
      battery_eur_per_kwh: 180
      end_of_life_loss: 0.3
      cycle_percent_per_1000_cycles: 3
      calendar_percent_per_hour: {summer: 0.000114, winter: 0.00009}
      high_level: 0.65
      high_level_percent_per_hour: 0.0001
    investments:
      - {name: openWB premium, cost_per_charger: 6714}
      - {name: Wallbox premium, cost_per_charger: 25849}
    discount_rate: 0.035
    lifetime_years: 15

depot:                            # trucks, a building and PV behind one meter; see docs/studies/depot.md
  prices: {zone: DK2, year: 2021} # or your own files, or a scenario; see docs/prices.md
  next_day_prices: repeated       # what each plan expects of tomorrow's markets: today's (repeated), or known
  gap: 0.0001                     # each plan stops at this share of its cost above its lower bound
  summer_months: [4, 5, 6, 7, 8, 9]   # for consumption and ageing
  # kWh of a standard profile, or else your file, unscaled; 0 kWh for no PV
  demand: {kwh_per_year: 592000, file: null, column: null, times_mark: null, timezone: null, day_first: null}
  pv: {kwh_per_year: 501000, file: null, column: null, times_mark: null, timezone: null, day_first: null}
  vehicles: 100                   # all alike, each with its own charger
  trips:                          # every week; hours are from and to on the local clock, and may pass midnight
    - {days: [mon, tue, wed, thu, fri], hours: [6, 17], km: 75}
  trips_file: null                # your own trips of each vehicle, in place of vehicles and trips
  connection_kw: null             # kW that the site may import or export; null for no limit
  export_limit_kw: null           # kW, where exports have another limit
  vehicle:
    battery_kwh: 300              # kWh
    charger_kw: 100               # kW at the meter, in either direction
    min_level: 0.3                # share of the battery that is kept, also on trips
    consumption_kwh_per_km: {summer: 1.609, winter: 2.675}   # kWh/km from the battery
    power_steps:                  # share of charger_kw, and the efficiency in either direction
      - {share: 0.05, efficiency: 0.926}
      - {share: 0.1, efficiency: 0.956}
      - {share: 0.2, efficiency: 0.971}
      - {share: 0.25, efficiency: 0.975}
      - {share: 0.3, efficiency: 0.977}
      - {share: 0.5, efficiency: 0.98}
      - {share: 0.75, efficiency: 0.98}
      - {share: 1, efficiency: 0.979}
    slots_per_hour: null          # null shares an hour freely among the steps; 6 for whole ten minutes, which is slow
  tariff:                         # in its currency, before VAT
    currency: DKK
    currency_per_eur: 7.46
    import_fee_per_kwh: 0.112     # transmission and system fees; an assumption
    time_of_use:                  # a later period overrides an earlier one; [] for none. An assumption
      - {per_kwh: 0.0145}
      - {per_kwh: 0.0457, months: [1, 2, 3, 10, 11, 12], days: [mon, tue, wed, thu, fri], hours: [6, 21]}
      - {per_kwh: 0.0294, months: [1, 2, 3, 10, 11, 12], days: [mon, tue, wed, thu, fri], hours: [21, 24]}
      - {per_kwh: 0.0294, months: [1, 2, 3, 10, 11, 12], days: [sat, sun], hours: [6, 21]}
      - {per_kwh: 0.0294, months: [4, 5, 6, 7, 8, 9], days: [mon, tue, wed, thu, fri], hours: [6, 24]}
    tax_per_kwh: 0.761            # on imports
    vat: 0.25                     # share, on all that imports cost
    export_fee_per_kwh: 0.0478    # of the grid companies and the supplier together
    export_subscription_per_year: 2792   # due if the vehicles may export
    peak_charge_per_kw: 0         # on the highest hourly import of each peak_period
    peak_period: year             # or month
  reclaim: []                     # what the firm gets back: any of vat and tax
  reserve:                        # FCR-D upwards; null for none
    market_mw: 42                 # MW that the market buys in each hour; an assumption
    market_file: null             # your own series of that power instead
    market_share: 0.05            # share of it that the depot may sell
    delivery_minutes: 20          # minutes for which the energy above min_level must last
    power_margin: 0.0             # share of the free power that may not be sold, as in 0.2
  ageing:
    battery_eur_per_kwh: 180      # EUR/kWh
    end_of_life_loss: 0.3         # share of the capacity whose loss ends the battery's life
    cycle_percent_per_1000_cycles: 3     # % of the capacity
    calendar_percent_per_hour: {summer: 0.000114, winter: 0.00009}   # % of the capacity; an assumption
    high_level: 0.65              # share of the battery above which it ages faster
    high_level_percent_per_hour: 0.0001  # by this much; an assumption
  investments:                    # in the tariff's currency; a premium is the price above a one-way charger
    - {name: low premium, cost_per_charger: 74152}
    - {name: high premium, cost_per_charger: 419177}
    - {name: low whole price, cost_per_charger: 454619}
    - {name: high whole price, cost_per_charger: 894728}
  discount_rate: 0.035            # per year, for the net present value
  lifetime_years: 15              # years, of a charger

values:                           # a car's value to system, grid and owner; see docs/studies/values.md
  cars: 20                        # in each zone, for the owner's value
  levy_eur_per_mwh: 234           # EUR/MWh on what is charged, in the case with levies
  levy_by_zone: {}                # other levies, as in {FR: 90}

national_fleet:                   # a fleet that moves prices; see docs/studies/national-fleet.md
  system:
    zone: null                    # null is DE, or else the zone with the highest demand
    year: null                    # a planning year; null is the first
    scenario: null                # take plants and residual load from this solved scenario, not from the input tables
    keep_trade_and_storage: true  # with a scenario: these and hydro keep their schedules; false lets the zone stand alone
    tables:                       # changes to the input tables; a scenario does not use them
      demand_twh: null            # TWh a year, without cars
      capacities_mw: {}           # MW by technology, as in {coal: 9800}
      technologies: {biomass: {fuel_eur_per_mwh: 0}}   # on top of market.technologies
      cover_peak: true            # add the plant that is cheapest to build, up to the tables' peak without cars
    plants_file: null             # your own list of plants
    demand: null                  # your own series: a file, or {file: load.csv, column: DE, times_mark: end}
    renewables: null              # a list of such series, which are added; [] if demand is a residual load
    timezone: null                # of the weeks, the trips and your series; null is the zone's
    co2_eur_per_t: null           # EUR/t; null is the scenario's, or else 27.59
    floor_eur_per_mwh: 0          # EUR/MWh in a surplus
    shortage_eur_per_mwh: 300     # EUR/MWh when the plants fall short
  weeks: auto                     # auto (the widest swing without shortage), all, or ISO weeks as in [1, 27]
  whole_year: true                # also run the leading cases over all weeks, in one order and without the joint optimum
  fleet:                          # trips, their seed and your own file of them are under `vehicles`
    cars: null                    # up to 1e9; null is the sum of the weights in list_file, or else 6 million
    profiles: 100                 # cars whose trips are drawn, up to 50,000
    km_per_year: 17100            # km, which gives the published 65.6 kWh a week; null keeps trips as drawn
    batteries:                    # kWh, and share of the profiles
      - {kwh: 34.2, share: 0.26}
      - {kwh: 62.1, share: 0.54}
      - {kwh: 90, share: 0.2}
    list_file: null               # weight, battery and charger of each of your own cars
    charger_kw: 6.1               # kW on the side of the grid, in either direction
    charge_efficiency: 1.0
    discharge_efficiency: 0.95
    plugged: auto                 # parked (anywhere), chargers (where it plugs in), or auto: chargers for your own cars
    start_level: 0.75             # share of the battery at the start and end of each week
    widening_step: 0.05           # share of the battery by which each side of a window grows until the trips fit
  # Each entry runs every combination of its values, up to 500 cases in all. What it leaves out is strategy: [DR, V2G],
  # objective: residual, tariff: A, participation: 1 and window: [0.25, 0.75]. UC always runs.
  cases:
    - {objective: cost, tariff: [A, B, C]}
    - {participation: [1.0, 0.5, 0.1]}
    - {window: [[0.1, 0.9], [0.0, 1.0]]}
  surcharge_eur_per_mwh: 164.5    # EUR/MWh: tariff A pays it on purchases, B not at all, and C also earns it on sales
  splitting:
    threshold: 0.1                # a batch is halved if it moves an hour's price or residual load by more than this share
    price_floor_eur_per_mwh: 10   # EUR/MWh; the share is of at least this price
    load_floor_mw: 1000           # MW; and of at least this load
    smallest_share: 0.0002        # no half is smaller than this share of the fleet
  orders: 3                       # shuffles of the queue, up to 200; the first is reported in full
  seed: 1                         # of the shuffles
  joint:                          # null leaves out the joint optimum
    gap: 0.005                    # it stops at this share of its gain over UC above its bound
    iterations: 3000              # at most, for each week and case; up to 1,000,000
    time_limit_s: null            # s of CPU for each week and case; a run that reaches it does not repeat exactly
  ageing:
    battery_eur_per_kwh: 62.05    # EUR per kWh of capacity that is lost
    temperature_k: 298.15         # K
    cell_ah: 2.15                 # Ah of one cell
    calendar_loss: 0.015          # shares of the capacity that are lost before each week
    cycle_loss: 0.035
    counts_charging: false        # true counts a cycle's throughput in both directions

pool:                             # the cars that a pool should enrol; see docs/studies/pool.md
  prices: {zone: DE, year: 2021}  # see docs/prices.md
  markets: [fcr, intraday, day_ahead]
  cars: 200                       # generated candidates, up to 20,000; a file under `vehicles` replaces them
  models:                         # assumed; `cars: [names]` gives a model to cars of your file, the rest are the first
    - {name: medium, battery_kwh: 50, charger_kw: 11, consumption_kwh_per_km: 0.2, share: 0.4, cars: []}
    - {name: small, battery_kwh: 25, charger_kw: 11, consumption_kwh_per_km: 0.16, share: 0.35, cars: []}
    - {name: van, battery_kwh: 70, charger_kw: 11, consumption_kwh_per_km: 0.27, share: 0.25, cars: []}
  duties:                         # assumed: hours away (above 24 is the next day), km a tour, and a tour's chance on a
                                  # working day, a Saturday, and a Sunday or holiday
    - {name: errands, away: [[9, 11.5], [13.5, 16]], km: 20, chance: [0.6, 0.05, 0.02], share: 0.3}
    - {name: trades, away: [[7, 16]], km: 50, chance: [0.9, 0.15, 0.02], share: 0.3}
    - {name: delivery, away: [[6, 11], [12, 17]], km: 40, chance: [0.9, 0.6, 0.05], share: 0.15}
    - {name: care, away: [[6, 14], [15, 22.5]], km: 25, chance: [0.9, 0.8, 0.8], share: 0.1}
    - {name: taken home, away: [[17, 32]], km: 40, chance: [0.95, 0.9, 0.9], share: 0.15}
  offers_file: null               # ready profiles in place of any trips: time, car, charge_kw, discharge_kw, spare_kwh
  mobility_reserve: 0.3           # share of the battery that is always kept for driving
  weeks:
    first_day: null               # such as 2021-03-01; null is your file's first day, else the year's second Monday
    chosen: 1                     # weeks on which pools are chosen
    scored: 4                     # further weeks, on which they are only scored; up to 52 in all
    prices: mean                  # to choose on: mean (of each time of the week over all prices) or actual
  fcr:
    lot_kw: 1000                  # kW
    buffer: 1.25                  # kW that the pool must hold for each kW sold
    delivery_minutes: 15          # for which a car's spare energy must last
    stand_in_eur_per_mw_h: 7.5    # EUR/MW for each hour, where there are no FCR prices; null leaves FCR out then
  trading:                        # intraday in quarter hours, day-ahead in hours
    lot_kw: 100                   # kW
    lots: purchases               # whole lots on purchases, on both sides (both), or only a least purchase (minimum)
    efficiency: 0.93              # each way
    min_spread_eur_per_mwh: 10    # EUR/MWh between a purchase and its sale
    intraday_series: intraday_index  # or id1, id3, intraday_auction
  cost_eur_per_car: 100           # EUR a year, assumed; for the pool with the most profit
  sizes: null                     # up to 200 given sizes, as in [50, 100]; null is up to nine round ones
  random_pools: 1000              # for each size, up to 1,000,000
  methods: [genetic, exact]       # the cars to enrol are those of exact, if it is listed
  genetic:
    population: 200               # up to 10,000
    generations: 300              # at most; up to 100,000, as the next two
    stagnant_generations: 100     # so many without a better pool end the search
    generations_per_size: 30      # at most, for each given size
  exact:
    gap: 0.01                     # share of the result; a search ends once its bound is this near
    nodes: 600                    # of branch and bound in each solve, up to 1,000,000
    nodes_per_size: 100           # the same for each given size
    branch_up_to_cars: 20         # with more candidates, only relaxations are solved and rounded
    fcr_milp_budget: 50000        # divided by the candidates: the most MILPs with whole FCR lots for each goal
    time_limit_s: null            # s for each goal; a run that reaches it does not repeat exactly
  ageing:                         # the side study's one car
    battery_kwh: 18               # kWh
    battery_eur_per_kwh: 114      # EUR/kWh
    charger_kw: 11                # kW
    away: [[6, 14], [15, 22.5]]   # hours of each day
    driving_kwh_per_day: 8.1      # kWh; gives the published 164 full cycles a year
    departure_level: 0.6          # share of the battery that is due on departure
    least_level: 0.3              # the same at all other times at the site
    resting_level: 0.68           # the same to which a car in a market charges
    temperature_c: 15             # deg C
    end_of_life_loss: 0.2         # share of the capacity
    counts_charging: false        # whether a cycle's throughput counts both directions
    fcr_activation: 0.1           # assumed standard deviation, as a share of the reserve
    trades_of: wednesday          # the bids that the car repeats: wednesday (as published) or week

pricing:                          # what an aggregator must pay households; see docs/studies/pricing.md
  prices: {zone: DE, year: 2022}  # of intraday; public reserve prices are those of the nearest year that has them
  # Each starts at midnight from car.start_level, and is a job of its own for each valuation. The month comes first.
  periods:
    - {start: 01-17, days: 2}
    - {start: 07-11, days: 2}
  # What a kWh in the battery is worth to a household when it weighs an offer.
  valuations:
    - {name: low, eur_per_kwh: 0.08}
    - {name: mid, eur_per_kwh: 0.23}
    - {name: high, eur_per_kwh: 0.38}
  # At most 500 in all. Further keys: battery_kwh (60), load_kwh_per_year (4300), load_file, load_column, pv_file,
  # pv_column, times_mark, timezone and day_first as in home.house, and one of trips_file, log_file and profiles_file,
  # which are read as the section vehicles says.
  households:
    - {name: S, count: 3, charger_kw: 3.7, pv_kwp: 3}
    - {name: M, count: 3, charger_kw: 7.4, pv_kwp: 7}
    - {name: L, count: 3, charger_kw: 11, pv_kwp: 10}
  seed: 1                         # of loads, trips and the assumed activation
  car:
    safety_level: 0.3             # shares of the battery: always,
    departure_level: 0.7          # when the car leaves,
    soft_ceiling: 0.8             # above which parking at home costs above_ceiling_eur_per_h,
    start_level: 0.7              # and when a period starts
    consumption_kwh_per_km: 0.2
    wear_eur_per_kwh: 0.1         # discharged from the battery, driving aside; the aggregator refunds its share
    above_ceiling_eur_per_h: 0.05
    battery_efficiency: 0.99      # each way
    losses: constant              # of the charger: constant, or curve, which is slower and leaves wider gaps
    charger_efficiency: 0.96      # constant: each way
    curve_fixed_share: 0.0058     # curve: share of the rating that is lost whenever power flows
    curve_share: 0.02             # curve: share of that power
  tariff:                         # the households', with all levies and VAT
    day_eur_per_kwh: 0.3867
    night_eur_per_kwh: 0.2793
    day_from_hour: 6
    night_from_hour: 22
    feed_in_eur_per_kwh: 0.08
  trading:
    markets: [fcr, afrr, intraday]
    intraday_series: intraday_index  # or id1, id3, intraday_auction, day_ahead; day-ahead stands in if it cannot be had
    levy_eur_per_kwh: 0.14385     # on intraday purchases; 0 if storage is exempt
    vat: 0.19                     # on these purchases and their levy
    lot_kw: 30                    # smallest bid of reserve, and its increment; stands for 1 MW in a pool of 2.2 MW
    reserve_hours: 4              # for which the batteries must be able to deliver a whole bid
    reserve_energy: all           # which cars count for that: all, or those that are connected
    reserve_years: {}             # another year for a reserve's prices, as in {afrr_up: 2024}
  activation:                     # your files, which replace the first three stand-ins
    frequency_file: null          # time, and frequency in Hz
    afrr_file: null               # time, up_share, down_share, up_eur_per_mwh, down_eur_per_mwh
    timezone: null                # of times without an offset, if it is not the zone's
    day_first: null               # whether 01/02/2024 is in February, if a file does not show it
    times_mark: null              # whether each time of afrr_file is the start or the end of its interval
  stand_ins:                      # assumptions, which the tables and the page name where they are used
    frequency_spread_mhz: 20      # standard deviation
    afrr_activated_share: 0.05    # of the time, in each direction
    afrr_premium_eur_per_mwh: 100 # by which activated energy pays better than intraday
    fcr_eur_per_mw_h: 17          # flat prices of capacity, if no series can be had: about the German means of 2021
    afrr_up_eur_per_mw_h: 15      # and of 2023
    afrr_down_eur_per_mw_h: 18
  game:
    search: rules                 # stop early by the published rules, or sweep all prices that could pay
    price_step_eur_per_kw_h: 0.01 # at most 200 steps
    highest_price_eur_per_kw_h: 0.09
    least_gain_eur: 0.001         # that a household asks of a block
    horizon_hours: 24             # a multiple of 4, up to 168
    end_value: published          # of energy at the horizon's end; common gives households alone that of the pool
  effort:
    household_gap: 0.001          # share of its cost, for a household alone
    gap: 0.02                     # the pool's solve ends within this share of its cost,
    gap_eur: 1                    # or within this amount
    nodes: 40                     # LPs for each solve; after these, as many again to reach the looser gaps
    retry_gap: 0.06
    retry_gap_eur: 4
