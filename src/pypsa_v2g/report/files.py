"""The tables of a result folder."""

TABLE_NAMES = (
    "summary",
    "fleet",
    "capacities",
    "zones",
    "hourly",
    "vehicles",
    "regions",
    "redispatch",
    "redispatch_zones",
    "redispatch_nodes",
    "redispatch_regions",
    "lines",
    "solves",
)
