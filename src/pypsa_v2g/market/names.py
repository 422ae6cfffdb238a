"""How the market's buses and components are named."""

from pypsa_v2g.config.market import ELECTRICITY

DEMAND, LOST_LOAD, TRADE, VENT, CO2_CAP = "demand", "lost load", "trade", "vent", "co2_cap"
CARS = "cars"
"""All parts of all fleets, as one item of a balance."""
AC = "AC"
"""PyPSA's word for electricity, as the carrier of a bus."""


def bus_of(zone: str, carrier: str) -> str:
    return zone if carrier == ELECTRICITY else f"{zone} {carrier}"
