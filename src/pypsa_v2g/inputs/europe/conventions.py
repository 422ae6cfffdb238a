"""What the readers of the zonal sources share: the weather year, country codes and the tables of cited figures."""

from pathlib import Path

import pandas as pd

from pypsa_v2g.errors import InputError
from pypsa_v2g.inputs.schema import TIME

WEATHER_YEAR = 2016
HOURS = pd.date_range(f"{WEATHER_YEAR}-01-01", f"{WEATHER_YEAR}-12-31 23:00", freq="h", name=TIME)


def country_of(area: str) -> str:
    """The ISO code of an ENTSO-E area such as DE00, ITN1 or UKNI, or of a country code that may be UK."""
    return "GB" if area.startswith("UK") else area[:2]


def read_resource(resources: Path, name: str) -> pd.DataFrame:
    path = resources / name
    if not path.is_file():
        raise InputError(f"{path} is missing. It comes with pypsa-v2g: restore it from the repository.")
    return pd.read_csv(path, comment="#")
