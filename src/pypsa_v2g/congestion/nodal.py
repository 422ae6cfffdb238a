"""This module spreads a zonal market over the nodes of the grid, for each slice of redispatch."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from pypsa_v2g.congestion.fees import with_stored_values
from pypsa_v2g.congestion.moves import RedispatchPrices
from pypsa_v2g.congestion.next_car.response import MarketResponse
from pypsa_v2g.congestion.schedules import Schedules, unit_table
from pypsa_v2g.congestion.slices import movable_storage, with_storage
from pypsa_v2g.grid.topology import Topology
from pypsa_v2g.market.names import CARS


@dataclass(frozen=True)
class NodalMarket:
    topology: Topology
    zonal: Schedules
    """Plants and storage are by zone, each with the `item` that places it, while links and buses are the grid's."""
    shares: pd.DataFrame
    """The columns are bus (the zone's position), item, node (the node's position) and share."""
    nodes: pd.DataFrame
    node_regions: pd.DataFrame
    times: pd.DatetimeIndex
    prices: RedispatchPrices
    next_cars: xr.Dataset | None = None
    response: MarketResponse | None = None
    """With these two, each slice also values the next car."""

    @property
    def car_shares(self) -> np.ndarray:
        """Return each node's share of its zone's cars."""
        cars = self.shares[self.shares["item"] == CARS]
        return np.bincount(cars.node, cars.share, len(self.nodes))

    def during(self, steps: slice, case: str = "all") -> Schedules:
        """Return the nodal schedules of these steps, in which the storage of `case` moves.

        Their sums over each zone are those of the market.
        """
        zonal = self.zonal.during(steps)
        zonal = with_storage(zonal, movable_storage(zonal, case))
        if self.prices.fees:
            # A zone's storages have the same values at all its nodes, and are far fewer before they are spread.
            by_zone = replace(zonal, zone=np.arange(zonal.price_eur_per_mwh.shape[1]))
            zonal = replace(zonal, storages=with_stored_values(by_zone, self.prices.surcharge_eur_per_mwh).storages)
        if zonal.car_room_mw is not None:
            zonal = replace(zonal, car_room_mw=zonal.car_room_mw[:, :, zonal.zone] * self.car_shares)
        return replace(zonal, injectors=self._spread(zonal.injectors), storages=self._spread(zonal.storages))

    def _spread(self, units: xr.Dataset) -> xr.Dataset:
        zonal = pd.DataFrame({"unit": np.arange(units.sizes["unit"]), "bus": units.bus, "item": units["item"]})
        pairs = zonal.merge(self.shares, on=["bus", "item"], how="left", validate="many_to_many")
        if pairs.share.isna().any():
            raise ValueError(f"nothing places {units.name.values[pairs.unit[pairs.share.isna()]]}")
        unit, share = pairs.unit.to_numpy(), pairs.share.to_numpy()
        series = {}
        for name in map(str, units):
            values = units[name].values
            # What does not change over time is held once.
            values = (values[:1] if (values == values[0]).all() else values)[:, unit]
            if name.endswith(("_mw", "_mwh")) and "_per_" not in name:
                values = np.multiply(values, share, out=np.zeros(values.shape), where=share > 0)
            series[name] = values
        labels = {str(name): values.values[unit] for name, values in units.coords.items()}
        return unit_table(units.sizes["step"], labels | {"bus": pairs.node.to_numpy(int), "share": share}, **series)
