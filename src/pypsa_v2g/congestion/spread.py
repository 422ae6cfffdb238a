"""This module turns a solved zonal market and a reduced grid into the nodal market that redispatch starts from."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from pypsa_v2g.config import GridConfig, Scenario
from pypsa_v2g.congestion.adapter.schedules import UnitReader
from pypsa_v2g.congestion.moves import redispatch_prices
from pypsa_v2g.congestion.nodal import NodalMarket
from pypsa_v2g.congestion.outages import with_outages
from pypsa_v2g.congestion.schedules import Schedules, unit_table
from pypsa_v2g.congestion.slices import with_storage
from pypsa_v2g.errors import InputError
from pypsa_v2g.grid.circuits import circuit_shares
from pypsa_v2g.grid.network import dense, read_topology
from pypsa_v2g.grid.placement import LOAD, place
from pypsa_v2g.grid.reduce import REFERENCE_KV, Grid
from pypsa_v2g.grid.topology import Topology
from pypsa_v2g.inputs.store import Inputs
from pypsa_v2g.market.names import CARS, DEMAND, LOST_LOAD
from pypsa_v2g.vehicles.names import FLEET_CARRIERS

_MIN_STORAGE_MW = 1.0
"""A zone's storage with less power is what an iterative solver leaves of none; it keeps its schedule."""
_AT_THE_LOAD = ("consumer", "demand_response")
MEASURE_HOURS = 6.0
"""The cost of a start or a stop is spread over this many hours.

In the German operators' list of 2024, the upward measures of conventional plants gave 6.2 MWh per MW of their peaks.
"""


def grid_network(grid: Grid, line_limit: float) -> pypsa.Network:
    """Return the grid as a PyPSA network without units, whose lines may be loaded to the share `line_limit`."""
    n = pypsa.Network()
    nodes, lines, links = grid.nodes, grid.lines, grid.links
    n.add("Carrier", ["AC", "DC"])
    n.add("Bus", nodes.index, x=nodes.lon, y=nodes.lat, v_nom=REFERENCE_KV, carrier="AC", zone=nodes.zone)
    ratings = {"x": lines.x_ohm, "s_nom": lines.rating_mw, "s_max_pu": line_limit, "length": lines.length_km}
    n.add("Line", lines.index, bus0=lines.bus0, bus1=lines.bus1, carrier="AC", **ratings)
    n.add("Link", links.index, bus0=links.bus0, bus1=links.bus1, carrier="DC", p_nom=links.rating_mw, p_min_pu=-1.0)
    return n


def grid_topology(grid: Grid, lines: pd.DataFrame, year: int, settings: GridConfig) -> Topology:
    """Return the grid's topology with the limits and outages of its security rule. `lines` is the input table."""
    topology = read_topology(grid_network(grid, settings.usable_share), grid.nodes.index)
    if settings.security == "line_limit":
        return topology
    return with_outages(topology, circuit_shares(grid, lines, year, settings.circuit_mw))


def spread_market(market: pypsa.Network, grid: Grid, inputs: Inputs, scenario: Scenario) -> NodalMarket:
    """Place the market's demand, cars and plants on the grid's nodes, and add the prices of redispatch."""
    reader = UnitReader(market, market)
    zonal = zonal_schedules(reader, scenario.redispatch.renewables_up)
    plants = pd.concat([market.generators, market.storage_units])
    kind = plants.carrier.map(market.meta["kinds"])
    plants = plants[kind.notna() & ~kind.isin(_AT_THE_LOAD) & (plants.p_nom_opt > 0)]
    demand = market.loads[market.loads.carrier == DEMAND]
    placement = place(
        grid,
        inputs["regions"],
        inputs["region_weights"],
        inputs["plants"],
        plants.groupby(["bus", "carrier"]).p_nom_opt.sum(),
        market.get_switchable_as_dense("Load", "p_set")[demand.index].max().set_axis(demand.bus),
        scenario.grid.line_limit,
    )
    shares = placement.shares
    nodes = grid.nodes.index
    shares = shares.assign(
        bus=reader.buses.get_indexer(grid.nodes.zone[shares.node]), node=nodes.get_indexer(shares.node)
    )
    zone = zonal.zone[reader.buses.get_indexer(grid.nodes.zone)]
    zonal = replace(zonal, links=_hvdc(grid, len(market.snapshots)), zone=zone)
    if scenario.distribution.limits_redispatch:
        zonal = replace(zonal, car_room_mw=car_room_mw(market, reader.buses))
    settings = scenario.redispatch
    surcharge = None if settings.surcharge_eur_per_mwh == "auto" else settings.surcharge_eur_per_mwh
    try:
        prices = redispatch_prices(zonal, surcharge, settings.backup_eur_per_mwh or np.inf)
    except InputError as error:
        raise InputError(f"redispatch.backup_eur_per_mwh: {error}") from None
    topology = grid_topology(grid, inputs["lines"], market.meta["year"], scenario.grid)
    return NodalMarket(topology, zonal, shares, grid.nodes, placement.node_regions, market.snapshots, prices)


def zonal_schedules(reader: UnitReader, renewables_up: bool) -> Schedules:
    """Return the market's schedules with the room that the workflow gives each kind of unit, and their `item`."""
    schedules, kinds = reader.schedules(), reader.market.meta["kinds"]
    storages = schedules.storages
    schedules = with_storage(
        schedules, (storages.max_charge_mw + storages.max_discharge_mw).values.max(0) > _MIN_STORAGE_MW
    )
    units = schedules.injectors
    kind = xr.DataArray([kinds.get(carrier, "") for carrier in units.carrier.values], dims="unit")
    movable = kind.isin(["thermal", "variable", "consumer"])
    variable = kind == "variable"
    units = _with_starts_and_stops(units, reader.market, (kind == "thermal").values)
    units = units.assign(
        min_mw=units.min_mw.clip(max=0).where(movable, units.power_mw),
        max_mw=units.max_mw.where(movable & (~variable | renewables_up), units.power_mw),
        # Curtailment earns nothing.
        cost_eur_per_mwh=units.cost_eur_per_mwh.where(~variable, 0.0),
    )
    units = units.isel(unit=(units.min_mw.values != 0).any(axis=0) | (units.max_mw.values != 0).any(axis=0))

    def placed(units: xr.Dataset) -> xr.Dataset:
        items = dict.fromkeys(FLEET_CARRIERS, CARS) | {DEMAND: LOAD, LOST_LOAD: LOAD}
        items |= {name: LOAD for name, kind in kinds.items() if kind in _AT_THE_LOAD}
        carriers = units.carrier.values
        labels = {
            "item": [items.get(name, name) for name in carriers],
            "kind": [kinds.get(name, "") for name in carriers],
        }
        return units.assign_coords({name: ("unit", np.array(values, object)) for name, values in labels.items()})

    return replace(schedules, injectors=placed(units), storages=placed(schedules.storages))


def _with_starts_and_stops(units: xr.Dataset, market: pypsa.Network, is_thermal: np.ndarray) -> xr.Dataset:
    """Price the output of thermal plants above the capacity that is online, and below their minimum.

    A plant with a minimum load goes below it by stopping some capacity, which must start again. Any other minimum is
    output that must run, as for heat, and saves nothing when it is turned down.
    """
    names = pd.Index(units.name.values[is_thermal])
    attributes = ["min_load", "start_eur_per_mw", "start_fuel_mwh_per_mw", "variable_eur_per_mwh"]
    plants = market.generators.reindex(index=names, columns=attributes).fillna(0.0)
    min_load, wear_eur_per_mw, fuel_mwh_per_mw, variable_eur_per_mwh = plants.to_numpy(float).T
    cost, min_mw = units.cost_eur_per_mwh.values[:, is_thermal], units.min_mw.values[:, is_thermal]
    fuel_eur_per_mwh = (cost - variable_eur_per_mwh) * dense(market, "Generator", "efficiency", names)
    start = (wear_eur_per_mw + fuel_mwh_per_mw * fuel_eur_per_mwh) / MEASURE_HOURS
    is_committed = min_load > 0
    online_per_min = 1 / np.where(is_committed, min_load, 1)
    online_mw = np.maximum(min_mw * online_per_min, units.power_mw.values[:, is_thermal])
    series = {
        "online_mw": np.where(is_committed, online_mw, np.inf),
        "start_eur_per_mwh": start,
        "floor_mw": np.minimum(min_mw, units.power_mw.values[:, is_thermal]),
        "stop_eur_per_mwh": np.where(is_committed, start * online_per_min, cost.clip(0)),
    }
    changed = {name: units[name].copy() for name in series}
    for name, values in series.items():
        changed[name].values[:, is_thermal] = values
    return units.assign(changed)


def car_room_mw(market: pypsa.Network, zones: pd.Index) -> np.ndarray | None:
    """Return what each zone's distribution grid can carry beyond the market's load, or None if the inputs have none."""
    if "distribution_regions" not in market.meta:
        return None
    rooms = (market.buses_t.get(f"{direction}_room_mw", pd.DataFrame()) for direction in ("import", "export"))
    return np.array([room.reindex(index=market.snapshots, columns=zones, fill_value=0.0) for room in rooms]).clip(0)


def _hvdc(grid: Grid, steps: int) -> xr.Dataset:
    """Return the grid's HVDC links. The market knows no single link, so each starts idle and moves freely."""
    links = grid.links
    nodes = grid.nodes.index
    labels = {"name": links.index, "bus": nodes.get_indexer(links.bus0), "bus1": nodes.get_indexer(links.bus1)}
    limits = {"min_mw": -links.rating_mw, "max_mw": links.rating_mw}
    return unit_table(steps, dict(labels), flow_mw=0, efficiency=1, cost_eur_per_mwh=0, **limits)
