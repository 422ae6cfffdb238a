"""A user's profiles of cars on any steps: moved by whole weeks, and repeated where too short."""

import math

import numpy as np
import pandas as pd

from pypsa_v2g.config import VehiclesConfig
from pypsa_v2g.errors import InputError
from pypsa_v2g.vehicles.battery import reachable
from pypsa_v2g.vehicles.own_files import read_own_file, warn_once
from pypsa_v2g.vehicles.own_trips import WEEK, weeks_ahead

_MINUTE, _DAY = pd.Timedelta(minutes=1), pd.Timedelta(days=1)


def own_profiles(car: VehiclesConfig, steps: pd.DatetimeIndex, timezone: str) -> dict[str, np.ndarray]:
    """The five quantities of `Cars` as (car, step), and `start_level`."""
    (path,), step = car.files, steps[1] - steps[0]
    table, own_step = _by_time(path, read_own_file(car, timezone), timezone)
    fine = math.gcd(step // _MINUTE, own_step // _MINUTE) * _MINUTE
    parts, fine_h = step // fine, fine / pd.Timedelta(hours=1)
    times = pd.date_range(steps[0], periods=len(steps) * parts, freq=fine, tz="UTC")
    rows = _rows_for(path, table.index, own_step, times.tz_convert(timezone).tz_localize(None))
    plugged, wanted_kw = (table[name].to_numpy()[rows].T for name in ("plugged", "driving_kw"))
    if "min_level" in table:
        due = table.min_level.to_numpy()
        # A level is due at the end of its row.
        min_level = np.where(rows != np.roll(rows, -1), due[rows].T, np.minimum(due[rows], due[rows - 1]).T)
    else:
        leaving = (plugged - np.roll(plugged, -1, axis=1)).clip(0)
        min_level = car.safety_level * plugged + max(car.departure_level - car.safety_level, 0) * leaving
    driving_kw, lowest, highest = reachable(plugged, wanted_kw, (min_level, 1.0), fine_h, car, feeds_back=True)
    if (beyond := (wanted_kw - driving_kw).sum()) > 1e-3 * wanted_kw.sum():
        share = beyond / wanted_kw.sum()
        warn_once(f"{path}: {share:.1%} of the driving is beyond battery or charger, and is charged on the way.")
    stored_kw = (highest - np.roll(highest, 1, axis=1)) * car.battery_kwh / fine_h + driving_kw
    series = {
        "plugged": plugged,
        "driving_kw": driving_kw,
        "unmanaged_kw": stored_kw.clip(0) / car.charge_efficiency,
        "en_route_kw": (wanted_kw - driving_kw).clip(0) / car.charge_efficiency,
    }
    means = {name: own.reshape(len(own), -1, parts).mean(axis=2) for name, own in series.items()}
    at_ends = lowest[:, parts - 1 :: parts] if parts > 1 else np.minimum(min_level, highest)
    return means | {"min_level": at_ends, "start_level": highest[:, -1]}


def _by_time(path: str, rows: pd.DataFrame, timezone: str) -> tuple[pd.DataFrame, pd.Timedelta]:
    """Columns (quantity, car) on even steps of the clock. Only a clock change may repeat or skip a time."""
    is_named = rows.pop("is_named").all()

    def at_clock_change(times: pd.DatetimeIndex) -> np.ndarray:
        return times.tz_localize(timezone, ambiguous="NaT", nonexistent="NaT").isna()

    if (twice := rows.duplicated(["car", "time"]) & ~at_clock_change(pd.DatetimeIndex(rows.time))).any():
        remedy = "keep one row" if is_named else "keep one row, or name the column of cars in vehicles.file_columns"
        raise InputError(f"{path}: line {twice.idxmax()}: {rows.time[twice.idxmax()]} stands twice; {remedy}")
    table = rows.groupby(["time", "car"]).mean().unstack()
    step = table.index.diff().min() if len(table) > 1 else _DAY
    table = table.reindex(pd.date_range(table.index[0], table.index[-1], freq=step))
    if (gaps := table.isna().any(axis=1) & ~at_clock_change(table.index)).any():
        raise InputError(f"{path}: a car has no row for {gaps.idxmax()}; give every car the same, evenly spaced times")
    return table.ffill().bfill(), step


def _rows_for(path: str, own: pd.DatetimeIndex, step: pd.Timedelta, clock: pd.DatetimeIndex) -> np.ndarray:
    length = len(own) * step
    elapsed = clock - own[0] - weeks_ahead(own[0], own[-1], clock)
    beyond = (elapsed < pd.Timedelta(0)) | (elapsed >= length)
    if beyond.any():
        period = length // WEEK * WEEK or _DAY
        if length < WEEK and length != _DAY:
            raise InputError(f"{path}: is too short to be repeated; give exactly one day, or at least a week")
        elapsed = elapsed.where(~beyond, elapsed % period)
    return (elapsed // step).to_numpy()
