"""This module values the next car of each zone in the market and in the distribution grid."""

import numpy as np
import pandas as pd
import pypsa

from pypsa_v2g.config import Scenario
from pypsa_v2g.congestion.adapter.schedules import UnitReader
from pypsa_v2g.congestion.next_car import CARS_PER_TABLE
from pypsa_v2g.congestion.next_car.cars import distribution_price_eur_per_mwh, next_cars, zones_of
from pypsa_v2g.congestion.next_car.response import MarketResponse
from pypsa_v2g.grid.topology import sum_by_bus
from pypsa_v2g.market.balances import prices_eur_per_mwh
from pypsa_v2g.market.cars import yearly_cost_eur_per_car
from pypsa_v2g.market.views import keep_electricity
from pypsa_v2g.vehicles.names import FLEET_CARRIERS


def zonal_values(market: pypsa.Network, profiles: pd.DataFrame, scenario: Scenario) -> pd.DataFrame:
    """Return the EUR that the next car saves in each zone and strategy of an hourly market, which this call uses up.

    In the distribution grid, `import_eur` and `export_eur` are saved in the car's own region, at the zone's mean cost.
    `others_eur` is saved throughout the zone, as other cars give way to it.
    """
    cars = next_cars(market, profiles, scenario)
    zone = cars.bus.values
    saved_mwh = -cars.added_mw.values / CARS_PER_TABLE
    feed_in_eur = (cars.discharge_mw * cars.discharge_eur_per_mwh).values / CARS_PER_TABLE
    grid_price = distribution_price_eur_per_mwh(market).to_numpy()
    parts = {
        "market_eur": saved_mwh * prices_eur_per_mwh(market, zones_of(market)).to_numpy()[:, zone] - feed_in_eur,
        "import_eur": saved_mwh * grid_price.clip(min=0)[:, zone],
        "export_eur": saved_mwh * grid_price.clip(max=0)[:, zone],
        "others_eur": np.zeros(saved_mwh.shape),
    }
    # Cars that see the grid's price are indifferent in the sum of both prices, so their response is worth nothing.
    if "cars" not in scenario.distribution.seen_by and (at_peak := grid_price.any(axis=1)).any():
        price_of_others = grid_price[at_peak] * _share_of_own_cars(market, at_peak)
        parts["others_eur"] = -saved_mwh[at_peak] * price_of_others[:, zone]
    by_group = pd.DataFrame({name: eur.sum(axis=0) for name, eur in parts.items()})
    table = by_group.assign(zone=cars.name.values, strategy=cars.strategy.values)
    table = table.groupby(["zone", "strategy"], sort=False, as_index=False).sum()
    year = market.meta["year"]
    return table.assign(equipment_eur=[yearly_cost_eur_per_car(scenario, name, year) for name in table.strategy])


def _share_of_own_cars(market: pypsa.Network, hours: np.ndarray) -> np.ndarray:
    """Return the share of a further MWh in each zone by which its own cars would charge less or feed back more."""
    market.set_snapshots(market.snapshots[hours])
    keep_electricity(market, (), np.inf)
    response, zones = MarketResponse.of(UnitReader(market, market).schedules()), zones_of(market)
    fleets = market.stores[market.stores.carrier.isin(FLEET_CARRIERS)]
    fleet_zones = fleets.bus.map(market.links.groupby("bus1").bus0.first())
    buses = pd.concat([market.generators.bus, market.storage_units.bus, market.loads.bus, fleet_zones])
    buses = buses[buses.isin(zones)]
    total_mw = response.sum_by_area(response.weights_of(buses.index.to_numpy()), zones.get_indexer(buses))
    own_mw = sum_by_bus(response.weights_of(fleets.index.to_numpy()), zones.get_indexer(fleet_zones), len(zones))
    return np.divide(own_mw, total_mw, out=np.zeros(own_mw.shape), where=total_mw > 0)
