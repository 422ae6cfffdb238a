import geopandas as gpd
import pandas as pd
import pytest
import shapely

from pypsa_v2g.regions.indicators import region_shares, region_table, with_indicators
from pypsa_v2g.regions.levels import all_levels

REGIONS = gpd.GeoDataFrame(
    {"nuts_id": ["XA111", "XA112"], "name": ["city", "farms"], "zone": "XA"},
    geometry=[shapely.box(0, 0, 1, 1), shapely.box(1, 0, 2, 1)],
    crs=4326,
)
WEIGHTS = pd.DataFrame({"nuts_id": ["XA112", "XA111"], "load": [1, 3], "cars": [1, 1], "solar": [5, 0]})
FLEET = pd.DataFrame({"zone": "XA", "strategy": ["unmanaged", "smart", "bidirectional"], "cars": [10, 0, 30]})


def test_indicators_by_hand_and_recomputed_for_parents():
    shapes = all_levels(REGIONS, pd.DataFrame({"zone": ["XA"], "name": ["Land"]}))
    shares = region_shares(REGIONS, WEIGHTS, shapes.nuts_id)
    tables = []
    for scenario, cars_mw in (("ref", [0, 20]), ("bcm", [60, -20])):
        power_mw = {("XA", "demand"): [-100, -100], ("XA", "solar"): [200, 0], ("XA", "cars"): [-mw for mw in cars_mw]}
        tables.append(region_table(shares, pd.DataFrame(power_mw), FLEET, 1).assign(scenario=scenario, year=2030))
    table = with_indicators(pd.concat(tables, ignore_index=True), "ref").query("scenario == 'bcm'").set_index("nuts_id")
    changes = table[["peak_load_change_mw", "surplus_change_mw", "grid_sizing_change_mw"]]
    # Residual loads, ref and bcm: the city 75, 85 and 105, 65; the farms -175, 35 and -145, 15.
    assert list(changes.loc["XA111"]) == pytest.approx([20, -10, 20])
    assert list(changes.loc["XA112"]) == pytest.approx([-20, -30, -30])
    # Together -100, 120 and -40, 80, which is not the sum of the two regions' indicators.
    for parent in ("XA11", "XA1", "XA"):
        assert list(changes.loc[parent]) == pytest.approx([-40, -60, -40])
    assert list(table.loc["XA", ["demand_mwh", "solar_mwh", "electric_cars"]]) == pytest.approx([200, 200, 40])
    assert shapes.set_index("nuts_id").name["XA"] == "Land"
