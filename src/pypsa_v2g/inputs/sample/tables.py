"""All tables of the sample."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pypsa_v2g.inputs.sample.geography import sample_geography
from pypsa_v2g.inputs.sample.mobility import sample_mobility
from pypsa_v2g.inputs.sample.weather import sample_series
from pypsa_v2g.inputs.sample.zones import sample_zone_tables


def sample_tables(years: Sequence[int], hours: pd.DatetimeIndex, seed: int) -> dict[str, pd.DataFrame]:
    weather, geography = np.random.default_rng(seed).spawn(2)
    tables = sample_zone_tables(years)
    return (
        tables | sample_series(hours, weather) | sample_geography(tables["capacities"], geography) | sample_mobility()
    )
