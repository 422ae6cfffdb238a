"""Leap years and both clock changes, from users' files to each study. See also the studies' own tests."""

import numpy as np
import pandas as pd
import pytest
from conftest import RESOURCES

from pypsa_v2g import InputError
from pypsa_v2g.config import InputsConfig, VehiclesConfig
from pypsa_v2g.config.market import FleetConfig
from pypsa_v2g.inputs.assemble import assemble_inputs
from pypsa_v2g.inputs.households import user_profile
from pypsa_v2g.inputs.prices.supply import Prices
from pypsa_v2g.readers.steps import local_year, year_hours
from pypsa_v2g.runtime.files import read_pickle, write_pickle
from pypsa_v2g.studies.fleet_error.jobs import measure_period
from pypsa_v2g.studies.sites.danish_homes_config import DanishHomesConfig
from pypsa_v2g.studies.sites.depot_config import DepotConfig
from pypsa_v2g.studies.sites.jobs import SiteSeries, depot_site, home_sites
from pypsa_v2g.studies.values.model import owner_values
from pypsa_v2g.vehicles.cars import single_cars
from pypsa_v2g.vehicles.trips import DayPlans

BERLIN = "Europe/Berlin"
DAYS = {2019: 365, 2020: 366}


def on_the_clock(hours):
    return (hours if hours.tz else hours.tz_localize("UTC")).tz_convert(BERLIN)


def prices_of(year):
    """Free from 01:00 to 05:00 on the clock, and else 100 EUR/MWh."""
    hours = local_year(year, BERLIN, 60)
    series = pd.Series(np.where(on_the_clock(hours).hour.isin([1, 2, 3, 4]), 0.0, 100.0), hours)
    return Prices(series, "day_ahead", "DE", "DE", BERLIN, year, "own", False, "")


def daily_trips(path, first, days):
    """50 km from 09:00 to 15:00."""
    dates = pd.date_range(first, periods=days)
    times = {"departure": dates + pd.Timedelta(hours=9), "arrival": dates + pd.Timedelta(hours=15)}
    pd.DataFrame({**times, "distance_km": 50}).to_csv(path, index=False)
    return str(path)


@pytest.mark.parametrize("year", DAYS)
def test_the_markets_own_series_need_each_hour_of_their_year(year, tmp_path):
    clock = on_the_clock(year_hours(year))
    load = pd.DataFrame(dict.fromkeys(["XA", "XB", "XC", "XD"], np.arange(len(clock))), clock.rename("time_utc"))
    config = InputsConfig(weather_year=year, tables={"load": str(tmp_path / "load.csv")})

    def assembled(table):
        table.to_csv(tmp_path / "load.csv")
        return assemble_inputs(config, [2030], RESOURCES)[0]

    assert assembled(load)["load"].XA.to_dict() == dict(zip(year_hours(year), range(24 * DAYS[year]), strict=True))
    with pytest.raises(InputError, match=f"(?s)occur twice: {year}-10-2.*are missing.*in UTC or with its offset"):
        assembled(load.tz_localize(None))


@pytest.mark.parametrize("year", DAYS)
@pytest.mark.parametrize(("first", "days"), [("2019-01-01", 365), ("2016-01-01", 366), ("2022-06-01", 10)])
def test_own_daily_trips_fill_every_day_of_any_year(first, days, year, tmp_path):
    car = VehiclesConfig(trips_file=daily_trips(tmp_path / "trips.csv", first, days))
    steps = local_year(year, BERLIN, 60)
    driving_kw = single_cars(car, steps, {}, BERLIN, places=False).driving_kw[0]
    assert list(driving_kw > 1e-9) == list(on_the_clock(steps).hour.isin(range(9, 15)))
    assert driving_kw.sum() == pytest.approx(DAYS[year] * 50 * car.consumption_kwh_per_km)


@pytest.mark.parametrize(("timezone", "step_h"), [("UTC", 1), ("UTC", 2), ("UTC+1", 3)])
def test_profiles_that_ignore_the_clock_changes_keep_their_hours(timezone, step_h, tmp_path):
    times = year_hours(2020)[::step_h]
    away = (times.hour == 12).astype(int)
    pd.DataFrame({"time": times, "plugged": 1 - away, "driving_kw": away}).to_csv(tmp_path / "own.csv", index=False)
    car = VehiclesConfig(profiles_file=str(tmp_path / "own.csv"), file_timezone=timezone)
    hours, first = year_hours(2020), 12 - (timezone != "UTC")
    driving_kw = single_cars(car, hours, {}, BERLIN).driving_kw[0]
    assert list(driving_kw > 1e-9) == list(hours.hour.isin(range(first, first + step_h)))


@pytest.mark.parametrize(("file_year", "wanted"), [(2019, 2020), (2020, 2019), (2020, 2020)])
def test_a_households_load_keeps_weekday_and_clock_in_another_year(file_year, wanted, tmp_path):
    def kw(year):
        clock = on_the_clock(local_year(year, BERLIN, 60))
        return pd.Series(10.0 * clock.day_of_week + clock.hour // 6, clock.tz_localize(None), name="kW")

    kw(file_year).to_csv(tmp_path / "load.csv")
    profile = user_profile("load", tmp_path / "load.csv", None, BERLIN)
    assert list(profile.on(local_year(wanted, BERLIN, 60), BERLIN)) == list(kw(wanted))


@pytest.mark.parametrize("year", DAYS)
def test_the_owners_value_counts_each_day_once(year, sample_inputs, tmp_path):
    """The car would charge its 10 kWh at 15:00 for 1 EUR, and waits for the night. The last night is next year's."""
    car = VehiclesConfig(trips_file=daily_trips(tmp_path / "trips.csv", f"{year}-01-01", 371), charge_efficiency=1)
    values = owner_values(prices_of(year), car, DayPlans.draw(sample_inputs, 1), 0, FleetConfig())
    assert DAYS[year] - 1.01 < values["owner_smart_eur"] < DAYS[year] + 0.01


@pytest.mark.parametrize("year", DAYS)
def test_the_sites_keep_their_clock_all_year(year, tmp_path):
    write_pickle({"DE": prices_of(year)}, tmp_path / "prices")
    homes, depot, series = DanishHomesConfig(), DepotConfig(), SiteSeries(tmp_path / "prices")
    series.add_demand(homes, "household")
    series.add_pv(depot, None, [], 1)
    for site in (home_sites(homes, series)[0], depot_site(depot, series)):
        hours, clock = site.hours, site.hours.index
        assert hours.groupby(clock.date).size().value_counts().to_dict() == {24: DAYS[year] - 2, 23: 1, 25: 1}
        assert [hours.demand_kw.sum(), hours.pv_kw.sum()] == pytest.approx(
            [homes.demand.kwh_per_year, depot.pv.kwh_per_year]
        )
        by_clock = hours.groupby([clock.day_of_week, clock.hour])[["plugged", "spot_eur_per_kwh"]]
        assert by_clock.nunique().max(axis=None) == 1


@pytest.mark.slow
def test_the_error_of_fleets_is_measured_across_a_clock_change(sample_folder, tmp_path):
    """From 7 to 27 October. A single car is its own cluster, without any error."""
    write_pickle({"DE": prices_of(2019)}, tmp_path / "prices")
    costs = {"wear_eur_per_mwh": 0, "grid_fee_eur_per_mwh": 0}
    settings = {"vehicles": {}, "costs": costs, "cars": 1, "weeks": 3, "clusters": [1], "seed": 1}
    measure_period(sample_folder, tmp_path / "prices", "autumn", settings, tmp_path / "part")
    rows = read_pickle(tmp_path / "part").query("representation == 'clustered_1'")
    assert list(rows.hours) == [168 * 3] * 2
    assert list(rows.saving_error) == pytest.approx([0, 0], abs=1e-6)
