import numpy as np
import pandas as pd
import pytest

from pypsa_v2g.config import VehiclesConfig
from pypsa_v2g.config.market import FleetConfig
from pypsa_v2g.config.purchase import PurchaseConfig
from pypsa_v2g.inputs.prices.supply import Prices
from pypsa_v2g.market.finance import annuity
from pypsa_v2g.readers.steps import local_year
from pypsa_v2g.studies.values.model import average_values, owner_values, redispatch_values
from pypsa_v2g.studies.values.purchase import pathway_purchases
from pypsa_v2g.vehicles.trips import DayPlans
from testkit.workflow import succeed

NO_SENSITIVITIES = ["levy_eur_per_mwh", "min_spread_eur_per_mwh", "forecast_days", "departure_level", "safety_level"]
CONFIG = {
    "vehicles": {"profiles": 50},
    "market": {"step_hours": 4},
    "grid": {"line_limit": 0.3},
    "redispatch": {"cases": ["none", "ev"], "slices": 1, "slice_hours": 24},
    "values": {"cars": 3},
    "arbitrage": {
        "prices": {"scenario": "bcm", "zone": "XB", "year": 2030},
        "commuters": {"cars": 1},
        "others": {"cars": 1},
        "sensitivities": {key: [] for key in (*NO_SENSITIVITIES, "chargers", "plug_in_share")},
    },
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("values")
    succeed(folder, CONFIG, "values", "arbitrage", cores=1)
    return folder / "results" / "sample"


def test_the_last_car_that_the_market_chooses_just_pays_for_itself(results):
    """The value of its schedule at the LP's prices must agree with the LP's own choice."""
    values = pd.read_csv(results / "tables" / "values.csv")
    free = values[values.bidirectional_share.between(0.01, 0.45)]
    assert len(free)
    assert list(free.system_marginal_eur) == pytest.approx([2190 * annuity(0.035, 15)] * len(free), rel=0.03)
    assert (free.system_average_eur > free.system_marginal_eur).all()
    assert (values.owner_eur >= values[["owner_smart_eur", "owner_with_levy_eur"]].max(axis=1) - 1e-3).all()
    assert "Synthetic" in (results / "report" / "values.html").read_text()


def test_a_zones_next_car_is_that_of_its_regions(results):
    values = pd.read_csv(results / "tables" / "values.csv").set_index("zone")
    regions = pd.read_csv(results / "tables" / "regions.csv").query("scenario == 'bcm'")
    assert regions.filter(like="next_").notna().all(axis=None)
    assert regions.query("level == 3").groupby("zone").next_bidirectional_transmission_eur.std().max() > 1
    countries = regions.query("level == 0").set_index("nuts_id").loc[values.index]
    assert list(values.next_net_eur) == pytest.approx(list(countries.next_bidirectional_net_eur), abs=1e-3)
    parts = values.eval("system_marginal_eur + next_transmission_eur + next_distribution_eur - extra_cost_eur")
    assert list(values.next_net_eur) == pytest.approx(list(parts), abs=1e-3)


def test_arbitrage_runs_on_the_prices_of_the_market_model(results):
    table = pd.read_csv(results / "tables" / "arbitrage.csv").query("forecast == 'perfect'")
    revenue = table.pivot(index=["car", "pool"], columns="strategy", values="revenue_eur")
    assert set(table.market) == {"day_ahead"}
    assert ((revenue.bidirectional > revenue.smart) & (revenue.smart > 0)).all()
    assert set(pd.read_csv(results / "tables" / "arbitrage_zones.csv").zone) == {"XA", "XB", "XC", "XD"}


def test_a_saving_is_spread_between_the_first_and_the_last_car():
    first, last, cars = pd.Series([300, 200]), pd.Series([100, 100]), pd.Series([10, 20])
    saving = pd.Series({"low": 5000, "best": 5000, "high": 5000})
    assert list(average_values(first, last, cars, saving)) == [200, 150]
    assert average_values(first, last, cars, 2 * saving) is None


def test_the_saving_in_redispatch_is_shared_out_in_full():
    index = pd.MultiIndex.from_product([["XA", "XB"], ["smart", "bidirectional"]], names=["zone", "strategy"])
    fleet = pd.DataFrame({"cars": [10, 10, 5, 5], "charged_mwh": [1, 2, 1, 1], "discharged_mwh": [0, 1, 0, 0]}, index)
    per_car = redispatch_values(800, pd.Series({"XA": 1, "XB": 3}), fleet)
    assert list(per_car) == pytest.approx([5, 15, 60, 60])


@pytest.fixture(scope="module")
def parked_trader(tmp_path_factory, sample_inputs):
    """The car can sell 10 kWh at 10:00 for 110 EUR/MWh, and at 18:00 for 25. It buys them back for 10 EUR/MWh."""
    hours = local_year(2019, "UTC", 60)
    hourly = pd.Series(np.select([hours.hour == 10, hours.hour == 18], [110.0, 25.0], 10.0), hours)
    trips = tmp_path_factory.mktemp("parked") / "trips.csv"
    rows = (f"{day} 02:00,{day} 02:15,0\n" for day in ("2019-01-01", "2019-12-31"))
    trips.write_text("departure,arrival,distance_km\n" + "".join(rows))
    car = VehiclesConfig(trips_file=str(trips), charger_kw=10, charge_efficiency=0.8, discharge_efficiency=1)
    return Prices(hourly, "day_ahead", "DE", "DE", "UTC", 2019, "own", False, ""), car, DayPlans.draw(sample_inputs, 1)


# A MWh that is sold takes 1.25 MWh to buy, so the two trades earn 97.5 and 12.5 EUR/MWh, on 3.65 MWh a year each.
@pytest.mark.parametrize(
    ("wear", "fee", "levy", "margin", "margin_with_levy"),
    [(0, 0, 0, 110, 110), (5, 0, 4, 100, 90), (19, 0, 20, 78.5, 53.5), (19, 8, 20, 68.5, 53.5), (100, 0, 0, 0, 0)],
)
def test_the_owner_pays_the_fleets_wear_and_fee_and_skips_trades_that_earn_less(
    parked_trader, wear, fee, levy, margin, margin_with_levy
):
    values = owner_values(*parked_trader, levy, FleetConfig(wear_eur_per_mwh=wear, grid_fee_eur_per_mwh=fee))
    assert values["owner_eur"] == pytest.approx(3.65 * margin, abs=1)
    assert values["owner_with_levy_eur"] == pytest.approx(3.65 * margin_with_levy, abs=1)


def test_the_buyer_pays_for_wear_once(parked_trader):
    prices, car, plans = parked_trader
    bought = pathway_purchases({2030: prices}, car, plans, PurchaseConfig(wear_eur_per_mwh=19)).iloc[0]
    assert [bought.revenue_eur, bought.after_wear_eur] == pytest.approx([3.65 * 110, 3.65 * 78.5], abs=1)


def test_the_buyer_earns_what_the_owner_does_and_less_after_wear(results):
    owners = pd.read_csv(results / "tables" / "values.csv").set_index("zone").owner_eur
    bought = pd.read_csv(results / "tables" / "values_purchase.csv")
    assert set(bought.bought_in) == {2030, 2035, 2040}
    assert list(bought.revenue_eur) == pytest.approx(list(owners[bought.zone]))
    assert (bought.npv_eur < bought.npv_without_wear_eur).all()
    traded = pd.read_csv(results / "tables" / "arbitrage_purchase.csv").groupby("bought_in").revenue_eur.mean()
    assert traded[2020] < traded[2025] < traded[2030] == traded[2040]
