"""What each zone has and may build for hydrogen, methane and heat, in MW of output or MWh of a store."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from pypsa_v2g.inputs.europe.heat import daily_shape
from pypsa_v2g.inputs.europe.retirement import Retirement

FIRST_YEAR, LAST_YEAR = 2025, 2050
MW_PER_TWH = 1e6 / 8760

# The morning peak of the coldest day, with a reserve.
PEAK_HOUR_OVER_DAY = 1.5
HEAT_PUMP_SHARE_TODAY_AT_MOST = 0.5
# Half of the heaters that wear out, at a life of 20 years.
HEAT_PUMP_SHARE_PER_YEAR = 0.025
LEAST_DISTRICT_SHARE = 0.03
HEAT_STORE_HOURS = 12

# Countries with salt for caverns (Caglayan et al. 2020). The others store hydrogen in tanks.
SALT_COUNTRIES = ("DE", "DK", "ES", "FR", "GB", "GR", "NL", "NO", "PL", "PT", "RO")
# The limits of 2050, as shares of a year's electricity demand.
HYDROGEN_STORE_SHARES = {"hydrogen_store": 0.15, "hydrogen_tank": 0.005}
METHANE_STORE_SHARE = 0.25
BIOMETHANE_SHARE_OF_POTENTIAL = {2025: 0.1, 2040: 1.0}
# Methane or hydrogen for turbines that meet the peak of electricity, per MW of mean demand.
TURBINE_FUEL_PER_MEAN_LOAD = 5

Limits = dict[str, tuple[float, float]]
"""The given and the largest capacity of each technology."""


def carrier_capacities(
    files: Mapping[str, Path], demand: pd.DataFrame, heat: pd.DataFrame, celsius: pd.DataFrame, retirement: Retirement
) -> pd.DataFrame:
    """Rows of `capacities` for each row of `demand`, which holds all planning years. No limit to building falls."""
    potentials = pd.read_csv(files["biomass_potentials"], index_col=[0, 1]).loc["avail_local"].rename({"UK": "GB"})
    biogas_twh = (potentials["WET_BIOMASS"] + potentials["BIOWASTE"]) / 1e3
    rows = []
    for zone, own in demand.groupby("zone", sort=False):
        mean_mw = own.set_index("year").filter(like="_twh").rename(columns=lambda name: name[:-4]) * MW_PER_TWH
        daily_heat_mw = mean_mw.at[FIRST_YEAR, "heat"] * daily_shape(celsius[zone], heat.at[zone, "hot_water_share"])
        for year in mean_mw.index:
            limits = {
                **_heat(daily_heat_mw, heat.loc[zone], year),
                **_hydrogen(mean_mw, zone, year),
                **_methane(mean_mw, daily_heat_mw, 1 - heat.at[zone, "electric_share"], biogas_twh.get(zone, 0), year),
            }
            for technology, (given_mw, max_mw) in limits.items():
                rows.append((zone, technology, year, given_mw * retirement.left(zone, technology, year), max_mw))
    return pd.DataFrame(rows, columns=["zone", "technology", "year", "existing_mw", "max_mw"])


def base_load_mw(demand_mw: np.ndarray, share: float) -> float:
    """The capacity that supplies this share of the demand if it runs before all others."""
    levels = np.concatenate([[0], np.sort(demand_mw)])
    supplied = np.minimum.outer(levels, demand_mw).sum(axis=1)
    return float(np.interp(share * demand_mw.sum(), supplied, levels))


def _heat(daily_mw: np.ndarray, heat: pd.Series, year: int) -> Limits:
    peak_mw = PEAK_HOUR_OVER_DAY * daily_mw.max()
    # A zone's heaters share one bus, where heat pumps run first. So their share of the heat sizes them, not their
    # share of the peak.
    share = min(heat["electric_share"], HEAT_PUMP_SHARE_TODAY_AT_MOST)
    pumps_mw = base_load_mw(daily_mw, share)
    boilers_mw = (1 - heat["electric_share"]) * peak_mw
    limits = {
        "heat_pump": (pumps_mw, base_load_mw(daily_mw, share + HEAT_PUMP_SHARE_PER_YEAR * (year - FIRST_YEAR))),
        "gas_boiler": (boilers_mw, boilers_mw),
        "resistive_heater": (peak_mw - boilers_mw - pumps_mw, 1.5 * peak_mw),
    }
    if heat["district_share"] >= LEAST_DISTRICT_SHARE:
        district_mw = heat["district_share"] * peak_mw
        # The CHP makes as much electricity as heat.
        limits |= {"chp": (0, district_mw), "heat_store": (0, HEAT_STORE_HOURS * district_mw)}
    return limits


def _hydrogen(mean_mw: pd.DataFrame, zone: str, year: int) -> Limits:
    most_mw = mean_mw.max()
    import_mw = 2 * most_mw["hydrogen"] + TURBINE_FUEL_PER_MEAN_LOAD * most_mw["demand"]
    limits = {
        "smr": (mean_mw.at[FIRST_YEAR, "hydrogen"] * 1.1, 2 * most_mw["hydrogen"]),
        "hydrogen_import": (import_mw, import_mw),
    }
    if year > FIRST_YEAR:
        store = "hydrogen_store" if zone in SALT_COUNTRIES else "hydrogen_tank"
        progress = (year - FIRST_YEAR) / (LAST_YEAR - FIRST_YEAR)
        limits |= {
            "electrolysis": (0, 3 * most_mw["hydrogen"] + most_mw["demand"]),
            "hydrogen_turbine": (0, 2 * most_mw["demand"]),
            "methanation": (0, most_mw["methane"] + most_mw["demand"]),
            store: (0, progress * HYDROGEN_STORE_SHARES[store] * most_mw["demand"] * 8760),
        }
    return limits


def _methane(
    mean_mw: pd.DataFrame, daily_heat_mw: np.ndarray, boiler_share: float, biogas_twh: float, year: int
) -> Limits:
    most_mw = mean_mw.max()
    final_mw = most_mw["methane"] + most_mw["hydrogen"] + daily_heat_mw.max()
    import_mw = 2 * final_mw + TURBINE_FUEL_PER_MEAN_LOAD * most_mw["demand"]
    years, shares = zip(*BIOMETHANE_SHARE_OF_POTENTIAL.items(), strict=True)
    given = {
        "methane_import": import_mw,
        "green_methane_import": import_mw,
        "biomethane": float(np.interp(year, years, shares)) * biogas_twh * MW_PER_TWH,
        "methane_store": (
            METHANE_STORE_SHARE * (mean_mw.at[FIRST_YEAR, "methane"] + boiler_share * daily_heat_mw.mean()) * 8760
        ),
    }
    return {technology: (size, size) for technology, size in given.items()}
