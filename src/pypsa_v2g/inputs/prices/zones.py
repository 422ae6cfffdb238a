"""Bidding zones, under the codes and names that the sources give them."""

from pypsa_v2g.inputs.europe.countries import COUNTRIES

MARKET_TIME = "Europe/Berlin"


def zone_code(name: str) -> str | None:
    code = name.upper().replace("_", "-")
    return code if code[:2] in COUNTRIES else None


def study_zone(name: str) -> str:
    """The zone as the studies name it: Germany is DE, whichever neighbours share its price."""
    code = zone_code(name) or name
    return "DE" if code in ("DE-LU", "DE-AT-LU") else code


def country_of_zone(name: str) -> str | None:
    code = zone_code(name)
    return code[:2] if code else None


def timezone_of(name: str | None) -> str:
    country = COUNTRIES.get(country_of_zone(name or "") or "")
    return country.timezone if country else MARKET_TIME
