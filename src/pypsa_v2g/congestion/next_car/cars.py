"""This module finds the schedule that the next car of each zone and strategy would have in a solved market."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from pypsa_v2g.config import Scenario, VehiclesConfig
from pypsa_v2g.congestion.schedules import unit_table
from pypsa_v2g.errors import SolveError
from pypsa_v2g.market.balances import prices_eur_per_mwh
from pypsa_v2g.market.names import AC
from pypsa_v2g.solvers.store import cheapest_moves
from pypsa_v2g.vehicles.fitting import fit_to_steps
from pypsa_v2g.vehicles.groups import Groups
from pypsa_v2g.vehicles.names import PER_CAR, STRATEGIES
from pypsa_v2g.vehicles.parts import pool_power_mw, pools, stock_of

_MIN_FLEET_SHARE = 0.01
"""The schedule of a smaller share of a zone's cars is mostly the solver's noise."""


class _Schedule(NamedTuple):
    """The arrays are hours by groups, and each group counts with its share of one car."""

    charge_kw: np.ndarray
    discharge_kw: np.ndarray
    soc_kwh: np.ndarray


def zones_of(market: pypsa.Network) -> pd.Index:
    return market.buses.index[market.buses.carrier == AC]


def distribution_price_eur_per_mwh(market: pypsa.Network) -> pd.DataFrame:
    price = market.buses_t.get("distribution_price", pd.DataFrame(index=market.snapshots))
    return price.reindex(index=market.snapshots, columns=zones_of(market), fill_value=0.0)


def next_cars(market: pypsa.Network, profiles: pd.DataFrame, scenario: Scenario) -> xr.Dataset:
    """Return the storages of `Schedules` for `CARS_PER_TABLE` cars of each zone and `strategy` of an hourly market.

    `added_mw` is what they draw beyond unmanaged cars. They do what the zone's fleet does, as that settles the ties
    between equally cheap hours. Without such a fleet they take the cheapest schedule at the prices that they see.
    What is constant stays a scalar, since every slice of redispatch loads the whole year.
    """
    car, step_h = scenario.vehicles, scenario.market.step_hours
    feed_in_eur_per_mwh = scenario.fleet.wear_eur_per_mwh
    feed_in_eur_per_mwh += scenario.fleet.grid_fee_eur_per_mwh / car.round_trip_efficiency
    zones, starts = zones_of(market), market.snapshots[::step_h]
    lengths_h = np.full(len(starts), float(step_h))
    prices = prices_eur_per_mwh(market, zones)
    if "cars" in scenario.distribution.seen_by:
        prices = prices + distribution_price_eur_per_mwh(market)
    fleets = _fleet_schedules(market)
    tables = []
    for position, zone in enumerate(zones):
        mean, by_strategy = fit_to_steps(profiles[zone], starts, lengths_h, car)
        for strategy in STRATEGIES:
            groups = by_strategy.get(strategy) or Groups.of_mean_car(mean)
            share, feeds_back = groups.share, strategy == "bidirectional"
            schedule = fleets.get((zone, strategy)) or _cheapest_schedule(
                groups, prices.loc[starts, zone].to_numpy(), feed_in_eur_per_mwh, feeds_back, step_h, car
            )
            max_kw = _held(groups.plugged, step_h) * share * car.charger_kw
            avoided_kw = _held(groups.avoided_kw(mean, lengths_h).to_numpy()[None], step_h) * share
            max_soc = 1.0 if groups.max_level is None else _interpolated(groups.max_level, step_h)
            table = unit_table(
                len(market.snapshots),
                {"name": [zone] * len(share), "strategy": [strategy] * len(share), "bus": [position] * len(share)},
                added_mw=schedule.charge_kw - schedule.discharge_kw - avoided_kw,
                charge_mw=schedule.charge_kw,
                max_charge_mw=max_kw,
                discharge_mw=schedule.discharge_kw,
                max_discharge_mw=max_kw * feeds_back,
                soc_mwh=schedule.soc_kwh,
                min_soc_mwh=_interpolated(groups.min_level, step_h) * share * car.battery_kwh,
                max_soc_mwh=max_soc * share * car.battery_kwh,
            )
            tables.append(table)
    unused = ["min_discharge_mw", "spill_mw", "max_spill_mw"]
    unused += ["charge_eur_per_mwh", "spill_eur_per_mwh", "holding_eur_per_mwh"]
    units = xr.concat(tables, "unit").assign(dict.fromkeys(unused, 0.0))
    return units.assign(
        charge_efficiency=car.charge_efficiency,
        discharge_efficiency=car.discharge_efficiency,
        discharge_eur_per_mwh=feed_in_eur_per_mwh,
        retention=1.0,
    )


def _fleet_schedules(market: pypsa.Network) -> dict[tuple[str, str], _Schedule]:
    """Return the schedule per car of each zone and strategy that has enough cars."""
    if (chargers := pools(market)).empty:
        return {}
    stock = stock_of(market).groupby(market.loads.bus).sum()
    soc_mwh = market.stores_t.e.reindex(columns=market.stores.index, fill_value=0.0).rename(columns=market.stores.bus)
    series = (*pool_power_mw(market), soc_mwh)
    schedules = {}
    for (zone, strategy), groups in chargers.groupby(["bus0", "strategy"]):
        if (cars := groups.p_nom_opt.sum() / groups[PER_CAR].sum()) > _MIN_FLEET_SHARE * stock[zone]:
            schedules[zone, strategy] = _Schedule(*(frame[groups.index].to_numpy() * 1e3 / cars for frame in series))
    return schedules


def _cheapest_schedule(
    groups: Groups, price: np.ndarray, feed_in_eur_per_mwh: float, feeds_back: bool, step_h: int, car: VehiclesConfig
) -> _Schedule:
    slopes = np.c_[(price - feed_in_eur_per_mwh) * car.discharge_efficiency, price / car.charge_efficiency] / 1e3
    stored_per_kwh = [-feeds_back / car.discharge_efficiency, 0, car.charge_efficiency]
    max_soc = np.ones(groups.plugged.shape) if groups.max_level is None else groups.max_level
    paths = [
        _cyclic_path_kwh(
            np.outer(groups.plugged[group] * car.charger_kw * step_h, stored_per_kwh),
            slopes,
            groups.driving_kw[group] * step_h,
            groups.min_level[group] * car.battery_kwh,
            max_soc[group] * car.battery_kwh,
        )
        for group in range(len(groups.share))
    ]
    moves_kwh, soc_kwh = np.stack(paths, axis=1)
    stored_kw = _held(moves_kwh, step_h) * groups.share / step_h
    return _Schedule(
        stored_kw.clip(0) / car.charge_efficiency,
        (-stored_kw).clip(0) * car.discharge_efficiency,
        _interpolated(soc_kwh, step_h) * groups.share,
    )


def _cyclic_path_kwh(
    breaks: np.ndarray, slopes: np.ndarray, driving_kwh: np.ndarray, min_kwh: np.ndarray, max_kwh: np.ndarray
) -> np.ndarray:
    """Return the cheapest moves and SoC of a year that starts and ends at the SoC between two years in a row."""
    moves = np.empty(len(slopes))
    twice = [np.concatenate([series] * 2) for series in (breaks, slopes, driving_kwh, min_kwh, max_kwh)]
    is_feasible = cheapest_moves(max_kwh[-1], *twice, 0.0, moves)
    start_kwh = min(max_kwh[-1] + (moves - driving_kwh).sum(), max_kwh[-1])
    min_kwh = np.append(min_kwh[:-1], start_kwh)
    if not (is_feasible and cheapest_moves(start_kwh, breaks, slopes, driving_kwh, min_kwh, max_kwh, 0.0, moves)):
        raise SolveError("Flexible cars of these profiles cannot keep their minimum level; raise vehicles.charger_kw.")
    return np.array([moves, start_kwh + np.cumsum(moves - driving_kwh)])


def _held(by_step: np.ndarray, step_h: int) -> np.ndarray:
    """Turn groups by steps into hours by groups."""
    return np.repeat(by_step.T, step_h, axis=0)


def _interpolated(at_ends: np.ndarray, step_h: int) -> np.ndarray:
    """Do the same for states at the steps' ends, which move evenly through each step as in `make_hourly`."""
    done = np.tile(np.arange(1, step_h + 1) / step_h, at_ends.shape[1])[:, None]
    held = _held(at_ends, step_h)
    return done * held + (1 - done) * np.roll(held, step_h, axis=0)
