"""The input tables in the configured weather, with a sentence on where each series then comes from."""

import logging
from collections.abc import Mapping
from pathlib import Path

import pandas as pd
import xarray as xr

from pypsa_v2g.config.inputs import EUROPEAN_YEAR, TEMPERATURE, InputsConfig
from pypsa_v2g.inputs.checks import year_hours
from pypsa_v2g.inputs.weather.calendars import by_date
from pypsa_v2g.inputs.weather.european import moved_hydro, moved_load
from pypsa_v2g.inputs.weather.zonal import zonal_factors, zonal_temperature

logger = logging.getLogger(__name__)

Tables = dict[str, pd.DataFrame]
Notes = dict[str, str]
"""By table."""


def european_year(
    tables: Tables, files: Mapping[str, Path], config: InputsConfig, temperature_c: pd.DataFrame | None
) -> tuple[Tables, Notes]:
    """The European tables in the weather year. `temperature_c` is that year's, if it is known."""
    year, hours = config.weather_year, year_hours(config.weather_year)
    if year == config.hydro_year == EUROPEAN_YEAR:
        return tables, {}
    moved, kept = moved_hydro(tables, files, config.hydro_year, hours)
    water = f"has the water of {config.hydro_year}" + f", not of {year}" * (config.hydro_year != year)
    notes = {
        name: f"{subject} {water}" + (f", but {', '.join(kept[name])} that of 2016." if kept[name] else ".")
        for name, subject in (("capacity_factors", "Run-of-river"), ("inflow", "The inflow"))
    }
    if year != EUROPEAN_YEAR:
        moved["load"] = moved_load(tables, hours, temperature_c)
        heating = f"{year}'s temperature" if temperature_c is not None else f"the temperature of 2016, not of {year}"
        notes["load"] = f"Load is that of like days of 2016; its heating and cooling follow {heating}."
        moved[TEMPERATURE] = by_date(tables[TEMPERATURE], hours)
        if temperature_c is None:
            notes[TEMPERATURE] = f"The temperature is that of 2016, not of {year}."
    return tables | moved, notes


def with_cutout(tables: Tables, own: Tables, weather: xr.Dataset) -> tuple[Tables, str]:
    """All tables. The cutout's series replace the source's, and give way to the user's own."""
    merged = tables | own
    given = own.get("capacity_factors", pd.DataFrame())
    factors = zonal_factors(weather, merged, skip=given.columns)
    before = merged.get("capacity_factors", factors[[]])
    for column, series in factors.items():
        replaced = f", in place of {before[column].sum():.0f}" if column in before else ""
        logger.info("%s has %.0f full-load hours%s.", column, series.sum(), replaced)
    # Other hours than the cutout's are a fault of the user's table, which the checks name.
    merged["capacity_factors"] = before.assign(**dict(factors.reindex(before.index, fill_value=0.0).items()))
    merged[TEMPERATURE] = own[TEMPERATURE] if TEMPERATURE in own else zonal_temperature(weather, merged)
    kept = [name for name in ("capacity_factors", TEMPERATURE) if name in own]
    note = f"The series {', '.join(map(str, weather))} come from the cutout {weather.attrs['cutout']}"
    return merged, note + (f", but for the zones' columns in your table {' and '.join(kept)}." if kept else ".")
