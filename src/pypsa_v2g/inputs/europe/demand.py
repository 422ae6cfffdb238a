"""The zones with their emissions of 1990, their demand and their electric cars."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from pypsa_v2g.inputs.europe.conventions import HOURS, country_of, read_resource
from pypsa_v2g.inputs.europe.countries import COUNTRIES

LAST_YEAR_OF_STATISTICS = 2023
# 60 full cycles of 50 kWh: the unmanaged car of Kern and Kigle (2022).
CAR_MWH_PER_YEAR = 3.0
# An hour that lies this share above both its neighbours, or below both, is a fault in the record.
SPIKE_SHARE = 0.1

logger = logging.getLogger(__name__)


def zones_table(files: Mapping[str, Path], countries: Sequence[str]) -> pd.DataFrame:
    emissions = pd.read_csv(files["co2_by_sector"], usecols=["Entity", "Year", "Electricity and heat"])
    co2_mt = emissions[emissions["Year"] == 1990].set_index("Entity")["Electricity and heat"]
    names = [COUNTRIES[country].name for country in countries]
    return pd.DataFrame(
        {
            "zone": countries,
            "name": names,
            "country": countries,
            "timezone": [COUNTRIES[country].timezone for country in countries],
            "co2_1990_t": (co2_mt[names] * 1e6).round().to_numpy(),
        }
    )


def hourly_load(files: Mapping[str, Path], countries: Sequence[str]) -> pd.DataFrame:
    load_mw = {c: pd.read_csv(files[f"load_2016_{c.lower()}"], header=None)[1].to_numpy(float) for c in countries}
    return _without_spikes(pd.DataFrame(load_mw, index=HOURS))


def _without_spikes(load_mw: pd.DataFrame) -> pd.DataFrame:
    """Storage would earn money on faults of the record, such as the gaps that were filled in Greece's spring."""
    median_mw = load_mw.rolling(3, center=True).median()
    spikes = (load_mw / median_mw - 1).abs() > SPIKE_SHARE
    if counts := [f"{zone} {hours}" for zone, hours in spikes.sum().items() if hours]:
        logger.info("Hours of load replaced by the median of three hours: %s", ", ".join(counts))
    return load_mw.mask(spikes, median_mw)


def demand_table(
    files: Mapping[str, Path], countries: Sequence[str], years: Sequence[int], resources: Path
) -> pd.DataFrame:
    cars = _electric_cars(files, resources)
    demand_twh = {
        2025: _latest_demand_twh(files),
        # The scenario's load contains electric cars, and the market adds them again.
        2030: _scenario_demand_twh(files) - cars[2030] * CAR_MWH_PER_YEAR / 1e6,
    }
    rows = [(zone, year, demand_twh[year][zone], cars.at[zone, year]) for zone in countries for year in years]
    return pd.DataFrame(rows, columns=["zone", "year", "demand_twh", "electric_cars"])


def _latest_demand_twh(files: Mapping[str, Path]) -> pd.Series:
    ember = pd.read_csv(files["demand_yearly"])
    latest = ember[ember["year"] == LAST_YEAR_OF_STATISTICS].set_index("country_code")["demand_twh"]
    return pd.Series({code: latest[country.iso3] for code, country in COUNTRIES.items()})


def _scenario_demand_twh(files: Mapping[str, Path]) -> pd.Series:
    load_mw = pd.read_csv(files["tyndp2022_load_2030_cy2009"], index_col=0)
    return load_mw.sum(numeric_only=True).groupby(country_of).sum() / 1e6


def _electric_cars(files: Mapping[str, Path], resources: Path) -> pd.DataFrame:
    """Cars by country and year. A country without a published figure has the others' share of its car stock."""
    cars = read_resource(resources, "electric_cars.csv").set_index("country").rename(columns=int) * 1e6
    stock = pd.read_csv(files["cars_2011"], index_col="country")["number cars"]
    share = cars.sum() / stock[cars.index].sum()
    for country in sorted(COUNTRIES.keys() - set(cars.index)):
        cars.loc[country] = share * stock[country]
    return cars.round()
