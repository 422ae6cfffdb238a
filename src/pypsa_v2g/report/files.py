"""The tables and pages of a result folder."""

STUDIES = {
    "pathway": "Cost, prices and cars over the years",
    "validate": "The model beside the real year 2016",
    "fleet_error": "The error of each way to represent a fleet",
    "arbitrage": "What a car earns by trading",
    "home": "What a car saves a house with PV",
    "danish_homes": "The business case of Danish homes",
    "depot": "The business case of a truck depot",
    "values": "A car's value to the system, the grid and its owner",
    "national_fleet": "A national fleet that moves prices",
    "pool": "The cars that a pool should enrol",
    "pricing": "What an aggregator must pay households",
}

TABLE_NAMES = (
    "summary",
    "fleet",
    "capacities",
    "balances",
    "vintages",
    "zones",
    "hourly",
    "vehicles",
    "regions",
    "region_curves",
    "redispatch",
    "redispatch_zones",
    "redispatch_nodes",
    "redispatch_regions",
    "lines",
    "solves",
)
