"""This module lists the ways in which units can leave their market schedule, and what each costs."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from pypsa_v2g.congestion.schedules import NOISE_MW, Schedules
from pypsa_v2g.solvers.program import ABSENT, ProgramBuilder
from pypsa_v2g.solvers.storage_balance import add_storage_balance

STORAGE_SURCHARGE_SHARE = 0.9
"""Storage is slightly cheaper to call than plants."""
SPILL_SURCHARGE_SHARE = 0.2
"""This makes spilling water dearer than curtailing wind, which it would otherwise hide."""
LAST_RESORT_SURCHARGE_SHARE = 2.0
"""Output that must run goes down after wind and PV, where neither saves any money."""


@dataclass(frozen=True)
class Option:
    """This is one way to move, for all units of a table. Its arrays are steps by units."""

    room_mw: np.ndarray
    cost_eur_per_mwh: np.ndarray
    surcharge_share: float
    injection: np.ndarray | float
    """Each MW of the move feeds this many MW into the grid."""
    changes: dict[str, np.ndarray | float]
    """Each MW of the move changes these variables of the table by so much."""
    stored: np.ndarray | float = 0.0
    """Each MWh of the move adds this many MWh to the state of charge."""

    @cached_property
    def units(self) -> np.ndarray:
        """These units have room for the move in some step."""
        return np.flatnonzero((self.room_mw > NOISE_MW).any(axis=0))

    @property
    def max_mw(self) -> np.ndarray:
        """This is the room of `units`, without the solver's rounding."""
        room_mw = self.of_units(self.room_mw)
        return np.where(room_mw > NOISE_MW, room_mw, 0.0)

    def of_units(self, values: np.ndarray | float) -> np.ndarray:
        return np.broadcast_to(values, self.room_mw.shape)[:, self.units]

    def without_series(self) -> "Option":
        """Return a copy that can still apply the solution, but frees the memory of the hourly limits and costs."""
        room_mw = np.broadcast_to(np.fmax.reduce(self.room_mw), self.room_mw.shape)
        return replace(self, room_mw=room_mw, cost_eur_per_mwh=np.broadcast_to(np.nan, room_mw.shape))


def plant_options(units: xr.Dataset) -> list[Option]:
    """Return the moves within the range in which a plant runs freely, and the dearer ones beyond that range."""
    power, cost = units.power_mw.values, units.cost_eur_per_mwh.values
    online = units.online_mw.values.clip(power, np.maximum(power, units.max_mw.values))
    floor = units.floor_mw.values.clip(np.minimum(power, units.min_mw.values), power)
    moves = (
        (online - power, cost, 1.0, 1),
        (power - floor, -cost, 1.0, -1),
        (units.max_mw.values - online, cost + units.start_eur_per_mwh.values, 1.0, 1),
        (floor - units.min_mw.values, units.stop_eur_per_mwh.values - cost, LAST_RESORT_SURCHARGE_SHARE, -1),
    )
    return [Option(room, price, share, sign, {"power_mw": sign}) for room, price, share, sign in moves]


def link_options(links: xr.Dataset) -> list[Option]:
    """Return more and less flow. A link pays no surcharge, and what it injects is the negative of its loss."""
    flow, cost = links.flow_mw.values, links.cost_eur_per_mwh.values
    rooms = {1: links.max_mw.values - flow, -1: flow - links.min_mw.values}
    gain = links.efficiency.values - 1
    return [Option(room, sign * cost, 0.0, sign * gain, {"flow_mw": sign}) for sign, room in rooms.items()]


def storage_options(units: xr.Dataset) -> list[Option]:
    """Return more and less of charging, discharging and spilling. A minimum flow can also bypass the turbines."""
    drawn = 1 / units.discharge_efficiency.values
    required_mw = np.minimum(units.min_discharge_mw.values, units.discharge_mw.values)
    options = []
    for flow, min_mw, shares, injection, stored in (
        ("charge", 0, [STORAGE_SURCHARGE_SHARE] * 2, -1, units.charge_efficiency.values),
        ("discharge", required_mw, [STORAGE_SURCHARGE_SHARE] * 2, 1, -drawn),
        ("spill", 0, [SPILL_SURCHARGE_SHARE, 0], 0, -1),
    ):
        power, cost = units[f"{flow}_mw"].values, units[f"{flow}_eur_per_mwh"].values
        rooms = units[f"max_{flow}_mw"].values - power, power - min_mw
        for room, share, sign in zip(rooms, shares, (1, -1), strict=True):
            options.append(Option(room, sign * cost, share, sign * injection, {f"{flow}_mw": sign}, sign * stored))
    cost = units.spill_eur_per_mwh.values * drawn - units.discharge_eur_per_mwh.values
    return [
        *options,
        Option(required_mw, cost, LAST_RESORT_SURCHARGE_SHARE, -1, {"discharge_mw": -1, "spill_mw": drawn}),
    ]


def add_storage_rows(
    builder: ProgramBuilder,
    schedules: Schedules,
    options: list[tuple[Option, np.ndarray]],
    min_change_mwh: np.ndarray,
    max_change_mwh: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Add the storage balance of the changes, so that each storage starts and ends at the market's state of charge.

    `options` come with their columns. Return the columns of the change in the state of charge and the rows, both as
    steps by storages, and ABSENT for a storage that cannot move.
    """
    units = schedules.storages
    moving = np.unique(np.concatenate([option.units for option, _ in options]))
    lower, upper = np.minimum(min_change_mwh[:, moving], 0), np.maximum(max_change_mwh[:, moving], 0)
    lower[-1] = upper[-1] = 0
    soc, rows = np.full((2, *min_change_mwh.shape), ABSENT)
    holding_eur_per_mwh = units.holding_eur_per_mwh.values[:, moving] * schedules.weight_h[:, None]
    soc[:, moving] = builder.columns(len(moving), lower, upper, holding_eur_per_mwh)
    rows[:, moving] = add_storage_balance(builder, soc[:, moving], retention=units.retention.values[:, moving])
    for option, columns in options:
        builder.add(rows[:, option.units], columns, -schedules.step_h[:, None] * option.of_units(option.stored))
    return soc, rows
