"""This module builds each zone's profile of a mean car, and its key figures."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pypsa_v2g.config import VehiclesConfig
from pypsa_v2g.vehicles.cars import Cars, single_cars, stays_at
from pypsa_v2g.vehicles.cycles import equivalent_full_cycles
from pypsa_v2g.vehicles.representations import represent
from pypsa_v2g.vehicles.trips import HOME, WORK, DayPlans


def zone_profiles(
    mobility: Mapping[str, pd.DataFrame], zones: pd.DataFrame, hours: pd.DatetimeIndex, car: VehiclesConfig
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return hourly profiles with the columns (zone, quantity), and a row of key figures for each zone."""
    plans = DayPlans.draw(mobility, car.seed)
    profiles: dict[str, pd.DataFrame] = {}
    figures: dict[str, dict[str, float]] = {}
    # The zones of one country have the same cars.
    for (timezone, country), alike in zones.groupby(["timezone", "country"]):
        cars = single_cars(car, hours, plans, timezone, country, places=car.representation == "clustered")
        profile = represent(cars, car, timezone)
        profiles |= dict.fromkeys(alike.zone, profile)
        figures |= dict.fromkeys(alike.zone, _key_figures(profile, cars, car))
        del cars  # before the next zone's take as much memory again
    table = pd.DataFrame([{"zone": zone, **figures[zone]} for zone in zones.zone])
    return pd.concat({zone: profiles[zone] for zone in zones.zone}, axis=1), table


def _share_parked_at(place: int, trips: pd.DataFrame, cars: int, hours: pd.DatetimeIndex) -> float:
    start, end = np.clip(stays_at(place, trips, cars, hours, 1)[1:], 0, len(hours))
    return (end - start).clip(0).sum() / (cars * len(hours))


def _key_figures(profile: pd.DataFrame, cars: Cars, car: VehiclesConfig) -> dict[str, float]:
    if cars.trips is None:
        home = profile.plugged.mean()
        work = 0.0
        driven_kwh = (profile.driving_kw + profile.en_route_kw * car.charge_efficiency).sum()
        distance_km = driven_kwh / car.consumption_kwh_per_km
    else:
        home, work = (_share_parked_at(place, cars.trips, len(cars), cars.steps) for place in (HOME, WORK))
        during = cars.trips.departure.between(profile.index[0], profile.index[-1] + pd.Timedelta(hours=1))
        distance_km = cars.trips.distance_km[during].sum() / len(cars)
    plugged = (np.ones(len(cars)) / np.ravel(cars.power_share)) @ cars.plugged / len(cars)
    return {
        "home_share": home,
        "work_share": work,
        "elsewhere_share": 1 - home - work,
        "plugged_share_min": plugged.min(),
        "plugged_share_max": plugged.max(),
        "min_level_min": profile.min_level.min(),
        "min_level_max": profile.min_level.max(),
        "distance_km": distance_km,
        "demand_kwh": (profile.unmanaged_kw + profile.en_route_kw).sum(),
        "unmanaged_full_cycles": equivalent_full_cycles(profile.driving_kw.sum(), car.battery_kwh),
    }
