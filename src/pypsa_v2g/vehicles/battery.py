"""This module follows a car's battery along its trips: its availability, minimum SoC and unmanaged load."""

import numpy as np
import pandas as pd

from pypsa_v2g.config import VehiclesConfig
from pypsa_v2g.runtime.kernels import njit

PROFILE_COLUMNS = ("plugged", "driving_kw", "min_level", "unmanaged_kw", "en_route_kw")
_PLUGGED, _DRIVING, _MIN_LEVEL, _UNMANAGED, _EN_ROUTE = range(len(PROFILE_COLUMNS))
_PLUGGED_AT, _UNMANAGED_AT = 5, 8
"""Each of these is the first of three rows, one for each place."""


def simulate_cars(
    trips: pd.DataFrame, cars: int, steps: pd.DatetimeIndex, step_h: float, car: VehiclesConfig, by_place: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return each car's profile as (quantity, car, step), and its initial SoC under unmanaged charging.

    The quantities are PROFILE_COLUMNS, then with `by_place` `plugged` and `unmanaged_kw` at each of the three places.
    `trips` is sorted by car and time. Each car is full and plugged in at home before its first trip.
    """
    departure, arrival = trip_times(trips, steps, step_h)
    energy = trips.distance_km.to_numpy(float) * car.consumption_kwh_per_km / car.battery_kwh
    plugs_in = trips.plugs_in.to_numpy(bool)
    destination = trips.destination.to_numpy(np.int64)
    charge_per_step = car.charger_kw * car.charge_efficiency * step_h / car.battery_kwh
    first = np.searchsorted(trips.car.to_numpy(), np.arange(cars + 1))
    battery_kw = car.battery_kwh / step_h
    units = [1, battery_kw, 1, car.charger_kw, battery_kw / car.charge_efficiency]
    units += [1, 1, 1, *[car.charger_kw] * 3] if by_place else []
    by_power = [row not in (_DRIVING, _MIN_LEVEL, _EN_ROUTE) for row in range(len(units))]
    power_share = power_shares(trips, cars, car)
    profiles = np.zeros((len(units), cars, len(steps)))
    initial_soc = np.ones(cars)
    for number, rows in enumerate(map(slice, first[:-1], first[1:])):
        legs = departure[rows], arrival[rows], energy[rows], plugs_in[rows], destination[rows]
        initial_soc[number] = _simulate_car(
            profiles[:, number], *legs, charge_per_step * power_share[number], car.safety_level, car.departure_level
        )
        profiles[:, number] *= (np.where(by_power, power_share[number], 1) * units)[:, None]
    return profiles, initial_soc


def power_shares(trips: pd.DataFrame, cars: int, car: VehiclesConfig) -> np.ndarray:
    """Return each car's power as a share of `car.charger_kw`, from the optional column `charger_kw`."""
    shares = np.ones(cars)
    if "charger_kw" in trips:
        shares[trips.car.to_numpy(np.int64)] = trips.charger_kw.to_numpy(float) / car.charger_kw
    return shares


def trip_times(trips: pd.DataFrame, steps: pd.DatetimeIndex, step_h: float) -> list[np.ndarray]:
    """Return the departures and the arrivals, in steps since the first one began."""
    step = pd.Timedelta(hours=step_h)
    return [((trips[name] - steps[0]) / step).to_numpy(float) for name in ("departure", "arrival")]


# These kernels allocate nothing, and without numba's reference counts a row of a profile is free to take.
@njit(cache=True, _nrt=False)
def _simulate_car(
    profile: np.ndarray,
    departure: np.ndarray,
    arrival: np.ndarray,
    energy: np.ndarray,
    plugs_in: np.ndarray,
    destination: np.ndarray,
    rate: float,
    safety_soc: float,
    departure_soc: float,
) -> float:
    """Fill in one car's profile and return its initial SoC.

    Time is in steps and energy in full batteries. `rate` is what one step of charging adds.
    """
    steps = profile.shape[1]
    trips = len(departure)
    # `max_soc` is the SoC of an unmanaged car, `min_soc` that of one which only ever meets its minimum.
    max_soc = min_soc = initial_soc = 1.0
    since = min(0.0, departure[0]) - 1 if trips else -1.0
    trip = place = 0
    while True:
        until = departure[trip] if trip < trips else max(since, float(steps))
        full_at = min(until, since + (1 - max_soc) / rate)
        _add_over_span(profile[_PLUGGED], since, until, 1.0)
        _add_over_span(profile[_UNMANAGED], since, full_at, 1.0)
        if len(profile) > _PLUGGED_AT:
            _add_over_span(profile[_PLUGGED_AT + place], since, until, 1.0)
            _add_over_span(profile[_UNMANAGED_AT + place], since, full_at, 1.0)
        initial_soc += rate * (min(full_at, 0.0) - min(since, 0.0))
        for end in range(max(int(np.ceil(since)), 1), min(int(np.floor(until)), steps) + 1):
            _raise_min_soc(profile, end, min(safety_soc, min_soc + rate * (end - since)))
        if trip == trips:
            return initial_soc
        last = trip
        while last < trips - 1 and not plugs_in[last]:
            last += 1
        max_soc = min(1.0, max_soc + rate * (until - since))
        tour = min(max_soc, energy[trip : last + 1].sum())
        min_soc = max(tour, min(max(departure_soc, safety_soc), min_soc + rate * (until - since), 1.0))
        # The SoC is only known at the ends of steps, so the departure binds the end before it and the one after.
        before, after = int(np.floor(until)), int(np.ceil(until))
        if before >= since:
            _raise_min_soc(profile, before, min_soc - rate * (until - before))
        remaining_soc = min_soc
        for leg in range(trip, last + 1):
            duration = max(arrival[leg] - departure[leg], 1e-9)
            drawn = min(max_soc, energy[leg])
            _add_over_span(profile[_DRIVING], departure[leg], departure[leg] + duration, drawn / duration)
            _add_over_span(
                profile[_EN_ROUTE], departure[leg], departure[leg] + duration, (energy[leg] - drawn) / duration
            )
            remaining_soc -= drawn * min(max((after - departure[leg]) / duration, 0.0), 1.0)
            initial_soc -= drawn * min(max(-departure[leg] / duration, 0.0), 1.0)
            max_soc -= drawn
        _raise_min_soc(profile, after, remaining_soc)
        if not plugs_in[last]:
            return initial_soc
        min_soc -= tour
        since = arrival[last]
        place = destination[last]
        trip = last + 1


@njit(cache=True)
def share_of_steps(car: np.ndarray, start: np.ndarray, stop: np.ndarray, cars: int, steps: int) -> np.ndarray:
    """Return how much of each step the spans cover, as (car, step). Time is in steps."""
    out = np.zeros((cars, steps))
    for span in range(len(car)):
        _add_over_span(out[car[span]], start[span], stop[span], 1.0)
    return out


@njit(cache=True, _nrt=False)
def _raise_min_soc(profile: np.ndarray, end: int, soc: float) -> None:
    if 1 <= end <= profile.shape[1]:
        profile[_MIN_LEVEL, end - 1] = max(profile[_MIN_LEVEL, end - 1], soc)


@njit(cache=True, _nrt=False)
def _add_over_span(series: np.ndarray, start: float, stop: float, per_step: float) -> None:
    for step in range(max(int(np.floor(start)), 0), min(int(np.ceil(stop)), len(series))):
        series[step] += per_step * (min(stop, step + 1) - max(start, step))
