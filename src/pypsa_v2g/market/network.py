"""The zonal market as a PyPSA network."""

from typing import Any

import numpy as np
import pandas as pd
import pypsa

from pypsa_v2g.config import Scenario, in_year
from pypsa_v2g.finance import annuity
from pypsa_v2g.market.data import MarketData
from pypsa_v2g.vehicles.fleet import add_fleet
from pypsa_v2g.vehicles.names import STRATEGIES

DEMAND, LOST_LOAD, TRADE, CO2_CAP = "demand", "lost load", "trade", "co2_cap"


def build_network(
    data: MarketData, scenario: Scenario, year: int, step_h: int = 1, stretch: float = 1
) -> pypsa.Network:
    """The network on the steps of `data`. Each lasts `step_h` and stands for `stretch` such steps of the year."""
    n = pypsa.Network()
    n.set_snapshots(data.load_mw.index.rename("snapshot"))
    n.snapshot_weightings = n.snapshot_weightings.assign(
        objective=float(step_h * stretch), generators=float(step_h * stretch), stores=float(step_h)
    )
    technologies = data.units.groupby("technology").first()
    n.add("Carrier", technologies.index, co2_emissions=technologies.co2_t_per_mwh)
    n.add("Carrier", ["AC", DEMAND, LOST_LOAD, TRADE])
    zones = data.zones.index
    n.add("Bus", zones, x=data.zones.lon, y=data.zones.lat, carrier="AC")
    n.add("Load", zones, suffix=f" {DEMAND}", bus=zones, carrier=DEMAND, p_set=data.load_mw)
    _add_plants(n, data)
    _add_storage(n, data)
    _add_reservoirs(n, data, stretch)
    _add_trade(n, data.ntc)
    _add_cars(n, data, scenario, year)
    demand_mw = n.loads_t.p_set.T.groupby(n.loads.bus).sum().T[zones]
    cars_mw = data.zones.electric_cars * scenario.vehicles.charger_kw / 1e3
    n.add(
        "Generator",
        zones,
        suffix=f" {LOST_LOAD}",
        bus=zones,
        carrier=LOST_LOAD,
        p_nom=demand_mw.max() + 0.1 * cars_mw,
        marginal_cost=scenario.market.lost_load_eur_per_mwh,
    )
    return n


def add_co2_cap(n: pypsa.Network, cap_t: float) -> None:
    n.add(
        "GlobalConstraint",
        CO2_CAP,
        type="primary_energy",
        carrier_attribute="co2_emissions",
        sense="<=",
        constant=cap_t,
    )


def _sized(units: pd.DataFrame) -> dict[str, Any]:
    """What all units share. Only capacity above the existing one pays `capital_cost`."""
    buildable = units.max_mw > units.existing_mw
    return {
        "bus": units.zone,
        "carrier": units.technology,
        "p_nom": units.existing_mw,
        "p_nom_extendable": buildable,
        "p_nom_min": units.existing_mw,
        "p_nom_max": units.max_mw,
        "capital_cost": units.capital_eur_per_mw.where(buildable, 0),
        "marginal_cost": units.marginal_eur_per_mwh,
    }


def _add_plants(n: pypsa.Network, data: MarketData) -> None:
    for kind, units in data.units[data.units.kind.isin(["thermal", "variable"])].groupby("kind"):
        available = units.availability if kind == "thermal" else data.capacity_factors * units.availability
        n.add("Generator", units.index, p_max_pu=available, efficiency=units.efficiency, **_sized(units))


def _add_storage(n: pypsa.Network, data: MarketData) -> None:
    units = data.units[data.units.kind == "storage"]
    n.add(
        "StorageUnit",
        units.index,
        max_hours=(units.storage_mwh / units.existing_mw).fillna(units.storage_hours),
        p_max_pu=units.availability,
        p_min_pu=-(units.charge_mw / units.existing_mw).fillna(1) * units.availability,
        efficiency_store=np.sqrt(units.efficiency),
        efficiency_dispatch=np.sqrt(units.efficiency),
        cyclic_state_of_charge=True,
        **_sized(units),
    )


def _add_reservoirs(n: pypsa.Network, data: MarketData, stretch: float) -> None:
    """A reservoir lives through all the time that a step stands for, where other storage lives only the step."""
    units = data.units[data.units.kind == "reservoir"]
    n.add(
        "StorageUnit",
        units.index,
        max_hours=units.storage_mwh / units.existing_mw,
        p_max_pu=units.availability,
        p_min_pu=0.0,
        inflow=data.inflow_mw * stretch,
        efficiency_dispatch=1 / stretch,
        cyclic_state_of_charge=True,
        **_sized(units),
    )


def _add_trade(n: pypsa.Network, ntc: pd.DataFrame) -> None:
    capacity = ntc[ntc.capacity_mw > 0].set_index(["from_zone", "to_zone"]).capacity_mw
    borders = sorted({tuple(sorted(pair)) for pair in capacity.index})
    if not borders:
        return
    forward, backward = (np.array([capacity.get(pair[::order], 0.0) for pair in borders]) for order in (1, -1))
    p_nom = np.maximum(forward, backward)
    bus0, bus1 = map(list, zip(*borders, strict=True))
    names = [f"{first}-{second}" for first, second in borders]
    limits = {"p_nom": p_nom, "p_max_pu": forward / p_nom, "p_min_pu": -backward / p_nom}
    n.add("Link", names, bus0=bus0, bus1=bus1, carrier=TRADE, **limits)


def _add_cars(n: pypsa.Network, data: MarketData, scenario: Scenario, year: int) -> None:
    fleet, car = scenario.fleet, scenario.vehicles
    yearly = annuity(scenario.market.discount_rate, fleet.lifetime_years)
    for zone, cars in data.zones.electric_cars.items():
        choices: dict[str, Any] = {}
        for name in STRATEGIES:
            strategy = getattr(fleet, name)
            # A reference without managed cars stays one when the base config fixes a share.
            fixed = strategy.fixed_share_in(zone) if fleet.max_managed_share else 0.0
            choices[f"{name}_share"] = (0.0, strategy.max_share) if fixed is None else fixed
            choices[f"{name}_cost_eur_per_car"] = yearly * in_year(strategy.extra_cost_eur, year)
        add_fleet(
            n,
            zone,
            cars,
            max_managed_share=fleet.max_managed_share,
            wear_eur_per_mwh=fleet.wear_eur_per_mwh,
            profile=data.car_profiles[zone],
            **car.model_dump(include={"battery_kwh", "charger_kw", "charge_efficiency", "discharge_efficiency"}),
            **choices,
        )
