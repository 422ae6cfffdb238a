"""The value of the next car as it is estimated, and as it is found by adding cars and solving again."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pypsa_v2g import add_fleet
from pypsa_v2g.congestion.adapter.schedules import UnitReader
from pypsa_v2g.congestion.next_car.cars import next_cars
from pypsa_v2g.congestion.next_car.response import MarketResponse
from pypsa_v2g.congestion.results import next_car_tables
from pypsa_v2g.congestion.slices import solve_slice
from pypsa_v2g.vehicles.names import UNMANAGED

ADDED = "added"


def convert_cars(n, zone, strategy, cars, profile, scenario):
    """Turn unmanaged cars of an unsolved market into a flexible fleet of their own."""
    car = scenario.vehicles.model_dump(include={"battery_kwh", "charger_kw"})
    wear = scenario.fleet.wear_eur_per_mwh
    add_fleet(n, zone, cars, name=ADDED, profile=profile, wear_eur_per_mwh=wear, **{f"{strategy}_share": 1}, **car)
    unmanaged_kw = profile.reindex(columns=["unmanaged_kw", "en_route_kw"], fill_value=0.0).sum(axis=1)
    n.add("Load", f"{ADDED} less", bus=zone, carrier=UNMANAGED, p_set=-cars * unmanaged_kw[n.snapshots] / 1e3)
    return n


def with_added_cars_at(nodal, node):
    """The nodal market in which the converted cars all stand at one node."""
    zonal = nodal.zonal
    units = {
        name: table.assign_coords(item=table["item"].where(~table.name.str.startswith(ADDED), ADDED))
        for name, table in (("injectors", zonal.injectors), ("storages", zonal.storages))
    }
    position = nodal.nodes.index.get_loc(node)
    row = pd.DataFrame([{"bus": zonal.zone[position], "item": ADDED, "node": position, "share": 1.0}])
    return replace(nodal, zonal=replace(zonal, **units), shares=pd.concat([nodal.shares, row], ignore_index=True))


def redispatched(nodal, case, method="auto"):
    return solve_slice(nodal.topology, nodal.during(slice(None), case), nodal.prices, method, gap=1e-6)


def estimated_eur(nodal, market, profiles, scenario, case, result):
    """The value in transmission, by node and strategy."""
    nodal = replace(
        nodal,
        next_cars=next_cars(market, profiles, scenario),
        response=MarketResponse.of(UnitReader(market, market).schedules()),
    )
    table = next_car_tables(nodal, slice(None), case, result)["next_car_nodes"]
    assert np.isfinite(table.saved_eur).all()
    return table.set_index(["node", "strategy"]).saved_eur
