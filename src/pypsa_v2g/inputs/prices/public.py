"""The public price series."""

from pathlib import Path

import pandas as pd

_NAMES = {"DE": "Deutschland/|DE/AT|Germany/", "AT": "Österr|^Austria|DE/AT|Germany/A", "CH": "Schweiz|Switz"}
_NAMES |= {"CZ": "Tschech|Czech", "DK1": "mark 1", "DK2": "mark 2", "FR": "Fran", "HU": "Ungarn|Hung", "PL": "Pol"}
_NAMES |= {"IT-NORD": "Ital", "NL": "Nieder|Nether", "SE4": "den 4", "SI": "Slo", "BE": "Belg", "NO2": "Norw"}
_INTRADAY = {"intraday_auction": "Auction", "id1": "ID1", "id3": "ID3", "intraday_index": "Index|Average"}


def public_prices(path: Path, market: str, zones: list[str]) -> dict[str, tuple[pd.Series, pd.Series | None]]:
    """By zone: the evenly stepped series with its gaps, and what stands in for these."""
    if market in _INTRADAY:
        table = pd.read_csv(path, encoding="utf-8-sig")
        table.index = pd.to_datetime(table.Date, dayfirst=True, utc=True) - pd.Timedelta(hours=1)
        own, other = (table.filter(regex=_INTRADAY[name]).iloc[:, 0] for name in (market, "intraday_auction"))
        return {"DE": (own, other.rename("intraday auction"))}
    if market == "fcr_d":
        table = pd.read_csv(path)
        return {"DK2": (table.FCR_D_UpPriceEUR.set_axis(pd.to_datetime(table.HourUTC, utc=True)).sort_index(), None)}
    if "energy_charts" in path.name:
        table = pd.read_csv(path, skiprows=[1])
        index = pd.date_range(pd.Timestamp(table.iloc[0, 0]).tz_convert("UTC"), periods=len(table), freq="h")
        return {"DE": (table.iloc[:, -1].set_axis(index), None)}
    year = int(path.stem[-4:])
    marks = {"decimal": ",", "thousands": "."} if year > 2018 else {"thousands": ","}
    table = pd.read_csv(path, sep=";", na_values="-", dtype={0: str, 1: str}, **marks)
    table.index = pd.date_range(f"{year - 1}-12-31 23:00", periods=len(table), freq="h", tz="UTC")
    return {zone: (table.filter(regex=_NAMES[zone]).mean(axis=1), None) for zone in zones}
