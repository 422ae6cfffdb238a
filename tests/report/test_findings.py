"""What the atlas says of the parts of a saving, of CO2, and of zones that are not countries."""

import matplotlib
import numpy as np
import pytest

from pypsa_v2g.market.names import COST_PARTS
from pypsa_v2g.report.findings import findings, key_figures, other_scenarios
from pypsa_v2g.report.maps import Maps, country_codes
from pypsa_v2g.report.results import COST_LABELS, Results
from pypsa_v2g.report.style import RC
from testkit.report_results import stored_results, with_grid_values


@pytest.fixture
def results(tmp_path):
    return Results(stored_results(tmp_path), "ref", 100)


def said(results, **columns):
    results.tables["summary"] = results.tables["summary"].assign(**columns)
    return " ".join(findings(results, "bcm", 2030))


def test_a_saving_is_split_and_given_without_bids(results):
    assert tuple(COST_LABELS) == COST_PARTS
    assert "It spends" not in said(results)
    parts = dict.fromkeys(COST_LABELS, 0.0) | {"fuel": 9e8, "starts": 1e3, "car_equipment": -4e8, "bids": 2e8}
    text = said(results, **{f"{part}_saving_eur": eur for part, eur in parts.items()}, saving_without_bids_eur=5e8)
    assert (
        "It spends 900 million EUR less on fuel, 200 million EUR less on bids beyond cost and 400 million EUR more on "
        "the cars' equipment. Without the bids it saves 500 million EUR."
    ) in text


def test_a_given_co2_price_is_told_from_that_of_a_cap(results):
    assert "Under the cap of 2.00 Mt, CO2 is worth 113 EUR/t." in said(results, co2_cap_t=2e6, co2_price_eur_per_t=113)
    assert "CO2 has no cap, and the given price of 113 EUR/t. The system's cost includes 1.00 billion EUR" in said(
        results, co2_cap_t=np.nan, co2_cost_eur=1e9
    )
    assert "CO2 has no cap and no price." in said(results, co2_price_eur_per_t=0, co2_cost_eur=0)


def test_the_findings_lead_with_the_cars_own_power_and_count_both_grids(tmp_path):
    results = Results(with_grid_values(stored_results(tmp_path)), "ref", 100)
    figures = [f"{figure.value} {figure.meaning}" for figure in key_figures(results, "bcm", 2030)]
    assert figures[2] == "1 region of 51 loads its grid less than in ref through the cars' own power; 2 load it more"
    assert figures[1] == "2.00 billion EUR lost a year if the distribution grid is counted too"
    texts = findings(results, "bcm", 2030)
    assert texts[0].startswith("The cars' own power relieves 1 of 51 NUTS-3 regions and burdens 2,")
    assert "With that grid, bcm costs a further 2.00 billion EUR." in " ".join(texts)
    assert (
        "One more smart car is worth on average 70 EUR in the market and -20 EUR in distribution, against 60 EUR a "
        "year for its equipment. That pays in 0 of 51 regions"
    ) in " ".join(texts)
    assert other_scenarios(results, "ref", 2030).endswith("counted too, it costs a further 2.00 billion EUR.")
    assert other_scenarios(results, "bcm", 2030) == ""


def test_a_zone_that_reaches_into_another_country_is_outlined_and_mapped_as_a_zone(results):
    regions = results.tables["regions"]
    regions.loc[regions.nuts_id == "XB111", "zone"] = "XA"
    assert list(results.inner_zones.index) == ["XA", "XB"]
    assert country_codes(results, ["XA"]) == ["XA"]
    with matplotlib.rc_context(RC):
        assert "by market zone" in Maps(results).car_shares("bcm", 2030).texts[0].get_text().replace("\n", " ")
