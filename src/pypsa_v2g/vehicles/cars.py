"""This module builds the profiles of single cars from the trip generator, a user's file or a table of trips."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pypsa_v2g.config import VehiclesConfig
from pypsa_v2g.errors import InputError
from pypsa_v2g.vehicles.battery import PROFILE_COLUMNS, power_shares, share_of_steps, simulate_cars, trip_times
from pypsa_v2g.vehicles.habits import with_habits
from pypsa_v2g.vehicles.trips import HOME, DayPlans, generate_trips
from pypsa_v2g.vehicles.user_profiles import user_car_profiles
from pypsa_v2g.vehicles.user_trips import user_car_trips

PLACES = ("home", "work", "public")
_WARM_UP = pd.Timedelta(days=3)
_LONG_WARM_UP = pd.Timedelta(days=21)
"""All cars start full and at home. Those that rarely plug in there take this long to forget it."""


@dataclass(frozen=True)
class Cars:
    """This class holds single cars as arrays of (car, step).

    With charging c and discharging d in kW at the grid, a car's state of charge in kWh follows

        soc[t] = soc[t-1] + (charge_efficiency * c[t] - d[t] / discharge_efficiency - driving_kw[t]) * step_h

    with c and d up to `charger_kw * plugged`, and the SoC from `battery_kwh * min_level` to `battery_kwh`.
    From `start_level`, c = `unmanaged_kw` always meets these limits.
    """

    steps: pd.DatetimeIndex
    """The steps start at these times, in UTC without a time zone."""
    step_h: float
    plugged: np.ndarray
    """The car spends this share of the step at a charger, wherever that is, times its `power_share`."""
    driving_kw: np.ndarray
    """Driving draws this power from the battery."""
    min_level: np.ndarray
    """This SoC is required at the end of the step, as a share of the battery."""
    unmanaged_kw: np.ndarray
    """A car that charges immediately draws this power from the grid."""
    en_route_kw: np.ndarray
    """Tours beyond the battery's range draw this power from the grid. It never passes through the SoC."""
    start_level: np.ndarray
    """A car that charges immediately has this SoC before the first step, as a share of the battery."""
    parked_at: Mapping[str, np.ndarray]
    """The car is parked for this share of the step at each of PLACES. The rest is spent driving."""
    plugged_at: Mapping[str, np.ndarray]
    """This splits `plugged` by PLACES."""
    unmanaged_kw_at: Mapping[str, np.ndarray]
    """This splits `unmanaged_kw` by PLACES."""
    trips: pd.DataFrame | None = None
    """The profiles come from these trips, where they are known."""
    power_share: np.ndarray | float = 1.0
    """Each car's charger has this share of the power `charger_kw`, as (car, 1)."""

    def __len__(self) -> int:
        return len(self.plugged)

    def profile(self, number: int) -> pd.DataFrame:
        """Return one car's profile, as `add_fleet` takes it."""
        return pd.DataFrame({name: getattr(self, name)[number] for name in PROFILE_COLUMNS}, self.steps)


def single_cars(
    car: VehiclesConfig,
    steps: pd.DatetimeIndex,
    mobility: Mapping[str, pd.DataFrame] | DayPlans,
    timezone: str = "Europe/Berlin",
    country: str = "DE",
    places: bool = True,
) -> Cars:
    """Return `car.profiles` cars on evenly spaced steps, such as hours. Steps without a time zone are UTC.

    Trips are drawn in local time from `mobility`: the tables MOBILITY_TABLES, or the DayPlans drawn from them, which
    saves time over many calls. The first `commuter_share` of the cars commute. Whether a car plugs in is drawn once
    for each arrival, with the config's share for that place and, with `plug_in_soc`, by its state of charge.

    If the config names a file of the user's (`car.files`), its cars take the place of the drawn ones, and `len` of the
    result tells how many they are. Without `places` the three mappings stay empty, which saves most of the memory.
    """
    steps, step_h = even_steps(steps)
    if car.profiles_file:
        profiles = user_car_profiles(car, steps, timezone)
        plugged = profiles["plugged"]
        nowhere = np.zeros_like(plugged)
        parked = {"home": plugged, "work": nowhere, "public": 1 - plugged}
        plugged_at, unmanaged_at = (
            {"home": profiles[name], "work": nowhere, "public": nowhere} for name in ("plugged", "unmanaged_kw")
        )
        return Cars(steps, step_h, **profiles, parked_at=parked, plugged_at=plugged_at, unmanaged_kw_at=unmanaged_at)
    if car.files:
        return cars_of_trips(car, steps, user_car_trips(car, steps, timezone), places=places)
    plans = mobility if isinstance(mobility, DayPlans) else DayPlans.draw(mobility, car.seed)
    return cars_of_trips(car, steps, drawn_trips(plans, steps, car, timezone, country), car.profiles, places)


def cars_of_trips(
    car: VehiclesConfig, steps: pd.DatetimeIndex, trips: pd.DataFrame, cars: int | None = None, places: bool = True
) -> Cars:
    """Return the cars that make the given trips, on evenly spaced steps.

    `trips` has the columns `car` (0 up to `cars` - 1), `departure` and `arrival` (UTC without a time zone) and
    `distance_km`. `destination` (a name or position in PLACES) is home if left out. `plugs_in` tells if a trip ends at
    a charger, and is drawn with the config's shares if left out. Each car is full and plugged in at home before its
    first trip, which may lie before the steps.
    """
    steps, step_h = even_steps(steps)
    if not trips.car.is_monotonic_increasing or _leaves_before(trips, "departure").any():
        trips = trips.sort_values(["car", "departure"], kind="stable")
    trips = with_plug_ins(trips, car)
    if (early := _leaves_before(trips, "arrival")).any():
        first = trips[early].iloc[0]
        raise InputError(f"car {first.car} leaves at {first.departure} UTC, before it has arrived; move that trip")
    cars = int(trips.car.max()) + 1 if cars is None else cars
    profiles, initial_soc = simulate_cars(trips, cars, steps, step_h, car, by_place=places)
    names = PLACES if places else ()
    quantities, plugged_at, unmanaged_at = np.split(profiles, np.cumsum([len(PROFILE_COLUMNS), len(PLACES)]))
    return Cars(
        steps,
        step_h,
        **dict(zip(PROFILE_COLUMNS, quantities, strict=True)),
        start_level=initial_soc,
        parked_at={name: parked_at(place, trips, cars, steps, step_h) for place, name in enumerate(names)},
        plugged_at=dict(zip(names, plugged_at, strict=True)),
        unmanaged_kw_at=dict(zip(names, unmanaged_at, strict=True)),
        trips=trips,
        power_share=power_shares(trips, cars, car)[:, None],
    )


def _leaves_before(trips: pd.DataFrame, time: str) -> pd.Series:
    """Mark the trips that leave before the `time` of the row above, if that is the same car's."""
    return (trips.departure < trips[time].shift()) & (trips.car.diff() == 0)


def drawn_trips(
    plans: DayPlans, steps: pd.DatetimeIndex, car: VehiclesConfig, timezone: str, country: str
) -> pd.DataFrame:
    """Draw trips from some days before the steps until after them."""
    rarely_at_home_charger = car.plug_in_soc is not None or car.home_charger_share < 1
    warm_up = _LONG_WARM_UP if rarely_at_home_charger else _WARM_UP
    days = pd.date_range((steps[0] - warm_up).normalize(), steps[-1] + pd.Timedelta(days=2))
    local_plans = plans.in_country(country) if car.national_travel else plans
    trips = generate_trips(local_plans, days, car.profiles, car.commuter_share, timezone, country, car.seed)
    if car.km_per_year is not None and len(trips):
        trips["distance_km"] *= car.km_per_year / plans.km_per_year(car.commuter_share)
    trips = with_plug_ins(trips, car)
    return with_habits(trips, car) if rarely_at_home_charger or car.charger_mix else trips


def with_plug_ins(trips: pd.DataFrame, car: VehiclesConfig) -> pd.DataFrame:
    """Return `trips` with `destination` as a position in PLACES, and with the column `plugs_in`."""
    if "destination" not in trips:
        trips = trips.assign(destination=HOME)
    elif not pd.api.types.is_numeric_dtype(trips.destination):
        trips = trips.assign(destination=trips.destination.map(PLACES.index))
    if "plugs_in" in trips:
        return trips
    shares = np.array([car.plug_in_share, car.work_plug_in_share, car.public_plug_in_share])
    draws = np.random.default_rng([car.seed, 1]).random(len(trips))
    return trips.assign(plugs_in=draws < shares[trips.destination.to_numpy(int)])


def parked_at(place: int, trips: pd.DataFrame, cars: int, steps: pd.DatetimeIndex, step_h: float) -> np.ndarray:
    """Return the share of each step that each car is parked at one of PLACES."""
    return share_of_steps(*stays_at(place, trips, cars, steps, step_h), cars, len(steps))


def stays_at(
    place: int, trips: pd.DataFrame, cars: int, steps: pd.DatetimeIndex, step_h: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the car, start and end of each stay at one of PLACES. Time is in steps, and may lie outside of them."""
    departure, arrival = trip_times(trips, steps, step_h)
    car = trips.car.to_numpy(np.int64)
    until = np.where(np.diff(car, append=-1) == 0, np.roll(departure, -1), len(steps))
    there = trips.destination.to_numpy() == place
    if place != HOME:
        return car[there], arrival[there], until[there]
    leaves = np.full(cars, float(len(steps)))
    np.minimum.at(leaves, car, departure)
    return np.r_[car[there], np.arange(cars)], np.r_[arrival[there], np.zeros(cars)], np.r_[until[there], leaves]


def even_steps(steps: pd.DatetimeIndex) -> tuple[pd.DatetimeIndex, float]:
    lengths = steps.diff()[1:].unique()
    if len(lengths) != 1 or lengths[0] <= pd.Timedelta(0):
        raise InputError("cars need at least two steps, evenly spaced and rising; resample the series")
    return steps if steps.tz is None else steps.tz_convert(None), lengths[0] / pd.Timedelta(hours=1)
