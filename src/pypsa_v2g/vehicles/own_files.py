"""Reading a user's trips, log of charging events, or profiles of cars."""

import functools
import logging
import re
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from pypsa_v2g.config import VehiclesConfig
from pypsa_v2g.errors import InputError, name_some
from pypsa_v2g.inputs.text import parse_numbers, plain_name, read_cells
from pypsa_v2g.inputs.timed.stamps import stamps_of, wall_clock
from pypsa_v2g.vehicles.trips import HOME, OTHER, WORK, to_utc

logger = logging.getLogger(__name__)

# key of the config: the columns that the file needs, and those that it may have
_COLUMNS = {
    "trips_file": (("departure", "arrival", "distance_km"), ("car", "destination", "plugs_in")),
    "log_file": (("plug_in", "plug_out", "energy_kwh"), ("car", "destination")),
    "profiles_file": (("time", "plugged", "driving_kw"), ("car", "min_level")),
}
_OTHER_NAMES = {
    "car": "car_id vehicle vehicle_id user_id userid user",
    "departure": "departure_time start start_time",
    "arrival": "arrival_time end end_time",
    "distance_km": "distance_(km) distance_[km] km",
    "destination": "place",
    "plug_in": "plugin start_plugin start start_time connection_time",
    "plug_out": "plugout end_plugout end end_time disconnect_time",
    "energy_kwh": "el_kwh energy_(kwh) energy_[kwh] kwh",
    "time": "timestamp datetime snapshot",
}
_TIMES = ("departure", "arrival", "plug_in", "plug_out", "time")
_MOST = {"distance_km": 5000, "energy_kwh": 2000, "driving_kw": 1000, "plugged": 1, "min_level": 1}
"""More is a mistake of unit."""
_YES_NO = dict.fromkeys(("yes", "true", "1"), True) | dict.fromkeys(("no", "false", "0"), False)
_CHOICES: Mapping[str, Mapping[str, int]] = {
    "destination": {"home": HOME, "work": WORK, "public": OTHER, "other": OTHER},
    "plugs_in": _YES_NO,
}
_MISSING = re.compile(r"(?i)|-|#?n/?a|nan|nat|null|none")


def read_own_file(car: VehiclesConfig, timezone: str) -> pd.DataFrame:
    """The config's file by line, under our column names. `car` counts from 0, and times are on the clock of `timezone`.

    Only `plug_out` may have gaps.
    """
    (path,) = map(Path, car.files)
    table = _read(path, path.stat().st_mtime_ns if path.exists() else 0, car).copy()
    for name in table.columns.intersection(_TIMES):
        utc = table[name] - pd.to_timedelta(table.pop(f"{name}_offset"), unit="min")
        if car.file_timezone is not None:
            utc = utc.fillna(pd.Series(to_utc(pd.DatetimeIndex(table[name]), car.file_timezone), table.index))
        table[name] = utc.dt.tz_localize("UTC").dt.tz_convert(timezone).dt.tz_localize(None).fillna(table[name])
    return table


@functools.cache
def warn_once(message: str) -> None:
    """And not again for each zone."""
    logger.warning(message)


@functools.lru_cache(maxsize=1)
def _read(path: Path, modified_ns: int, car: VehiclesConfig) -> pd.DataFrame:
    """Every zone asks for the same file; `modified_ns` keeps a changed one from being served from memory."""
    needed, optional = next(columns for key, columns in _COLUMNS.items() if getattr(car, key))
    given: dict[str, str] = dict(car.file_columns.items())
    spellings = {
        name: [plain_name(given[name])] if name in given else [name, *_OTHER_NAMES.get(name, "").split()]
        for name in (*needed, *optional)
    }
    try:
        cells = read_cells(path, [spelling for own in spellings.values() for spelling in own])
    except InputError as error:
        if "no header row" not in str(error):
            raise
        raise _lacking(path, needed, "") from None
    present = {plain_name(header): header for header in cells.text}
    found = {name: [present[own] for own in spelt if own in present] for name, spelt in spellings.items()}
    if lacking := tuple(name for name in spellings if not found[name] and (name in needed or name in given)):
        raise _lacking(path, lacking, f", among {name_some(cells.text, 15)}")
    if cells.text.empty:
        raise InputError(f"{path}: has no rows under its header; add some")
    headers = {name: own[0] for name, own in found.items() if own}
    text = pd.DataFrame({name: cells.text[header] for name, header in headers.items()})
    table = _times(path, text[text.columns.intersection(_TIMES)], car.day_first)
    amounts = [name for name in text if name in _MOST]
    numbers = parse_numbers(path, cells, [headers[name] for name in amounts])
    for name in amounts:
        table[name] = numbers[headers[name]]
        _check(
            path, text[name], headers[name], table[name].between(0, _MOST[name]), f"a number from 0 to {_MOST[name]}"
        )
    for name in text.columns.intersection(list(_CHOICES)):
        table[name] = text[name].str.lower().map(_CHOICES[name])
        _check(path, text[name], headers[name], table[name].notna(), f"one of {', '.join(_CHOICES[name])}")
    if "car" in text:
        _check(path, text.car, headers["car"], text.car != "", "the car's name or number")
    return table.assign(car=pd.factorize(text.car, sort=True)[0] if "car" in text else 0, is_named="car" in text)


def _lacking(path: Path, names: tuple[str, ...], among: str) -> InputError:
    return InputError(
        f"{path}: found no column for {', '.join(names)}{among}; name it in vehicles.file_columns, "
        f"as in {{{names[0]}: My header}}"
    )


def _check(path: Path, text: pd.Series, header: str, valid: pd.Series, wanted: str) -> None:
    if not valid.all():
        line = (~valid).idxmax()
        raise InputError(f"{path}: line {line}: {header} is '{text[line]}'; give {wanted}")


def _times(path: Path, text: pd.DataFrame, day_first: bool | None) -> pd.DataFrame:
    """Each column as written, and its offset from UTC in minutes. All are read with one order of day and month."""
    cells = {name: own[~own.str.fullmatch(_MISSING)] if name == "plug_out" else own for name, own in text.items()}
    together = pd.concat(cells)
    by_line = together.droplevel(0)
    stamps = stamps_of(path, by_line)
    if not any(stamp.time.minutes for stamp in stamps):
        raise InputError(f"{path}: {', '.join(text)} give days only; write date and time in one cell")
    times = pd.Series(wall_clock(path, by_line, stamps, day_first), together.index)
    offsets = pd.Series([stamp.time.offset_minutes for stamp in stamps], together.index)
    tables = (own.unstack(0).reindex(index=text.index, columns=text.columns) for own in (times, offsets))
    return pd.concat([next(tables).astype("datetime64[ns]"), next(tables).add_suffix("_offset")], axis=1)
