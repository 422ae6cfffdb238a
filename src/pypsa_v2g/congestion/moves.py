"""This module adds the redispatch LP's columns: each unit's upward and downward moves from its market schedule."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from pypsa_v2g.congestion.fees import FREE_GAIN_SHARE, STORED_VALUE, fee_eur_per_mwh, market_price_eur_per_mwh
from pypsa_v2g.congestion.options import Option, add_storage_rows, link_options, plant_options, storage_options
from pypsa_v2g.congestion.schedules import Schedules
from pypsa_v2g.errors import InputError
from pypsa_v2g.grid.topology import sum_by_bus
from pypsa_v2g.solvers.program import ABSENT, ProgramBuilder, values_of
from pypsa_v2g.vehicles.names import FLEET_CARRIERS

DEFAULT_SURCHARGE_EUR_PER_MWH = 5.0


@dataclass(frozen=True)
class RedispatchPrices:
    """Redispatch pays these prices on top of the units' marginal costs."""

    surcharge_eur_per_mwh: float
    backup_eur_per_mwh: float
    """An infinite price allows no backup."""
    fees: bool
    """If true, a move or a trade that would gain at the market's prices pays a fee that takes the gain away."""


@dataclass(frozen=True)
class NodalPrices:
    """These duals are in EUR/MWh, as steps by buses."""

    bus: np.ndarray
    """A move that feeds in a MWh is worth this much."""
    trade: np.ndarray
    """A MWh of the market's schedule is worth this much more, as it also shifts the trade that pays no fee."""
    car_room: np.ndarray
    """A move of cars is worth this much more, where the distribution grid limits them."""


def redispatch_prices(schedules: Schedules, surcharge: float | None, backup_price: float | None) -> RedispatchPrices:
    """Return the checked prices of redispatch, with the default in place of each None."""
    max_cost = schedules.max_cost_eur_per_mwh()
    backup_price = max(1000, 2 * max_cost) if backup_price is None else backup_price
    if surcharge is not None and not 0 <= surcharge < np.inf:
        raise InputError(f"The surcharge is {surcharge} EUR/MWh; give a number from 0 up.")
    if not backup_price > max_cost:
        raise InputError(
            f"The backup price of {backup_price} EUR/MWh must be above the dearest plant's, {max_cost:.0f}."
        )
    if surcharge is None:
        return RedispatchPrices(DEFAULT_SURCHARGE_EUR_PER_MWH, float(backup_price), fees=True)
    return RedispatchPrices(float(surcharge), float(backup_price), fees=False)


def option_price_eur_per_mwh(
    option: Option, units: xr.Dataset, market_price: np.ndarray, prices: RedispatchPrices
) -> np.ndarray:
    """Return an option's cost with its surcharge and fee, given the market's price at each of `units`."""
    surcharge = prices.surcharge_eur_per_mwh
    price = option.cost_eur_per_mwh + surcharge * option.surcharge_share
    if not prices.fees:
        return price
    stored_value = units[STORED_VALUE].values if STORED_VALUE in units else 0.0
    return price + fee_eur_per_mwh(option, market_price, stored_value, surcharge)


class Moves:
    """This class adds the nodal balances and all moves to `builder`. The grid joins them through `add_transport`.

    `balance` and `budgets` hold the rows of the buses and of the couplings' budgets.
    """

    def __init__(self, builder: ProgramBuilder, schedules: Schedules, prices: RedispatchPrices) -> None:
        self._builder = builder
        self._schedules = schedules
        self._prices = prices
        self._weight_h = schedules.weight_h[:, None]
        self._zone_price = market_price_eur_per_mwh(schedules)
        self._median_price = np.median(self._zone_price[:, schedules.zone], axis=1, keepdims=True)
        scheduled_mw = schedules.injection_mw()
        self.balance = builder.rows(len(schedules.zone), -scheduled_mw, -scheduled_mw)
        self._exchange = self._add_trade_fee(scheduled_mw) if prices.fees and schedules.zone.any() else None
        self._plants = self._add_options(schedules.injectors, plant_options(schedules.injectors))
        self._backup = self._add_backup()
        self._links = self._add_links(schedules.links)
        units = schedules.storages
        self._storages = self._add_options(units, storage_options(units))
        room_mwh = (units.min_soc_mwh - units.soc_mwh).values, (units.max_soc_mwh - units.soc_mwh).values
        self._soc, _ = add_storage_rows(builder, schedules, self._storages, *room_mwh)
        self._car_room = self._add_car_room()
        self.budgets = self._add_couplings()

    def add_transport(self, bus: np.ndarray, columns: np.ndarray, coefficient: ArrayLike) -> None:
        """Let `columns` of shape (step, len(bus)) bring power to each `bus` from elsewhere."""
        self._builder.add(self.balance[:, bus], columns, coefficient)
        if self._exchange is not None:
            self._builder.add(self._exchange[:, self._schedules.zone[bus]], columns, coefficient)

    def _add_trade_fee(self, scheduled_mw: np.ndarray) -> np.ndarray:
        """Add and return the rows for each zone's change of exports.

        A cheap zone's further exports, and an expensive one's further imports, pay its price's distance from the
        median.
        """
        schedules = self._schedules
        premium = (self._zone_price - self._median_price) * self._weight_h
        zones = premium.shape[1]
        export_mw = sum_by_bus(scheduled_mw, schedules.zone, zones)
        exchange = self._builder.rows(zones, -export_mw, -export_mw)
        for direction in (1, -1):
            change = self._builder.columns(zones, 0, np.inf, (-direction * premium).clip(0))
            self._builder.add(exchange, change, direction)
        return exchange

    def _add_options(self, units: xr.Dataset, options: list[Option]) -> list[tuple[Option, np.ndarray]]:
        """Add a column for each option of each unit that has room for it, and return the options with theirs."""
        bus = units.bus.values
        zone_price = self._zone_price[:, self._schedules.zone[bus]]
        added = []
        for option in options:
            columns = self._add_columns(option, option_price_eur_per_mwh(option, units, zone_price, self._prices))
            self._builder.add(self.balance[:, bus[option.units]], columns, option.of_units(option.injection))
            added.append((option.without_series(), columns))
        return added

    def _add_backup(self) -> tuple[np.ndarray, np.ndarray]:
        """Add backup at every bus. It also absorbs, where output that may not move is stuck behind a line."""
        prices = self._prices
        buses = np.arange(self.balance.shape[1] if np.isfinite(prices.backup_eur_per_mwh) else 0)
        price = (prices.backup_eur_per_mwh + prices.surcharge_eur_per_mwh) * self._weight_h
        up, down = (self._builder.columns(len(buses), 0, np.inf, price) for _ in range(2))
        self._builder.add_terms(self.balance[:, buses], (up, 1), (down, -1))
        return up, down

    def _add_links(self, links: xr.Dataset) -> list[tuple[Option, np.ndarray]]:
        efficiency = links.efficiency.values
        # A link with a cost or a loss must not be left indifferent by its fee, or it would move for no reason.
        is_free = (efficiency == 1) & (links.cost_eur_per_mwh.values == 0)
        margin = FREE_GAIN_SHARE * self._prices.surcharge_eur_per_mwh * ~is_free
        added = []
        for option in link_options(links):
            price = option.cost_eur_per_mwh
            if self._prices.fees:
                # After the fee on trade, power in transit has the median price in all zones.
                price = price + fee_eur_per_mwh(option, self._median_price, 0.0, 0.0) + margin
            columns = self._add_columns(option, price)
            sign = option.changes["flow_mw"]
            self.add_transport(links.bus.values[option.units], columns, -sign)
            self.add_transport(links.bus1.values[option.units], columns, option.of_units(sign * efficiency))
            added.append((option, columns))
        return added

    def _add_columns(self, option: Option, price: np.ndarray) -> np.ndarray:
        return self._builder.columns(len(option.units), 0, option.max_mw, option.of_units(price) * self._weight_h)

    def _add_car_room(self) -> np.ndarray:
        """Keep the net move of each bus's cars within its distribution grid, and return these rows."""
        units, room_mw = self._schedules.storages, self._schedules.car_room_mw
        is_car, bus = np.isin(units.carrier.values, FLEET_CARRIERS), units.bus.values
        if room_mw is None or not is_car.any():
            return np.full(self.balance.shape, ABSENT)
        # A bus needs rows only if its chargers could exceed the room. With one in every step, all steps have the same
        # matrix, which split then factors once.
        drawn_mw = units.max_charge_mw - units.charge_mw + units.discharge_mw
        fed_mw = units.max_discharge_mw - units.discharge_mw + units.charge_mw
        most_mw = np.array([sum_by_bus(mw.values * is_car, bus, room_mw.shape[2]) for mw in (drawn_mw, fed_mw)])
        could_exceed = np.broadcast_to((most_mw > room_mw).any(axis=(0, 1)), self.balance.shape)
        rows = self._builder.rows_where(could_exceed, lower=-room_mw[0], upper=room_mw[1])
        of_unit = np.where(is_car, rows[:, bus], ABSENT)
        for option, columns in self._storages:
            self._builder.add(of_unit[:, option.units], columns, option.injection)
        return rows

    def _add_couplings(self) -> np.ndarray:
        if (couplings := self._schedules.couplings) is None:
            return np.zeros(0, int)
        groups = (self._links, "flow_mw", 0), (self._plants, "power_mw", self._schedules.links.sizes["unit"])
        moves = [
            (first + option.units, columns, float(option.changes[power]))
            for options, power, first in groups
            for option, columns in options
        ]
        return couplings.add_rows(self._builder, moves)

    def nodal_prices(self, dual: np.ndarray) -> NodalPrices:
        trade = (
            np.full_like(self.balance, ABSENT) if self._exchange is None else self._exchange[:, self._schedules.zone]
        )
        weight_h = np.where(self._weight_h > 0, self._weight_h, np.inf)
        return NodalPrices(*(values_of(dual, rows) / weight_h for rows in (self.balance, trade, self._car_room)))

    def backup_mw(self, primal: np.ndarray) -> np.ndarray:
        up, down = self._backup
        return primal[up] - primal[down] if up.size else np.zeros(self.balance.shape)

    def apply(self, primal: np.ndarray) -> Schedules:
        """Return the schedules after the moves in the solution `primal`."""
        before = self._schedules
        storages = _moved(before.storages, self._storages, primal)
        return replace(
            before,
            injectors=_moved(before.injectors, self._plants, primal),
            storages=storages.assign(soc_mwh=storages.soc_mwh + values_of(primal, self._soc)),
            links=_moved(before.links, self._links, primal),
        )


def _moved(units: xr.Dataset, options: list[tuple[Option, np.ndarray]], primal: np.ndarray) -> xr.Dataset:
    changed = {name: units[name].values.copy() for option, _ in options for name in option.changes}
    for option, columns in options:
        for name, factor in option.changes.items():
            changed[name][:, option.units] += option.of_units(factor) * primal[columns]
    return units.assign({name: (units[name].dims, values) for name, values in changed.items()})
