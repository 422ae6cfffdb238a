"""The prices of a period. Unlike the studies of a whole year, this one needs a user's prices only for its own days."""

from pathlib import Path

import numpy as np
import pandas as pd

from pypsa_v2g.aggregators.pricing.model import STEP_MINUTES
from pypsa_v2g.config.studies.prices import Market, PriceChoice
from pypsa_v2g.errors import InputError, name_some
from pypsa_v2g.inputs.households import Profile
from pypsa_v2g.inputs.prices.files import MarketFiles
from pypsa_v2g.inputs.prices.read import Hints
from pypsa_v2g.inputs.prices.supply import Prices
from pypsa_v2g.inputs.prices.year import whole_year
from pypsa_v2g.inputs.prices.zones import country_of_zone, study_zone, timezone_of
from pypsa_v2g.inputs.steps import describe_gaps, local_year, step_minutes


def own_prices(choice: PriceChoice, market: Market, max_gap_hours: float) -> Prices:
    """The gaps of a nearly whole year are filled as in every study. Any less keeps NaN where the files have none."""
    zone, paths = study_zone(choice.zone), [Path(file) for file in choice.files[market]]
    timezone, what = timezone_of(zone), f"The {market} prices of {zone}"
    given, notes = MarketFiles(paths, Hints(**choice.reading(market))).series(market, zone)  # type: ignore[arg-type]
    series = given.reindex(local_year(choice.year, timezone, step_minutes(given)))
    try:
        series, filled = whole_year(given, what, choice.year, timezone, max_gap_hours)
        notes += filled
    except InputError as error:
        if not series.count():
            raise InputError(f"{name_some(paths, 3)}: {error}") from None
    place = zone, country_of_zone(zone) or "DE", timezone, choice.year
    return Prices(series, market, *place, "own", False, name_some((path.name for path in paths), 3), notes=notes)


def on_steps(prices: Prices, clock: pd.DatetimeIndex) -> np.ndarray:
    """EUR/MWh or EUR/MW. Prices of another year keep their weekday and the time on the clock."""
    series = prices.at_step(STEP_MINUTES)
    if prices.year == clock[0].year:
        return series[clock.tz_convert("UTC")].to_numpy()
    return Profile("load", series, prices.timezone, prices.origin).on(clock.tz_convert("UTC"), str(clock.tz))


def known_steps(prices: Prices, clock: pd.DatetimeIndex, needed: int) -> int:
    """How far the prices reach without a gap, which must be at least the `needed` steps."""
    series = pd.Series(on_steps(prices, clock), clock)
    if series.iloc[:needed].hasnans:
        raise InputError(
            f"{prices.origin}: the {prices.market} prices do not cover "
            f"{describe_gaps(series.iloc[:needed], str(clock.tz))}; add them, or set pricing.periods to days that have "
            "prices"
        )
    return int(series.notna().cummin().sum())
