"""This module derives the thermal plants of 2016: their age classes, heat-led part and marginal costs."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from pypsa_v2g.inputs.europe.conventions import HOURS, country_of, read_resource
from pypsa_v2g.inputs.europe.plant_sites import read_plants
from pypsa_v2g.market.operation import heat_led_share
from pypsa_v2g.studies.validate.statistics import YEAR

CO2_EUR_PER_T = 5.35
"""This was the mean price of an EU allowance (Ember)."""
FAMILY_OF_FUEL = {"NUC": "nuclear", "LIG": "lignite", "HRD": "coal", "GAS": "ocgt", "OIL": "oil", "OTH": "oil"}
FAMILY_OF_DESIGN = {"COMC": "ccgt", "PHOT": "solar", "WTON": "onwind", "WTOF": "offwind"}
# Dispa-SET lacks Borssele.
FURTHER_UNITS = pd.DataFrame([{"zone": "NL", "Fuel": "NUC", "PowerCapacity": 485, "Nunits": 1}])
CHP_FAMILIES = ("lignite", "coal", "ccgt")
HEAT_LED_SHARE = 0.4
"""This share of a CHP plant's capacity runs for heat; it is the minimum stable generation in ERAA."""


def fleet_mw(files: Mapping[str, Path], countries: Sequence[str]) -> pd.Series:
    """Return Dispa-SET's capacities by zone and family, with those of nuclear cut to what was available."""
    listed = [pd.read_csv(files[f"fleet_2016_{zone.lower()}"]).assign(zone=zone) for zone in countries]
    units = pd.concat([*listed, FURTHER_UNITS[FURTHER_UNITS.zone.isin(countries)]], ignore_index=True)
    family = units.Technology.map(FAMILY_OF_DESIGN).fillna(units.Fuel.map(FAMILY_OF_FUEL)).rename("family")
    available = pd.read_csv(files["nuclear_availability"], index_col="country")[str(YEAR)]
    capacity_mw = units.PowerCapacity * units.Nunits * units.zone.map(available).where(family == "nuclear", 1.0)
    return capacity_mw.groupby([units.zone, family]).sum()


def plant_classes(resources: Path) -> pd.DataFrame:
    """Return the classes of plants by technology, with the price and the CO2 of their fuel."""
    fuels = read_resource(resources, "backcast/fuels.csv").set_index("fuel")
    return read_resource(resources, "backcast/plants.csv").join(fuels, on="fuel").set_index("technology")


def classed_sites(files: Mapping[str, Path], countries: Sequence[str], classes: pd.DataFrame) -> pd.DataFrame:
    """Return the plants that ran in the year, each with its `family` and with its class as `technology`."""
    sites = read_plants(files, countries)
    sites = sites[~(sites.first_year > YEAR) & ~(sites.last_year < YEAR)]
    sites = sites.assign(family=sites.technology)
    for technology, row in classes.sort_values("built_from").iterrows():
        is_as_young = sites.mean_year.fillna(0) >= row.built_from
        sites.loc[(sites.family == row.family) & is_as_young, "technology"] = technology
    chp = sites[sites.is_chp & sites.family.isin(CHP_FAMILIES)]
    heat_led = chp.assign(technology=chp.family + "_chp", capacity_mw=HEAT_LED_SHARE * chp.capacity_mw)
    sites.loc[chp.index, "capacity_mw"] -= heat_led.capacity_mw
    return pd.concat([sites, heat_led], ignore_index=True)


def split_by_class(fleet: pd.Series, sites: pd.DataFrame) -> pd.DataFrame:
    """Split each zone's family of plants in the proportions of its sites, or leave it whole if it has none."""
    listed_mw = sites.groupby(["zone", "family", "technology"]).capacity_mw.sum()
    shares = (listed_mw / listed_mw.groupby(["zone", "family"]).transform("sum")).rename("share").reset_index()
    units = fleet.rename("family_mw").reset_index().merge(shares, how="left")
    return pd.DataFrame(
        {
            "zone": units.zone,
            "technology": units.technology.fillna(units.family),
            "existing_mw": units.family_mw * units.share.fillna(1.0),
        }
    )


def thermal_technologies(classes: pd.DataFrame, resources: Path) -> pd.DataFrame:
    """Return a technology for each class and each national fuel price, with the CO2 price in its marginal cost."""
    national = classes.reset_index().merge(read_resource(resources, "backcast/national_fuels.csv"), on="fuel")
    national["fuel_eur_per_mwh"] += national.extra_eur_per_mwh
    table = pd.concat([classes, national.set_index(_national_names(national))])
    carbon_eur_per_mwh = CO2_EUR_PER_T * table.co2_t_per_mwh / table.efficiency
    return table.assign(kind="thermal", variable_eur_per_mwh=table.variable_eur_per_mwh + carbon_eur_per_mwh)


def with_national_names(units: pd.DataFrame, technologies: pd.Index) -> pd.DataFrame:
    names = _national_names(units)
    return units.assign(technology=names.where(names.isin(technologies), units.technology))


def _national_names(units: pd.DataFrame) -> pd.Series:
    return units.technology + "_" + units.zone.str.lower()


def heat_led_output(files: Mapping[str, Path]) -> pd.DataFrame:
    """Return each zone's heat-led output in 2016 as a share of its coldest day's."""
    temperature_c = pd.read_csv(files["temperature_2016"], index_col="date").set_axis(HOURS)
    return heat_led_share(temperature_c.rename(columns={"EL": "GR"}).rename(columns=country_of))
