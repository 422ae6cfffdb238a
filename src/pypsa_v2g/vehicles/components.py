"""The cars of one strategy as PyPSA components: for each group, a store behind a charger and a discharger."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from pypsa_v2g.config import VehiclesConfig
from pypsa_v2g.vehicles.groups import Groups
from pypsa_v2g.vehicles.names import BATTERY_BUS, PER_CAR, carrier_of, nominal_of


@dataclass(frozen=True)
class Pool:
    name: str
    strategy: str
    least_cars: float
    most_cars: float
    cost_eur_per_car: float
    groups: Groups
    avoided_kw: pd.Series
    """The unmanaged load that each of these cars takes out of the demand."""

    @property
    def is_free(self) -> bool:
        return self.least_cars < self.most_cars


def add_carriers(n: pypsa.Network, *carriers: str) -> None:
    if new := [carrier for carrier in carriers if carrier not in n.carriers.index]:
        n.add("Carrier", new)


def add_pool(
    n: pypsa.Network, bus: str, pool: Pool, car: VehiclesConfig, feed_in_eur_per_mwh: float, initial_level: float | None
) -> None:
    groups, share = pool.groups, pool.groups.share
    inner = [pool.name] if len(share) == 1 else [f"{pool.name} {number + 1}" for number in range(len(share))]
    charger_mw, battery_mwh = car.charger_kw / 1e3, car.battery_kwh / 1e3

    def add(component: str, part: str, per_car: np.ndarray | None, owners: list[str] = inner, /, **given: Any) -> None:
        """Arrays of two dimensions are series, as (group, step)."""
        names = [f"{owner} {part}" for owner in owners]
        attributes = {
            key: pd.DataFrame(value.T, n.snapshots, names) if np.ndim(value) == 2 else value
            for key, value in given.items()
            if value is not None
        }
        if per_car is not None:
            nominal = nominal_of(component)
            limits = {"_extendable": True, "_min": pool.least_cars * per_car, "_max": pool.most_cars * per_car}
            size = limits if pool.is_free else {"": pool.least_cars * per_car}
            attributes |= {nominal + suffix: value for suffix, value in size.items()} | {PER_CAR: per_car}
        add_carriers(n, carrier_of(pool.strategy, part))
        n.add(component, names, carrier=carrier_of(pool.strategy, part), **attributes)

    add_carriers(n, BATTERY_BUS)
    n.add("Bus", inner, carrier=BATTERY_BUS, x=n.buses.x[bus], y=n.buses.y[bus])
    charger = {"efficiency": car.charge_efficiency, "capital_cost": pool.cost_eur_per_car / charger_mw}
    add("Link", "charger", share * charger_mw, bus0=bus, bus1=inner, p_max_pu=groups.plugged, **charger)
    if pool.strategy == "bidirectional":
        # A link is rated where its power enters, and the charger on the side of the grid.
        eta = car.discharge_efficiency
        discharger = {"efficiency": eta, "marginal_cost": feed_in_eur_per_mwh * eta, "p_max_pu": groups.plugged}
        add("Link", "discharger", share * charger_mw / eta, bus0=inner, bus1=bus, **discharger)
    start = {"e_cyclic": initial_level is None, "e_initial": (initial_level or 0) * pool.least_cars * battery_mwh}
    levels = {"e_min_pu": groups.min_level, "e_max_pu": groups.max_level}
    add("Store", "battery", share * battery_mwh, bus=inner, **levels, **start)
    if not pool.is_free:
        add("Load", "driving", None, bus=inner, p_set=groups.driving_kw * share[:, None] * pool.least_cars / 1e3)
        return
    # Loads cannot scale with a variable; generators that are pinned to a profile can.
    driving, avoided = -groups.driving_kw / car.charger_kw, pool.avoided_kw.to_numpy()[None] / car.charger_kw
    add("Generator", "driving", share * charger_mw, bus=inner, p_min_pu=driving, p_max_pu=driving)
    add("Generator", "avoided load", np.array([charger_mw]), inner[:1], bus=bus, p_min_pu=avoided, p_max_pu=avoided)
