"""This module gives what a car earns its owner in a year, before and after the wear of its battery."""

from typing import NamedTuple

from pypsa_v2g.config import VehiclesConfig
from pypsa_v2g.config.trading import TradingConfig
from pypsa_v2g.vehicles.cars import Cars
from pypsa_v2g.vehicles.trading.accounts import Trader
from pypsa_v2g.vehicles.trading.quotes import Quotes

_FORECAST_DAYS = 7


class Earnings(NamedTuple):
    """Each figure is in EUR a year, against unmanaged charging."""

    revenue_eur: float
    """A bidirectional car earns this if wear is free."""
    after_wear_eur: float
    smart_eur: float


def day_ahead_earnings(
    quotes: Quotes,
    cars: Cars,
    car: VehiclesConfig,
    discharger_kw: float,
    levy_eur_per_mwh: float,
    wear_eur_per_mwh: float,
) -> Earnings:
    """Return what the mean car earns, as `net_revenue_eur` gives it without wear and with it."""
    revenue_eur, smart_eur = net_revenue_eur(quotes, cars, car, discharger_kw, levy_eur_per_mwh, 0.0)
    after_wear_eur, _ = net_revenue_eur(quotes, cars, car, discharger_kw, levy_eur_per_mwh, wear_eur_per_mwh)
    return Earnings(revenue_eur, after_wear_eur, smart_eur)


def net_revenue_eur(
    quotes: Quotes,
    cars: Cars,
    car: VehiclesConfig,
    discharger_kw: float,
    levy_eur_per_mwh: float,
    feed_in_eur_per_mwh: float,
) -> tuple[float, float]:
    """Return the mean day-ahead revenue of bidirectional and of smart cars that see a week of prices.

    A car pays `feed_in_eur_per_mwh` on what it feeds back, and leaves out trades that earn less.
    """
    # The trader divides the spread by the round trip before it takes it off each sale.
    spread = feed_in_eur_per_mwh * car.round_trip_efficiency
    rules = TradingConfig(
        levy_eur_per_mwh=levy_eur_per_mwh, min_spread_eur_per_mwh=spread, forecast_days=_FORECAST_DAYS
    )
    accounts = Trader(quotes, "day_ahead", "perfect", rules).accounts(cars, car, discharger_kw)
    eur = (accounts.revenue_eur - feed_in_eur_per_mwh * accounts.discharged_kwh / 1e3).groupby(accounts.strategy).mean()
    # Under a high levy the rolling plans can lose a little by selling, which the owner would then switch off.
    return max(eur.bidirectional, eur.smart), eur.smart
