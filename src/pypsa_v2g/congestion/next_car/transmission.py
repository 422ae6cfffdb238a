"""This module values the next car at each node by the duals of a solved slice of redispatch."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from pypsa_v2g.congestion.fees import market_price_eur_per_mwh, with_stored_values
from pypsa_v2g.congestion.moves import NodalPrices, RedispatchPrices, option_price_eur_per_mwh
from pypsa_v2g.congestion.next_car import CARS_PER_TABLE
from pypsa_v2g.congestion.next_car.response import MarketResponse
from pypsa_v2g.congestion.options import storage_options
from pypsa_v2g.congestion.schedules import Schedules
from pypsa_v2g.congestion.slices import SliceResult
from pypsa_v2g.grid.topology import sum_by_bus
from pypsa_v2g.solvers.store import cheapest_moves

_MOVED_MW = 1e-3


def transmission_values_eur(
    cars: xr.Dataset, response: MarketResponse, result: SliceResult, prices: RedispatchPrices, cars_move: bool
) -> pd.DataFrame:
    """Return what the next car takes off the objective of redispatch, as nodes by strategies.

    That is its market schedule at the price of congestion, and if `cars_move`, its gain from leaving that schedule.
    """
    before = result.before
    saved_eur = np.zeros((len(before.zone), cars.sizes["unit"]))
    if (duals := result.prices) is not None:
        surcharge = prices.surcharge_eur_per_mwh
        congestion = _congestion_eur_per_mwh(result, duals, response, surcharge)
        saved_eur -= congestion.T @ (cars.added_mw.values * before.weight_h[:, None])
        saved_eur *= before.zone[:, None] == cars.bus.values
        if cars_move:
            saved_eur += _gains_eur(cars, before, prices, _prices_of_moves(result, duals, congestion, surcharge))
    return pd.DataFrame(saved_eur.T / CARS_PER_TABLE).groupby(cars.strategy.values, sort=False).sum().T


def _congestion_eur_per_mwh(
    result: SliceResult, duals: NodalPrices, response: MarketResponse, surcharge: float
) -> np.ndarray:
    """Return what one more MWh at each node adds to redispatch, once the market's marginal units have supplied it.

    This is the node's price less that at those units. One that redispatch has already moved keeps its output, so its
    new schedule only changes that move, which is worth the market's price and the surcharge.
    """
    before = result.before
    name, bus, share = (np.r_[before.injectors[key], before.storages[key]] for key in ("name", "bus", "share"))
    change_mw = np.hstack(before.change_mw(result.after))
    zone = before.zone[bus]
    market_price = market_price_eur_per_mwh(before)[:, zone]
    least = np.where(change_mw < -_MOVED_MW, market_price - surcharge, -np.inf)
    most = np.where(change_mw > _MOVED_MW, market_price + surcharge, np.inf)
    supplied = duals.bus[:, bus].clip(least, most) + duals.trade[:, bus]
    weight_mw = response.weights_of(name) * share
    total_eur, total_mw = (response.sum_by_area(weight_mw * factor, zone)[:, before.zone] for factor in (supplied, 1))
    drawn = duals.bus + duals.trade
    return drawn - np.divide(total_eur, total_mw, out=drawn.copy(), where=total_mw > 0)


def _prices_of_moves(
    result: SliceResult, duals: NodalPrices, congestion: np.ndarray, surcharge: float
) -> dict[int, np.ndarray]:
    """Return the price of feeding in (1) and of drawing (-1) at each node.

    Where nothing in a zone moves, its dual can lie anywhere between the prices of going down and up. The car must not
    gain from the solver's choice there, so it gets no better price than the market's with congestion and the
    surcharge of a counter-move.
    """
    before = result.before
    bus = np.r_[before.injectors.bus, before.storages.bus, : len(before.zone)]
    moved_mw = abs(np.hstack([*before.change_mw(result.after), result.backup_mw]))
    is_idle = sum_by_bus(moved_mw, before.zone[bus], before.price_eur_per_mwh.shape[1])[:, before.zone] < _MOVED_MW
    plain = market_price_eur_per_mwh(before)[:, before.zone] + congestion
    fed = np.minimum(duals.bus, np.where(is_idle, plain - surcharge, np.inf))
    drawn = np.maximum(duals.bus, np.where(is_idle, plain + surcharge, -np.inf))
    return {1: fed + duals.car_room, -1: drawn + duals.car_room}


def _gains_eur(
    cars: xr.Dataset, before: Schedules, prices: RedispatchPrices, nodal: dict[int, np.ndarray]
) -> np.ndarray:
    """Return the most that each of `cars` gains at each node of its zone, with the options and fees of any storage."""
    zone_price = market_price_eur_per_mwh(before)
    if prices.fees:
        by_zone = replace(before, storages=cars, zone=np.arange(zone_price.shape[1]))
        cars = with_stored_values(by_zone, prices.surcharge_eur_per_mwh).storages
    options = [option for option in storage_options(cars) if len(option.units)]
    gains_eur = np.zeros((len(before.zone), cars.sizes["unit"]))
    if not options:
        return gains_eur
    zone = cars.bus.values
    # These arrays are steps by units by options.
    price = np.dstack([option_price_eur_per_mwh(option, cars, zone_price[:, zone], prices) for option in options])
    room_mw = np.dstack([option.room_mw.clip(0) for option in options])
    stored_mwh = np.dstack([option.stored for option in options]) * before.step_h[:, None, None]
    earned = np.dstack([option.injection * nodal[int(option.injection)] for option in options])
    soc_room_mwh = np.array([(cars.min_soc_mwh - cars.soc_mwh).clip(max=0), (cars.max_soc_mwh - cars.soc_mwh).clip(0)])
    soc_room_mwh[:, -1] = 0
    for unit, of_zone in enumerate(zone):
        nodes = np.flatnonzero(before.zone == of_zone)
        cost = (price[:, unit] - earned[:, nodes].transpose(1, 0, 2)) * before.weight_h[:, None]
        gains_eur[nodes, unit] = -_least_costs_eur(cost, room_mw[:, unit], stored_mwh[:, unit], soc_room_mwh[..., unit])
    return gains_eur


def _least_costs_eur(cost: np.ndarray, room_mw: np.ndarray, stored_mwh: np.ndarray, soc_room: np.ndarray) -> np.ndarray:
    """Return a battery's least cost at each node. `cost` is per MW, as nodes by steps by options.

    Each step starts with all options in use that empty the battery. From there it fills in the order of their costs.
    """
    emptying_mw = room_mw * (stored_mwh < 0)
    slopes = cost / stored_mwh
    order = slopes.argsort(axis=2)
    slopes = np.take_along_axis(slopes, order, axis=2)
    lengths = np.take_along_axis(abs(room_mw * stored_mwh)[None], order, axis=2)
    breaks = np.pad(lengths.cumsum(axis=2), ((0, 0), (0, 0), (1, 0))) + (emptying_mw * stored_mwh).sum(axis=1)[:, None]
    breaks, slopes, soc_room = map(np.ascontiguousarray, (breaks, slopes, soc_room))
    moves, outflow = np.zeros(cost.shape[:2]), np.zeros(len(room_mw))
    for node, node_moves in enumerate(moves):
        # Staying is always possible, and is what `moves` holds if rounding should hide every path.
        cheapest_moves(0.0, breaks[node], slopes[node], outflow, soc_room[0], soc_room[1], 0.0, node_moves)
    filled = (moves[..., None] - breaks[..., :-1]).clip(0, lengths)
    return (cost * emptying_mw + slopes * filled).sum(axis=(1, 2))
