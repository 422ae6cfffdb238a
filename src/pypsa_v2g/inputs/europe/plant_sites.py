"""Sites of power plants by technology, from the powerplantmatching list."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from pypsa_v2g.inputs.europe.countries import COUNTRIES

LIST_YEAR = 2024
TECHNOLOGY_OF_FUEL = {
    "Nuclear": "nuclear",
    "Lignite": "lignite",
    "Hard Coal": "coal",
    "Natural Gas": "ccgt",
    "Oil": "oil",
    "Solid Biomass": "biomass",
    "Biogas": "biomass",
    "Solar": "solar",
    "Wind": "onwind",
    "Hydro": "ror",
}
TECHNOLOGY_OF_DESIGN = {
    "Wind/Offshore": "offwind",
    "Hydro/Reservoir": "reservoir",
    "Hydro/Pumped Storage": "pumped_hydro",
}
# The list dates these closures by the plants' age, but they run.
STILL_RUNNING = ("Blayais", "St Laurent", "Tricastin")
# The list gives these the wrong fuel or design.
TECHNOLOGY_OF_PLANT = {"Borssele": "nuclear", "Dino": "pumped_hydro", "Ffes": "pumped_hydro", "Foye": "pumped_hydro"}
# Elsewhere it misses most biomass, as it misses small CHP everywhere; without sites these follow demand.
LARGE_BIOMASS_COUNTRIES = ("DK", "FI", "GB", "NL", "SE")


def read_plant_sites(files: Mapping[str, Path], countries: Sequence[str]) -> pd.DataFrame:
    """The table `plants`: what runs or is planned when the list was made."""
    raw = pd.read_csv(files["powerplants"])
    by_name = raw.Name.map(TECHNOLOGY_OF_PLANT)
    by_design = (raw.Fueltype + "/" + raw.Technology).map(TECHNOLOGY_OF_DESIGN)
    sites = pd.DataFrame(
        {
            "zone": raw.Country.map({COUNTRIES[code].name: code for code in countries}),
            "technology": by_name.fillna(by_design).fillna(raw.Fueltype.map(TECHNOLOGY_OF_FUEL)),
            "lon": raw.lon,
            "lat": raw.lat,
            "capacity_mw": raw.Capacity,
        }
    )
    in_europe = raw.lon.between(-12, 35) & raw.lat.between(34, 72)
    is_closed = (raw.DateOut < LIST_YEAR) & ~raw.Name.isin(STILL_RUNNING)
    is_scattered = (sites.technology == "biomass") & ~sites.zone.isin(LARGE_BIOMASS_COUNTRIES)
    sites = sites[in_europe & ~is_closed & ~is_scattered & (raw.Capacity > 0)].dropna()
    # The list tells gas turbines from combined cycles poorly, so each may stand at any gas site.
    gas = sites[sites.technology == "ccgt"]
    sites = pd.concat([sites, gas.assign(technology="ocgt")])
    return sites.groupby(["zone", "technology", "lon", "lat"], as_index=False).capacity_mw.sum()
