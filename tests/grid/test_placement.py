"""Placing demand and plants on nodes: hand cases, and properties on seeded random zones."""

import logging

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from shapely import box

from pypsa_v2g.errors import InputError
from pypsa_v2g.grid.placement import place
from pypsa_v2g.grid.reduce import Grid

PLANT_COLUMNS = ["zone", "technology", "lon", "lat", "capacity_mw"]


def star(spokes, junctions=()):
    """Nodes of zone A as name: (lon, rating), each with one line to a hub in zone B."""
    nodes = pd.DataFrame(
        [("A", lon, 0.0, int(name not in junctions)) for name, (lon, _) in spokes.items()] + [("B", 1.0, 0.6, 1)],
        index=[*spokes, "hub"],
        columns=["zone", "lon", "lat", "substation"],
    )
    lines = pd.DataFrame({"bus0": list(spokes), "bus1": "hub", "rating_mw": [mw for _, mw in spokes.values()]})
    return Grid(nodes, lines, lines.iloc[:0], nodes.index.to_series())


def run(grid, capacity=(), plants=(), peak_mw=100.0, line_limit=1.0, **weights):
    """Zone A has a western region up to 2 degrees east and an eastern one beyond; zone B lies north of them."""
    shapes = [box(-1, -0.5, 2, 0.5), box(2, -0.5, 9, 0.5), box(-1, 0.5, 9, 2)]
    regions = gpd.GeoDataFrame({"nuts_id": ["AWEST", "AEAST", "BNORD"], "zone": list("AAB")}, geometry=shapes, crs=4326)
    weights = {"load": (1, 1), "cars": (1, 1)} | weights
    table = pd.DataFrame({"nuts_id": regions.nuts_id, **{item: [*values, 1] for item, values in weights.items()}})
    capacity = dict(capacity)
    index = pd.MultiIndex.from_product([["A"], list(capacity)])
    return place(
        grid,
        regions,
        table,
        pd.DataFrame([("A", name, lon, 0.0, mw) for name, lon, mw in plants], columns=PLANT_COLUMNS),
        pd.Series(list(capacity.values()), index, dtype=float),
        pd.Series({"A": peak_mw, "B": 1.0}),
        line_limit,
    )


def shares(placement, item):
    table = placement.shares
    return table[(table.item == item) & (table.node != "hub")].set_index("node").share.to_dict()


THREE = {"a": (0, 1000), "b": (1, 3000), "c": (5, 2000)}


def test_a_region_goes_to_its_substations_by_their_ratings():
    placement = run(star(THREE), load=(4, 1), cars=(0, 1))
    assert shares(placement, "load") == pytest.approx({"a": 0.2, "b": 0.6, "c": 0.2})
    assert shares(placement, "cars") == {"c": 1}


def test_a_region_without_a_substation_uses_the_nearest_of_its_zone():
    placement = run(star(THREE, junctions="c"))
    assert shares(placement, "load") == pytest.approx({"a": 0.125, "b": 0.875})
    assert placement.node_regions.set_index(["node", "nuts_id"]).share.to_dict() == pytest.approx(
        {("a", "AWEST"): 1, ("b", "AWEST"): 3 / 7, ("b", "AEAST"): 4 / 7, ("c", "AEAST"): 1, ("hub", "BNORD"): 1}
    )


def test_weights_come_before_sites_and_sites_before_load(caplog):
    caplog.set_level(logging.INFO)
    plants = [("solar", 0, 9), ("coal", 0.1, 1), ("coal", 4, 3)]
    placement = run(star(THREE), {"solar": 500, "coal": 500, "battery": 500}, plants, solar=(0, 1))
    assert shares(placement, "solar") == {"c": 1}
    assert shares(placement, "coal") == pytest.approx({"a": 0.25, "c": 0.75})
    assert shares(placement, "battery") == pytest.approx(shares(placement, "load"))
    assert "A battery" in caplog.text


def test_chp_and_hydrogen_turbines_stand_at_gas_sites_unless_they_have_their_own():
    placement = run(star(THREE), {"chp": 500, "hydrogen_turbine": 500}, [("ccgt", 5, 1), ("chp", 0, 1)])
    assert shares(placement, "hydrogen_turbine") == {"c": 1}
    assert shares(placement, "chp") == {"a": 1}


def test_plants_share_a_nodes_lines_and_the_excess_goes_to_the_nearest():
    placement = run(star(THREE), {"nuclear": 1500, "coal": 500}, [("nuclear", 0, 1), ("coal", 0, 1)], line_limit=0.5)
    assert shares(placement, "nuclear") == pytest.approx({"a": 0.25, "b": 0.75})
    assert shares(placement, "coal") == pytest.approx({"a": 0.25, "b": 0.75})


def test_load_beyond_the_lines_moves_and_takes_its_cars_along():
    placement = run(star(THREE), peak_mw=4000, load=(0, 1), cars=(0, 1))
    assert shares(placement, "load") == pytest.approx({"b": 0.5, "c": 0.5})
    assert shares(placement, "cars") == pytest.approx({"b": 0.5, "c": 0.5})


def test_neighbours_behind_one_line_share_its_rating():
    grid = star({"a": (0, 1000), "beach": (0.2, 5000), "c": (5, 9000)})
    grid.lines.loc[1, "bus1"] = "a"
    placement = run(grid, {"offwind": 4000}, [("offwind", 0.3, 1)])
    assert shares(placement, "offwind") == pytest.approx({"beach": 0.25, "c": 0.75})


def test_capacity_that_fits_nowhere_is_kept_and_reported(caplog):
    placement = run(star(THREE), {"coal": 12_000}, [("coal", 0, 1)])
    assert shares(placement, "coal") == pytest.approx({"a": 1 / 6, "b": 1 / 2, "c": 1 / 3})
    assert "6000 MW" in caplog.text


def test_a_crumb_joins_its_neighbour():
    placement = run(star(THREE), {"coal": 1000}, [("coal", 0, 1), ("coal", 1, 49), ("coal", 5, 50)])
    assert shares(placement, "coal") == pytest.approx({"b": 0.5, "c": 0.5})


def test_a_grid_without_lines_takes_all_as_it_comes():
    grid = star(THREE)
    grid = Grid(grid.nodes, grid.links, grid.links, grid.node_of_bus)
    assert shares(run(grid, {"coal": 900}, [("coal", 5, 1)]), "coal") == {"c": 1}


@pytest.mark.parametrize(
    ("junctions", "arguments", "message"),
    [
        ("abc", {}, "Zone A has no substation"),
        ("", {"load": (0, 0)}, "Zone A has no region"),
        ("", {"peak_mw": np.nan}, "Zone A has no peak load"),
        ("", {"capacity": {"coal": np.inf}}, "Zone A has a capacity"),
        ("", {"line_limit": 0}, "line_limit is 0"),
    ],
)
def test_bad_input_is_named(junctions, arguments, message):
    with pytest.raises(InputError, match=message):
        run(star(THREE, junctions), **arguments)


@pytest.mark.parametrize("seed", range(8))
def test_totals_are_kept_and_no_node_is_overfilled(seed):
    random = np.random.default_rng(seed)
    spokes = {f"n{i}": (random.uniform(-1, 9), random.choice([500.0, 1700, 3400])) for i in range(25)}
    limit_mw = 0.7 * pd.Series({name: mw for name, (_, mw) in spokes.items()}).drop("n0")
    total_mw = limit_mw.sum()
    capacity = {"coal": 0.4 * total_mw, "nuclear": 0.5 * total_mw, "onwind": 0.9 * total_mw, "oil": 0}
    plants = [(name, random.uniform(-1, 9), random.uniform(1, 99)) for name in ["coal", "nuclear", "oil"] * 3]
    placement = run(star(spokes, ["n0"]), capacity, plants, 0.8 * total_mw, 0.7, load=random.random(2), onwind=(1, 0))

    table = pd.DataFrame({item: shares(placement, item) for item in ["load", "cars", *capacity]}).fillna(0)
    assert table.sum().to_numpy() == pytest.approx(1)
    assert "n0" not in table.index
    mw = table * pd.Series(capacity | {"load": 0.8 * total_mw})
    for used_mw in (mw.load, mw.onwind, mw.coal + mw.nuclear):
        assert (used_mw <= limit_mw[used_mw.index] + 1e-3).all()
    assert placement.node_regions.groupby("node").share.sum().tolist() == pytest.approx([1] * 26)
