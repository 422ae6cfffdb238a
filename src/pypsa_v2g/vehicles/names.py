"""This module names a fleet's components and carriers."""

STRATEGIES = ("smart", "bidirectional")
UNMANAGED = "EV unmanaged"
BATTERY_BUS = "EV battery"
PER_CAR = "nom_per_car"
"""This attribute holds a component's capacity for one car."""
BATTERY_COUNT = "weight"
"""An unmanaged Load counts its fleet's batteries here, since PyPSA's clustering adds up an attribute of this name."""
AVOIDED_PROFILE = "ev_profile_id"
"""This attribute of a charger and of an avoided load is a checksum of the load that one managed car avoids."""
CHARGER_DATA = ("fleet_id", "fleet_group", "max_managed_cars", "max_cars", "closed_cars", AVOIDED_PROFILE)
"""What holds a fleet together is kept on its chargers, as PyPSA never aggregates links."""
STOCK = "electric_cars"
"""This entry of `n.meta` gives each fleet's number of cars, by the name of its unmanaged Load."""
TIED_TO_CHARGER = {"discharger": "Link", "battery": "Store", "driving": "Generator", "avoided load": "Generator"}
_PARTS = ("charger", *TIED_TO_CHARGER)


def nominal_of(component: str) -> str:
    """Return the name of the attribute that holds a component's nominal capacity."""
    return "e_nom" if component == "Store" else "p_nom"


def carrier_of(strategy: str, part: str) -> str:
    return f"EV {strategy} {part}"


FLEET_CARRIERS = (UNMANAGED, *(carrier_of(strategy, part) for strategy in STRATEGIES for part in _PARTS))

# PyPSA-Eur gives its pooled cars a charger of this carrier, in `add_EVs` of `scripts/prepare_sector_network.py`.
EUR_CHARGER = "BEV charger"
EUR_DISTRIBUTION = "electricity distribution grid"
"""A Link of this carrier joins the grid to the bus of low voltage at which the cars charge."""
