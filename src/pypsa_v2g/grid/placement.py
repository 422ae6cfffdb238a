"""Spread each zone's demand, cars and plants over the nodes of the grid."""

import logging
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from pypsa_v2g.errors import InputError, name_some
from pypsa_v2g.grid.geometry import distances_km
from pypsa_v2g.grid.pockets import Pockets
from pypsa_v2g.grid.reduce import Grid
from pypsa_v2g.market.names import CARS

logger = logging.getLogger(__name__)

LOAD = "load"
WIND = ("onwind", "offwind")
SITED_LIKE = {"hydrogen_turbine": "ccgt", "chp": "ccgt"}
"""A technology without sites takes those of the one named here."""
REACH_KM = 25.0
"""A region is also served by substations up to this much further away than its nearest."""
MIN_PLACED_MW = 50.0
MIN_PLACED_SHARE = 0.1


@dataclass(frozen=True)
class Placement:
    shares: pd.DataFrame
    """The columns are node, item and share. An item ("load", "cars" or a technology) sums to 1 in each zone."""
    node_regions: pd.DataFrame
    """The columns are node, nuts_id and share. A node's shares sum to 1 and lie in its own zone."""


def place(
    grid: Grid,
    regions: gpd.GeoDataFrame,
    region_weights: pd.DataFrame,
    plants: pd.DataFrame,
    capacity_mw: pd.Series,
    peak_load_mw: pd.Series,
    line_limit: float = 0.7,
) -> Placement:
    """Place load, cars and each (zone, technology) of `capacity_mw`, no more at a node than its lines can carry."""
    if not 0 < line_limit < np.inf:
        raise InputError(f"line_limit is {line_limit}. Give the usable share of a line's rating, such as 0.7.")
    zones = sorted({*peak_load_mw.index, *capacity_mw.index.get_level_values(0)})
    weights = region_weights.set_index("nuts_id").reindex(regions.nuts_id, fill_value=0.0)
    regions = regions.set_index("nuts_id")
    _check(zones, grid, weights[LOAD].groupby(regions.zone).sum(), capacity_mw, peak_load_mw)
    lines, links = grid.lines, grid.links
    branches = pd.concat(
        [lines.assign(usable_mw=line_limit * lines.rating_mw), links.assign(usable_mw=links.rating_mw)]
    )

    shares, node_regions, by_load = [], [], []
    for zone in zones:
        zone_nodes = grid.nodes[grid.nodes.zone == zone]
        zone_regions = regions[regions.zone == zone]
        km = _distances_to_regions(zone_nodes, zone_regions)
        substations = _Zone(zone, zone_nodes, branches, km, weights.loc[zone_regions.index], peak_load_mw[zone])
        capacity = capacity_mw[capacity_mw.index.get_level_values(0) == zone].droplevel(0)
        placed, without_sites = substations.place(capacity, plants[(plants.zone == zone) & (plants.capacity_mw > 0)])
        shares.append(_tidy(placed, "item"))
        node_regions.append(_tidy(substations.regions_of_nodes(km), "nuts_id"))
        by_load += [f"{zone} {technology}" for technology in without_sites]
    if by_load:
        logger.info("Placed like demand, for want of sites and weights: %s.", ", ".join(by_load))
    return Placement(pd.concat(shares, ignore_index=True), pd.concat(node_regions, ignore_index=True))


class _Zone:
    """This class holds the substations of one zone, with its demand placed on them."""

    def __init__(
        self,
        name: str,
        nodes: pd.DataFrame,
        branches: pd.DataFrame,
        km: pd.DataFrame,
        weights: pd.DataFrame,
        peak_mw: float,
    ) -> None:
        self.name = name
        self.nodes = nodes[nodes.substation == 1]
        self.weights = weights
        self.pockets = Pockets(nodes, branches)
        to_regions = km.loc[self.nodes.index].to_numpy()
        closeness = (1 - (to_regions - to_regions.min(axis=0)) / REACH_KM).clip(0)
        self.from_regions = _normalised(closeness * self.pockets.node_limit_mw.clip(1e-6)[:, None])
        wanted_mw = peak_mw * self._by_region(LOAD)
        self.load_transfers = self._transfers(wanted_mw, "peak demand")
        self.load = self.load_transfers @ self._by_region(LOAD)

    def place(self, capacity_mw: pd.Series, plants: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
        """Return the shares by node and item, and the technologies that had to follow demand."""
        cars = self.load_transfers @ self._by_region(CARS) if self._has_weights(CARS) else self.load
        shares = pd.DataFrame({LOAD: self.load, CARS: cars}, self.nodes.index)
        groups: dict[str, list[str]] = {}
        without_sites = []
        for technology, mw in capacity_mw.items():
            sites = plants[plants.technology == technology]
            if sites.empty:
                sites = plants[plants.technology == SITED_LIKE.get(technology)]
            if self._has_weights(technology):
                wanted = self._by_region(technology)
                group = "wind" if technology in WIND else technology
            elif len(sites):
                wanted = self._by_sites(sites)
                group = "plants"
            else:
                wanted = self.load
                group = technology
                without_sites.append(technology)
            shares[technology] = self._merge_small_shares(
                wanted, MIN_PLACED_MW / max(mw, MIN_PLACED_MW / MIN_PLACED_SHARE)
            )
            groups.setdefault(group, []).append(technology)
        # Wind, PV and plants seldom peak together, so each group may fill a node's lines by itself.
        for group, members in groups.items():
            wanted_mw = shares[members].to_numpy() @ capacity_mw[members].to_numpy(float)
            shares[members] = self._transfers(wanted_mw, group) @ shares[members].to_numpy()
        return shares, without_sites

    def regions_of_nodes(self, km: pd.DataFrame) -> pd.DataFrame:
        """Share each node among the regions whose demand it serves. One that serves none takes the nearest."""
        served = pd.DataFrame(self.from_regions * self.weights[LOAD].to_numpy(), self.nodes.index, km.columns)
        table = served.reindex(km.index, fill_value=0.0).to_numpy(copy=True)
        idle = np.flatnonzero(table.sum(axis=1) == 0)
        table[idle, km.to_numpy()[idle].argmin(axis=1)] = 1.0
        return pd.DataFrame(_normalised(table.T).T, km.index, km.columns)

    def _has_weights(self, item: str) -> bool:
        return item in self.weights and self.weights[item].sum() > 0

    def _by_region(self, item: str) -> np.ndarray:
        return _normalised(self.from_regions @ self.weights[item].to_numpy(float))

    def _by_sites(self, sites: pd.DataFrame) -> np.ndarray:
        nearest = distances_km(sites, self.nodes).argmin(axis=1)
        return _normalised(np.bincount(nearest, sites.capacity_mw, len(self.nodes)))

    def _merge_small_shares(self, shares: np.ndarray, min_share: float) -> np.ndarray:
        """Hand the smallest share to the nearest node that has one, until none is below `smallest`."""
        shares = shares.copy()
        while True:
            holders = np.flatnonzero(shares)
            smallest = holders[shares[holders].argmin()]
            if shares[smallest] >= min_share:
                return shares
            others = holders[holders != smallest]
            shares[others[self.pockets.between_km[smallest, others].argmin()]] += shares[smallest]
            shares[smallest] = 0.0

    def _transfers(self, wanted_mw: np.ndarray, what: str) -> np.ndarray:
        transfers, unplaced_mw = self.pockets.relieve(wanted_mw)
        if unplaced_mw >= 1:
            message = "%s: the lines cannot carry %.0f MW of %s at any node; it is spread by their ratings."
            logger.warning(message, self.name, unplaced_mw, what)
        logger.debug(
            "%s: moved %.0f MW of %s to stronger nodes.", self.name, wanted_mw @ (1 - transfers.diagonal()), what
        )
        return transfers


def _check(zones: list[str], grid: Grid, load_weight: pd.Series, capacity_mw: pd.Series, peak_mw: pd.Series) -> None:
    lacks = {
        "no substation. Set `substation` to 1 for one of its rows in `buses`": set(zones)
        - set(grid.nodes.zone[grid.nodes.substation == 1]),
        "no region with a positive `load`. Add one to `regions` and `region_weights`": set(zones)
        - set(load_weight.index[load_weight > 0]),
        "no peak load of zero or more. Give one": set(zones) - set(peak_mw.index[peak_mw.between(0, np.inf, "left")]),
        "a capacity that is negative or not finite. Give the capacity that is built": set(
            capacity_mw.index[~capacity_mw.between(-1e-6, np.inf, "left")].get_level_values(0)
        ),
    }
    if problems := [f"Zone {name_some(sorted(found))} has {what}." for what, found in lacks.items() if found]:
        raise InputError(*problems)


def _distances_to_regions(nodes: pd.DataFrame, regions: gpd.GeoDataFrame) -> pd.DataFrame:
    """Return the km from each node to each region, on a map centred on the nodes, and zero inside the region."""
    crs = f"+proj=laea +lon_0={nodes.lon.mean()} +lat_0={nodes.lat.mean()} +datum=WGS84 +units=km"
    points = gpd.GeoSeries.from_xy(nodes.lon, nodes.lat, crs=4326).to_crs(crs).to_numpy()
    km = shapely.distance(points[:, None], regions.geometry.to_crs(crs).to_numpy()[None, :])
    return pd.DataFrame(km, nodes.index, regions.index)


def _normalised(values: np.ndarray) -> np.ndarray:
    return values / values.sum(axis=0)


def _tidy(shares: pd.DataFrame, column: str) -> pd.DataFrame:
    stacked = shares.rename_axis(index="node", columns=column).stack().rename("share")
    return stacked[stacked > 0].reset_index()
