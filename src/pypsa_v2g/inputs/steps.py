"""Series in even steps over a local year."""

import math

import numpy as np
import pandas as pd

MINUTE = pd.Timedelta(minutes=1)


def local_year(year: int, timezone: str, step_minutes: int) -> pd.DatetimeIndex:
    """The starts, in UTC, of the intervals from one local New Year to the next."""
    start, end = (pd.Timestamp(own, 1, 1, tz=timezone).tz_convert("UTC") for own in (year, year + 1))
    return pd.date_range(start, end, freq=step_minutes * MINUTE, inclusive="left", name="time", unit="ns")


def at_step(series: pd.Series, minutes: int) -> pd.Series:
    """An even series of prices or powers in other steps: repeated for shorter ones, averaged for longer ones."""
    own = (series.index[1] - series.index[0]) // MINUTE
    common = math.gcd(own, minutes)
    fine = np.repeat(series.to_numpy(float), own // common)
    starts = np.arange(0, len(fine), minutes // common)
    means = np.add.reduceat(fine, starts) / np.diff(starts, append=len(fine))
    index = pd.date_range(series.index[0], periods=len(means), freq=minutes * MINUTE, name=series.index.name, unit="ns")
    return pd.Series(means, index, name=series.name)
