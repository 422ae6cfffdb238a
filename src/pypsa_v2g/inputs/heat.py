"""Heat demand and the efficiency of heat pumps from air temperature, as in When2Heat (Ruhnau et al. 2019)."""

import numpy as np
import pandas as pd

_WATER_SINK_C = 50.0
_LEAST_LIFT_K = 15.0


def space_heat(daily_c: pd.Series) -> pd.Series:
    """Relative demand of each day, from BDEW's curve for single-family houses without its part for hot water."""
    # A building's mass remembers three more days.
    felt = sum(0.5**lag * daily_c.shift(lag).bfill() for lag in range(4)) / 1.875
    felt = np.minimum(felt, 39.0)
    sigmoid = 1.6209544 / (1 + (-37.1833141 / (felt - 40)) ** 5.6727847)
    water = -0.002209 * np.maximum(felt, 15) + 0.1074468
    return (sigmoid + np.maximum(-0.04957 * felt + 0.8401015 - water, 0)).clip(lower=0)


def heat_shape(
    temperature_c: pd.Series, heat_hours: pd.DataFrame, timezone: str, hot_water_share: float = 0.0
) -> pd.Series:
    """Each hour's share of the year's heat. `temperature_c` is hourly in UTC; `heat_hours` is the input table."""
    local = pd.DatetimeIndex(temperature_c.index).tz_localize("UTC").tz_convert(timezone).tz_localize(None)
    days = local.normalize()
    daily_c = temperature_c.groupby(days).mean()
    shares = heat_hours.pivot(index="temperature_c", columns="hour", values="share")
    nearest = shares.index.get_indexer(daily_c[days], method="nearest")
    water = shares.to_numpy()[nearest, local.hour]
    space = water * space_heat(daily_c)[days].to_numpy()
    shape = (1 - hot_water_share) * space / space.sum() + hot_water_share * water / water.sum()
    return pd.Series(shape, temperature_c.index)


def air_cop(temperature_c: pd.Series, hot_water_share: float | pd.Series = 0.0) -> pd.Series:
    """Of an air-source heat pump on the test bench. It heats radiators and floors in equal parts, and water."""

    def at(sink_c: float | pd.Series) -> pd.Series:
        lift_k = np.maximum(sink_c - temperature_c, _LEAST_LIFT_K)
        return 6.08 - 0.0941 * lift_k + 0.000464 * lift_k**2

    space = 0.5 / at(40 - temperature_c) + 0.5 / at(30 - 0.5 * temperature_c)
    return 1 / ((1 - hot_water_share) * space + hot_water_share / at(_WATER_SINK_C))
