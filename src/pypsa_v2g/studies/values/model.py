"""This module values a bidirectional car for the system, in redispatch and for its owner, in EUR a car and year."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pypsa_v2g.config import VehiclesConfig
from pypsa_v2g.config.market import FleetConfig
from pypsa_v2g.inputs.prices.supply import Prices
from pypsa_v2g.vehicles.cars import single_cars
from pypsa_v2g.vehicles.trading.earnings import net_revenue_eur
from pypsa_v2g.vehicles.trading.quotes import Quotes
from pypsa_v2g.vehicles.trips import DayPlans

MIN_SHARE = 1e-3
"""A smaller share of a zone's cars may be what the solver's tolerance leaves, so nothing is divided by it."""
_PRICE_TOLERANCE = 0.02


def average_values(first: pd.Series, last: pd.Series, added_cars: pd.Series, saving_eur: pd.Series) -> pd.Series | None:
    """Spread a saving over the cars that bring it. `saving_eur` holds its `low`, `best` and `high` estimate.

    The cost of the system is convex in the number of cars, so the saving lies between what they are all worth as the
    `last` and as the `first` car. Each gets the same point between its own two values. None if the saving lies outside.
    """
    min_eur, max_eur = last @ added_cars, first @ added_cars
    slack = _PRICE_TOLERANCE * abs(max_eur)
    if saving_eur.high < min_eur - slack or saving_eur.low > max_eur + slack:
        return None
    weight = np.clip((saving_eur.best - min_eur) / (max_eur - min_eur), 0, 1) if max_eur > min_eur else 0
    return last + weight * (first - last)


def redispatch_values(saving_eur: float, moved_mwh: pd.Series, fleet: pd.DataFrame) -> pd.Series:
    """Spread a saving over zones by what their cars move in redispatch, and over strategies by what they trade.

    `fleet` has a row for each zone and managed strategy.
    """
    traded = fleet.charged_mwh + fleet.discharged_mwh
    of_zone = (moved_mwh / moved_mwh.sum()).reindex(fleet.index, level="zone").fillna(0.0)
    return saving_eur * of_zone * traded / traded.groupby("zone").transform("sum") / fleet.cars


def owner_values(
    prices: Prices, car: VehiclesConfig, plans: DayPlans, levy_eur_per_mwh: float, fleet: FleetConfig
) -> Mapping[str, float]:
    """Return the mean revenue of single cars that trade day-ahead, and pay for feeding back what `fleet` pays.

    The levy stands for all that a household pays beyond the price, so it takes the place of the grid fee.
    """
    quotes = Quotes.of({"day_ahead": prices})
    cars = single_cars(car, quotes.steps, plans, quotes.timezone, quotes.country)
    feed_in_eur_per_mwh = fleet.wear_eur_per_mwh + fleet.grid_fee_eur_per_mwh / car.round_trip_efficiency
    owner_eur, smart_eur = net_revenue_eur(quotes, cars, car, car.charger_kw, 0.0, feed_in_eur_per_mwh)
    with_levy_eur, _ = net_revenue_eur(quotes, cars, car, car.charger_kw, levy_eur_per_mwh, fleet.wear_eur_per_mwh)
    return {
        "owner_eur": owner_eur,
        "owner_with_levy_eur": with_levy_eur,
        "owner_smart_eur": smart_eur,
        "levy_eur_per_mwh": levy_eur_per_mwh,
    }
