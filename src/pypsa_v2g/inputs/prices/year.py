"""From the prices in files to one whole local year."""

import pandas as pd

from pypsa_v2g.errors import InputError, name_some
from pypsa_v2g.inputs.steps import MINUTE, local_year


def whole_year(
    series: pd.Series, what: str, year: int, timezone: str, max_gap_hours: float, stand_in: pd.Series | None = None
) -> tuple[pd.Series, list[str]]:
    """The year of an evenly stepped series with gaps, and a sentence on how they were filled.

    A gap takes the prices of `stand_in`, else those of a week earlier, else those of a week later.
    """
    step = series.index[1] - series.index[0] if len(series) > 1 else 60 * MINUTE
    whole = series.reindex(local_year(year, timezone, step // MINUTE))
    missing = whole.isna()
    if not missing.any():
        return whole, []
    if missing.all():
        first, last = series.index[[0, -1]].tz_convert(timezone)
        raise InputError(f"{what} run from {first:%Y-%m-%d} to {last:%Y-%m-%d}, outside {year}; set `year` to fit")
    hours = missing.sum() * step / (60 * MINUTE)
    lack = f"{what} lack {hours:g} h of {year} ({_stretches(missing, step, timezone)})"
    if hours > max_gap_hours:
        raise InputError(f"{lack}; give prices for the whole year, or raise prices.max_gap_hours to have them filled")
    rules = []
    if stand_in is not None and stand_in.reindex(whole.index)[missing].notna().any():
        whole = whole.fillna(stand_in)
        rules.append(f"the {stand_in.name} prices of the same time")
    for rule, fill in (("a week earlier", "ffill"), ("a week later", "bfill")):
        local = whole.index.tz_convert(timezone)
        filled = whole.groupby([local.day_of_week, local.hour, local.minute]).transform(fill)
        if filled.count() > whole.count():
            rules.append(f"the prices of {rule}")
        whole = filled
    if whole.hasnans:
        raise InputError(f"{lack}, and no other week has prices for those times; give prices for the whole year")
    return whole, [f"{lack}. They are filled with {', else '.join(rules)}."]


def _stretches(missing: pd.Series, step: pd.Timedelta, timezone: str) -> str:
    local = missing.index.tz_convert(timezone)
    starts = local[missing & ~missing.shift(1, fill_value=False)]
    ends = local[missing & ~missing.shift(-1, fill_value=False)] + step
    return name_some((f"{start:%d %b %H:%M} to {end:%d %b %H:%M}" for start, end in zip(starts, ends, strict=True)), 4)
