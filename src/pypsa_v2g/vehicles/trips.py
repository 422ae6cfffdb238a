"""This module draws seeded trips of many cars from mobility statistics in local time."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import product
from typing import TYPE_CHECKING, Self

import holidays
import numpy as np
import pandas as pd

from pypsa_v2g.config.vehicles import COMMUTER_SHARE
from pypsa_v2g.errors import InputError
from pypsa_v2g.inputs.schema import DAY_TYPES, DESTINATIONS, DRIVERS
from pypsa_v2g.readers.times import to_utc

logger = logging.getLogger(__name__)

HOME, WORK, OTHER = range(len(DESTINATIONS))
if TYPE_CHECKING:
    from pypsa_v2g.inputs.store import Inputs

MOBILITY_TABLES = ("departures", "trips_per_day", "trip_lengths")
NATIONAL_TRAVEL = "national_travel"
_RUSH_HOURS = (7.5, 16.5)
"""The shifts of the table national_travel hold at these hours, and change evenly between them."""
_PLANS_PER_GROUP = 4000
_MIN_STAY_H = {HOME: 0.25, WORK: 3.5, OTHER: 0.25}
_DRAWS, _DRAW_ROUNDS = 20_000, 20
_COMMUTING_DAYS = 0.88
"""On a working day, this share of Germans leaves home (Nobis and Kuhnimhof 2018, Mobilität in Deutschland, p. 25)."""


@dataclass(frozen=True)
class DayPlans:
    """This class holds plausible days of driving, as arrays of (driver, day type, plan, trip)."""

    hour: np.ndarray
    duration_h: np.ndarray
    distance_km: np.ndarray
    destination: np.ndarray
    """This is an index into DESTINATIONS, or -1 past a day's last trip."""
    national_travel: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """These are the rows of the table national_travel, by country."""

    @classmethod
    def draw(cls, tables: "Mapping[str, pd.DataFrame] | Inputs", seed: int) -> Self:
        rng = np.random.default_rng(seed)
        departures, counts, lengths = (tables[name] for name in MOBILITY_TABLES)
        shape = (len(DRIVERS), len(DAY_TYPES), _PLANS_PER_GROUP, max(int(counts.trips.max()), 1))
        fields = np.full((4, *shape), -1.0)
        for (i, driver), (j, day_type) in product(enumerate(DRIVERS), enumerate(DAY_TYPES)):
            starts = departures[(departures.driver == driver) & (departures.day_type == day_type)]
            trips = _pick(rng, _trip_counts(counts, driver, day_type), _PLANS_PER_GROUP, "trips")[0].astype(int)
            works = (driver, day_type) == ("commuter", "weekday")
            for count in np.unique(trips[trips > 0]):
                plans = np.flatnonzero(trips == count)
                days = _plausible_days(rng, starts, lengths, count, works, len(plans))
                if not days.shape[1]:
                    raise InputError(
                        f"departures: no day of {count} trips fits a {driver} on a {day_type}; it needs trips away, "
                        "to work for commuters on weekdays, and later ones home"
                    )
                fields[:, i, j, plans, :count] = days[:, np.arange(len(plans)) % days.shape[1]]
        national = {}
        if not isinstance(tables, Mapping) or NATIONAL_TRAVEL in tables:
            national = tables[NATIONAL_TRAVEL].set_index("country").to_dict("index")
        return cls(fields[0], fields[1], fields[2], fields[3].astype(int), national)

    def in_country(self, country: str) -> Self:
        """Return the plans with the country's distances and durations, and its commuters' hours on working days."""
        if (travel := self.national_travel.get(country)) is None:
            logger.warning("The table national_travel has no row for %s, so its trips are not adapted.", country)
            return self
        hour = self.hour.copy()
        commuting = DRIVERS.index("commuter"), DAY_TYPES.index("weekday")
        shifts_h = travel["morning_shift_h"], travel["evening_shift_h"]
        hour[commuting] += np.interp(hour[commuting], _RUSH_HOURS, shifts_h, period=24)
        duration_h = self.duration_h * travel["duration_factor"]
        return replace(self, hour=hour, duration_h=duration_h, distance_km=self.distance_km * travel["distance_factor"])

    def km_per_year(self, commuter_share: float) -> float:
        """Return what a car drives in a year on average, with ten holidays on weekdays."""
        km_per_day = np.where(self.destination >= 0, self.distance_km, 0).sum(axis=3).mean(axis=2)
        return float([commuter_share, 1 - commuter_share] @ km_per_day @ [251, 52, 62])


def _trip_counts(counts: pd.DataFrame, driver: str, day_type: str) -> pd.DataFrame:
    """Return one kind of driver's probability of each number of trips, from the table for all cars.

    Commuters drive on more working days than the mean car. The others drive on fewer, so that a fleet with the default
    share of commuters still follows the table.
    """
    counts = counts[counts.day_type == day_type]
    driving = counts[counts.trips > 0]
    all_drive = driving.probability.sum() / counts.probability.sum()
    if day_type != "weekday" or not 0 < all_drive < _COMMUTING_DAYS:
        return counts
    commuters_drive = min(_COMMUTING_DAYS, all_drive / COMMUTER_SHARE)
    others_drive = max(all_drive - COMMUTER_SHARE * commuters_drive, 0) / (1 - COMMUTER_SHARE)
    drives = commuters_drive if driver == "commuter" else others_drive
    probability = drives * driving.probability / driving.probability.sum()
    return pd.DataFrame({"trips": [0, *driving.trips], "probability": [1 - drives, *probability]})


def _pick(rng: np.random.Generator, table: pd.DataFrame, size: int | tuple[int, int], *names: str) -> list[np.ndarray]:
    rows = rng.choice(len(table), size, p=table.probability / table.probability.sum())
    return [table[name].to_numpy()[rows] for name in names]


def _plausible_days(
    rng: np.random.Generator, starts: pd.DataFrame, lengths: pd.DataFrame, trips: int, works: bool, wanted: int
) -> np.ndarray:
    """Draw days at random, and keep those that a person could live: from home to home, with time for each stay."""
    starts = starts.assign(place=starts.destination.map(DESTINATIONS.index))
    min_stay_h = np.array([_MIN_STAY_H[place] for place in range(len(DESTINATIONS))])
    accepted = np.empty((4, 0, trips))
    for _ in range(_DRAW_ROUNDS):
        hour, place = _pick(rng, starts, (_DRAWS, trips), "hour", "place")
        hour = hour + rng.uniform(0, 0.5, hour.shape)
        order = hour.argsort(axis=1)
        hour, place = np.take_along_axis(hour, order, 1), np.take_along_axis(place, order, 1)
        km, minutes = _pick(rng, lengths, (_DRAWS, trips), "distance_km", "duration_min")
        if trips == 2:  # there and back
            km[:, 1], minutes[:, 1] = km[:, 0], minutes[:, 0]
        arrival = hour + minutes / 60
        home = place == HOME
        plausible = (
            home[:, -1]
            & ~home[:, 0]
            & ~(home[:, 1:] & home[:, :-1]).any(axis=1)
            & (arrival[:, -1] <= 24)
            & (hour[:, 1:] - arrival[:, :-1] >= min_stay_h[place[:, :-1]]).all(axis=1)
            & ((place == WORK).any(axis=1) | (not works))
        )
        accepted = np.concatenate([accepted, np.stack([hour, minutes / 60, km, place])[:, plausible]], axis=1)
        if accepted.shape[1] >= wanted:
            break
    return accepted


def day_types(days: pd.DatetimeIndex, country: str) -> np.ndarray:
    """Return the index into DAY_TYPES of each local date."""
    try:
        calendar = holidays.country_holidays(country, years=set(days.year))
    except NotImplementedError:
        raise InputError(f"country '{country}' has no known holidays; give an ISO 3166 code such as DE") from None
    is_holiday = (days.day_of_week == 6) | days.isin(pd.to_datetime(list(calendar)))
    return np.where(is_holiday, 2, np.where(days.day_of_week == 5, 1, 0))


def generate_trips(
    plans: DayPlans, days: pd.DatetimeIndex, cars: int, commuter_share: float, timezone: str, country: str, seed: int
) -> pd.DataFrame:
    """Return the trips on the local dates `days`, sorted by car and time, with their times in UTC."""
    driver = (np.arange(cars) >= round(cars * commuter_share)).astype(int)
    choice = np.random.default_rng(seed).integers(plans.hour.shape[2], size=(cars, len(days)))
    plan = np.ravel_multi_index((driver[:, None], day_types(days, country), choice), plans.hour.shape[:3])
    most_trips = plans.hour.shape[3]
    car, day, number = np.nonzero((plans.destination >= 0).reshape(-1, most_trips)[plan])
    trip = plan[car, day] * most_trips + number
    clock = days[day] + _seconds(plans.hour).take(trip)
    departure = to_utc(clock, timezone).to_numpy(copy=True)
    duration = _seconds(plans.duration_h).take(trip)
    # A country's own times, or the hour that spring skips, can push a trip into the next one, which then waits.
    while (early := np.flatnonzero((car[1:] == car[:-1]) & (departure[1:] < (departure + duration)[:-1]))).size:
        departure[early + 1] = (departure + duration)[early]
    return pd.DataFrame(
        {
            "car": car,
            "departure": departure,
            "arrival": departure + duration,
            "distance_km": plans.distance_km.take(trip),
            "destination": plans.destination.take(trip),
        }
    )


def _seconds(hours: np.ndarray) -> np.ndarray:
    return np.round(hours * 3600).astype("timedelta64[s]")
