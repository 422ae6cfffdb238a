# 30 countries on public data: investment over every hour, and redispatch of the whole year.
name: europe

inputs:
  source: europe

market:
  # An assumption. The cap is measured against the 1990 emissions of electricity and heat, and the planned plants
  # alone cut these by more than 80 % in 2030, so the economy-wide goal of 55 % would not bind.
  co2_reduction: {2025: 0.75, 2030: 0.9}

redispatch:
  cases: [none, ev]
  slices: all

# The published sizes of the pools, for the targets arbitrage and home.
arbitrage:
  commuters: {cars: 50}
  others: {cars: 75}

home:
  households: 20
  households_with_equipment: 3
