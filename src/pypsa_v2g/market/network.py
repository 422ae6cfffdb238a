"""This module builds the zonal market as a PyPSA network."""

import numpy as np
import pandas as pd
import pypsa

from pypsa_v2g.config import Scenario
from pypsa_v2g.config.market import ELECTRICITY, HEAT
from pypsa_v2g.market.cars import add_cars
from pypsa_v2g.market.data import MarketData
from pypsa_v2g.market.names import AC, CO2_CAP, DEMAND, LOST_LOAD, TRADE, VENT, bus_of
from pypsa_v2g.market.units import add_units


def build_network(
    data: MarketData, scenario: Scenario, year: int, step_h: int = 1, period_weight: float = 1
) -> pypsa.Network:
    """Build the network on the steps of `data`, each `step_h` long and standing for `period_weight` such steps."""
    n = pypsa.Network()
    n.set_snapshots(data.load_mw.index.rename("snapshot"))
    n.snapshot_weightings = n.snapshot_weightings.assign(
        objective=float(step_h * period_weight), generators=float(step_h * period_weight), stores=float(step_h)
    )
    n.meta["kinds"] = data.units.groupby("technology").kind.first().to_dict()
    n.add("Carrier", [DEMAND, LOST_LOAD, TRADE])
    for carrier in scenario.market.carriers:
        _add_buses(n, data, carrier)
    # PyPSA would otherwise do this after the solve, and then take seconds to make a sub-network of each car's bus.
    n.determine_network_topology()
    add_units(n, data, period_weight)
    _add_trade(n, data.ntc)
    _add_vents(n, data)
    add_cars(n, data, scenario, year)
    _add_lost_load(n, data, scenario)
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


def _add_buses(n: pypsa.Network, data: MarketData, carrier: str) -> None:
    zones = data.zones
    label = AC if carrier == ELECTRICITY else carrier
    buses = pd.Index([bus_of(zone, carrier) for zone in zones.index])
    n.add("Carrier", label)
    n.add("Bus", buses, x=zones.lon.to_numpy(), y=zones.lat.to_numpy(), carrier=label, location=list(zones.index))
    n.add("Load", buses, suffix=f" {DEMAND}", bus=buses, carrier=DEMAND, p_set=data.load_mw[buses])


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


def _add_vents(n: pypsa.Network, data: MarketData) -> None:
    """Let heat be vented, or cogeneration could make no more electricity than there is demand for its heat."""
    chp = data.units[data.units.heat_efficiency > 0]
    if chp.empty:
        return
    buses = pd.Index([bus_of(zone, HEAT) for zone in chp.zone.unique()])
    max_mw = 2 * data.load_mw[chp.zone.unique()].max().to_numpy() + data.load_mw[buses].max()
    n.add("Carrier", VENT)
    n.add("Generator", buses, suffix=f" {VENT}", bus=buses, carrier=VENT, p_nom=max_mw, p_min_pu=-1.0, p_max_pu=0.0)


def _add_lost_load(n: pypsa.Network, data: MarketData, scenario: Scenario) -> None:
    buses = data.load_mw.columns
    demand_mw = n.loads_t.p_set.T.groupby(n.loads.bus).sum().T[buses]
    cars_mw = data.zones.electric_cars.reindex(buses, fill_value=0) * scenario.vehicles.charger_kw / 1e3
    n.add(
        "Generator",
        buses,
        suffix=f" {LOST_LOAD}",
        bus=buses,
        carrier=LOST_LOAD,
        p_nom=demand_mw.max() + 0.1 * cars_mw,
        marginal_cost=scenario.market.lost_load_eur_per_mwh,
    )
