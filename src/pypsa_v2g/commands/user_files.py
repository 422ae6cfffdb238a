"""The files that a config names outside `inputs`, each with the reader that its study uses.

A key names files if it is called `file`, `files` or `<something>_file`. A new one gets a row in `READERS`.
"""

import re
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from pypsa_v2g.config import Config, VehiclesConfig
from pypsa_v2g.config.studies.depot import Reserve
from pypsa_v2g.config.studies.home import HomeCar, HomeConfig, House
from pypsa_v2g.config.studies.prices import PriceChoice
from pypsa_v2g.config.studies.sites import PowerSeries
from pypsa_v2g.inputs.checks import year_hours
from pypsa_v2g.inputs.households import Kind, own_profile
from pypsa_v2g.inputs.prices.zones import study_zone, timezone_of
from pypsa_v2g.jobs.prices import supply_prices

FILE_KEY = re.compile(r"files?|\w+_file")


@dataclass(frozen=True)
class Place:
    """Where a section stands in the config, and the clock and year that its files are read for."""

    config: Config
    key: str
    timezone: str
    year: int

    def below(self, name: object) -> "Place":
        return replace(self, key=f"{self.key}.{name}".removeprefix("."))


@dataclass(frozen=True)
class UserFile:
    key: str
    paths: list[str]
    read: Callable[[], object] | None
    """Raises an InputError. None if no reader is known."""


def user_files(config: Config) -> Iterator[UserFile]:
    for place, section in _sections(config):
        for name in filter(FILE_KEY.fullmatch, type(section).model_fields):
            value, key = getattr(section, name), place.below(name).key
            if isinstance(section, PriceChoice):
                for market, paths in value.items():
                    yield UserFile(f"{key}.{market}", paths, partial(_read_prices, section, market, place))
            elif value:
                read = reader_of(type(section), name)
                yield UserFile(key, [str(value)], None if read is None else partial(read, section, place))


def needed_prices(config: Config) -> Iterator[tuple[str, PriceChoice, str]]:
    """The key, choice and market of the prices without which a study cannot run."""
    for place, section in _sections(config):
        if isinstance(section, PriceChoice):
            yield place.key, section, "day_ahead"
    if config.depot.reserve:
        yield "depot.prices", config.depot.prices, "fcr_d"


def reader_of(model: type[BaseModel], key: str) -> Callable[[Any, Place], object] | None:
    return next((READERS[kind, key] for kind in model.__mro__ if (kind, key) in READERS), None)


def _sections(config: Config) -> Iterator[tuple[Place, BaseModel]]:
    """Scenarios and variants repeat most sections of their base, which come only once."""
    seen = set()
    for place, section in _walk(config, Place(config, "", timezone_of(None), config.inputs.weather_year)):
        if (content := (repr(section), place.key.split(".")[0].replace("scenarios", "vehicles"))) not in seen:
            seen.add(content)
            yield place, section


def _walk(value: object, place: Place) -> Iterator[tuple[Place, BaseModel]]:
    inner: Any = ()
    if isinstance(value, BaseModel):
        if isinstance(prices := getattr(value, "prices", None), PriceChoice):
            place = replace(place, timezone=timezone_of(prices.zone), year=prices.year)
        yield place, value
        inner = list(value)
        if isinstance(value, HomeConfig):
            inner += [(f"variants.{case['case']}", case["settings"]) for case in value.cases()]
    elif isinstance(value, dict | list):
        inner = value.items() if isinstance(value, dict) else enumerate(value)
    for name, item in inner:
        yield from _walk(item, place.below(name))


def _read_prices(choice: PriceChoice, market: Any, place: Place) -> None:
    settings = {"max_gap_hours": place.config.prices.max_gap_hours, "hints": choice.reading(market)}
    files = [Path(file) for file in choice.files[market]]
    with tempfile.TemporaryDirectory() as folder:
        supply_prices(market, study_zone(choice.zone), choice.year, "own", files, settings, Path(folder, "prices"))


def _read_cars(car: VehiclesConfig, place: Place) -> None:
    # Imported here, as most configs can do without numba.
    from pypsa_v2g.vehicles.own_profiles import own_profiles
    from pypsa_v2g.vehicles.own_trips import own_trips

    (own_profiles if car.profiles_file else own_trips)(car, year_hours(place.year), place.timezone)


def _read_power(kind: Kind, file: str | Path, column: str | None, place: Place) -> None:
    own_profile(kind, file, column, place.timezone)


READERS: dict[tuple[type, str], Callable[[Any, Place], object]] = {
    (VehiclesConfig, "trips_file"): _read_cars,
    (VehiclesConfig, "log_file"): _read_cars,
    (VehiclesConfig, "profiles_file"): _read_cars,
    (HomeCar, "trips_file"): lambda car, place: _read_cars(VehiclesConfig(trips_file=car.trips_file), place),
    (House, "load_file"): lambda house, place: _read_power("load", house.load_file, house.load_column, place),
    (House, "pv_file"): lambda house, place: _read_power("pv", house.pv_file, house.pv_column, place),
    (PowerSeries, "file"): lambda series, place: _read_power("load", series.file, series.column, place),
    (Reserve, "market_file"): lambda reserve, place: _read_power("load", reserve.market_file, None, place),
}
