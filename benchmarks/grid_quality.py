"""Judge the grid of an input folder: border capacity, the error of the reduction, and backup in single hours.

python benchmarks/grid_quality.py results/europe/inputs --year 2030 --nodes 1500
"""

import argparse
import logging
import time

import numpy as np
import pandas as pd
import pypsa

from pypsa_v2g.grid.placement import place
from pypsa_v2g.grid.reduce import REFERENCE_KV, reduce_grid
from pypsa_v2g.inputs.store import Inputs

LINE_LIMIT = 0.7
BACKUP_EUR_PER_MWH = 1000
CO2_EUR_PER_T = 100
# Single hours have no storage balance, so stored energy gets a price.
STORED_EUR_PER_MWH = {"reservoir": 60, "storage": 150}
WEATHER = ("solar", "onwind", "offwind")
RANDOM_HOURS = 48


def network(grid, snapshots):
    n = pypsa.Network(snapshots=snapshots)
    lines, links = grid.lines, grid.links
    n.add("Bus", grid.nodes.index, v_nom=REFERENCE_KV)
    n.add("Line", lines.index, bus0=lines.bus0, bus1=lines.bus1, x=lines.x_ohm, s_nom=LINE_LIMIT * lines.rating_mw)
    n.add("Link", links.index, bus0=links.bus0, bus1=links.bus1, p_nom=links.rating_mw, p_min_pu=-1)
    return n


def by_pair(values, first, second, signed=False):
    """Sum the rows by the unordered pair of places that each joins."""
    first, second = np.asarray(first), np.asarray(second)
    sign = np.where(signed & (first > second), -1, 1)
    pair = np.where(first < second, first + "~" + second, second + "~" + first)
    return values.mul(sign, axis=0)[first != second].groupby(pair[first != second]).sum()


def compare_with_ntc(full, ntc):
    branches = pd.concat([full.lines.assign(rating_mw=LINE_LIMIT * full.lines.rating_mw), full.links])
    usable = by_pair(branches.rating_mw, branches.bus0.map(full.nodes.zone), branches.bus1.map(full.nodes.zone))
    traded = ntc.capacity_mw.groupby(ntc[["from_zone", "to_zone"]].apply(lambda z: "~".join(sorted(z)), axis=1)).max()
    table = pd.DataFrame({"grid_mw": usable.reindex(traded.index, fill_value=0), "ntc_mw": traded})
    print(f"\n{len(table)} borders; those with less grid than NTC:\n{table[table.grid_mw < table.ntc_mw].round()}")


def nodal_hours(grid, inputs, year, load, capacity, hours):
    """The cheapest dispatch of each hour by itself, with backup at every node."""
    placement = place(grid, inputs["regions"], inputs["region_weights"], inputs["plants"], capacity, load.max())
    shares = placement.shares.assign(zone=placement.shares.node.map(grid.nodes.zone))
    demand = shares[shares.item == "load"].set_index("node")
    units = shares[~shares.item.isin(["load", "cars"])]
    technology = inputs.of_year("technologies", year).set_index("technology").loc[units.item]
    fuel = (technology.fuel_eur_per_mwh + CO2_EUR_PER_T * technology.co2_t_per_mwh) / technology.efficiency
    cost = technology.kind.map(STORED_EUR_PER_MWH).fillna(technology.variable_eur_per_mwh + fuel)
    names = pd.Index(units.node + " " + units.item)
    available = inputs["capacity_factors"].loc[hours].reindex(columns=units.zone + ":" + units.item)
    available = available.set_axis(names, axis=1).fillna(technology.availability.set_axis(names))

    n = network(grid, hours)
    p_set = (load.loc[hours, demand.zone] * demand.share.to_numpy()).set_axis(demand.index, axis=1)
    n.add("Load", demand.index, bus=demand.index, p_set=p_set)
    p_nom = units.share.to_numpy() * capacity[list(zip(units.zone, units.item, strict=True))].to_numpy()
    n.add(
        "Generator",
        names,
        bus=units.node.to_numpy(),
        carrier=units.item.to_numpy(),
        p_nom=p_nom,
        p_max_pu=available,
        marginal_cost=cost.to_numpy(),
    )
    n.add(
        "Generator",
        grid.nodes.index,
        bus=grid.nodes.index,
        carrier="backup",
        p_nom=1e5,
        marginal_cost=BACKUP_EUR_PER_MWH,
    )
    for start in range(0, len(hours), 4):
        _, condition = n.optimize(
            hours[start : start + 4],
            log_to_console=False,
            progress=False,
            solver="ipm",
            threads=1,
            include_objective_constant=False,
        )
        if condition != "optimal":
            raise SystemExit(f"The hours from {hours[start]} ended as {condition}.")
    return n


def describe_hours(n, grid, named):
    units, output = n.generators, n.generators_t.p
    weather = units.index[units.carrier.isin(WEATHER)]
    offered = (n.get_switchable_as_dense("Generator", "p_max_pu") * units.p_nom)[weather].sum(axis=1)
    table = (
        pd.DataFrame(
            {
                "load_gw": n.loads_t.p_set.sum(axis=1),
                "backup_gw": output[grid.nodes.index].sum(axis=1),
                "wind_and_pv_gw": offered,
                "curtailed_gw": offered - output[weather].sum(axis=1),
            }
        )
        / 1e3
    )
    rows = {name: table.loc[hour] for name, hour in named.items()}
    rows["mean of random hours"] = table.drop(list(named.values())).mean()
    print(f"\n{pd.DataFrame(rows).T.round(3)}")
    backup = output[grid.nodes.index].max().round()
    print(f"\nMost backup in an hour:\n{grid.nodes.assign(backup_mw=backup).nlargest(8, 'backup_mw').round(1)}")


def line_flows(grid, injections):
    n = network(grid, injections.index)
    n.remove("Link", n.links.index)
    n.add("Generator", injections.columns, bus=injections.columns, p_set=injections)
    n.lpf()
    return n.lines_t.p0.T


def compare_flows(full, reduced, injections):
    """Spread the reduced grid's injections evenly over each node's substations and compare the power flows."""
    node = reduced.node_of_bus[full.nodes.index]
    weight = full.nodes.substation + 1e-9
    spread = injections[node].set_axis(node.index, axis=1) * (weight / weight.groupby(node).transform("sum"))
    exact, approximate = line_flows(full, spread), line_flows(reduced, injections)
    levels = {"borders": reduced.nodes.zone, "corridors": reduced.nodes.index.to_series()}
    for level, label in levels.items():
        true = by_pair(exact, full.lines.bus0.map(node).map(label), full.lines.bus1.map(node).map(label), True)
        ends = reduced.lines.bus0.map(label), reduced.lines.bus1.map(label)
        error = (by_pair(approximate, *ends, True) - true).abs()
        of_rating = error.div(by_pair(reduced.lines.rating_mw, *ends), axis=0).stack()
        print(
            f"{level}: mean flow {true.abs().stack().mean():.0f} MW, mean error {error.stack().mean():.0f} MW; "
            f"error in rating: mean {of_rating.mean():.1%}, 99th percentile {of_rating.quantile(0.99):.1%}, "
            f"most {of_rating.max():.0%}"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("inputs")
    parser.add_argument("--year", type=int, default=2030)
    parser.add_argument("--nodes", type=int, default=1500)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    inputs, year = Inputs(arguments.inputs), arguments.year
    tables = inputs["buses"], inputs["lines"], inputs["links"]
    full = reduce_grid(*tables, year, len(tables[0]))
    start = time.perf_counter()
    reduced = reduce_grid(*tables, year, arguments.nodes)
    print(f"{len(full.nodes)} buses and {len(full.lines)} lines become {len(reduced.nodes)} nodes and", end=" ")
    print(f"{len(reduced.lines)} corridors in {time.perf_counter() - start:.0f} s; {len(reduced.links)} links.")
    compare_with_ntc(full, inputs.of_year("ntc", year))

    load = inputs["load"] / inputs["load"].sum() * inputs.of_year("demand", year).set_index("zone").demand_twh * 1e6
    plants = inputs.of_year("technologies", year).query("output == 'electricity'").technology
    units = inputs.of_year("capacities", year)
    capacity = units[units.technology.isin(plants)].set_index(["zone", "technology"]).existing_mw
    offered = inputs["capacity_factors"] * capacity.set_axis(capacity.index.map(":".join))
    wind, solar = offered.filter(like="wind").sum(axis=1), offered.filter(like="solar").sum(axis=1)
    named = {
        "peak load": load.sum(axis=1).idxmax(),
        "windy night": wind[solar < 1].idxmax(),
        "sunny noon": solar.idxmax(),
    }
    hours = load.sample(RANDOM_HOURS, random_state=0).index.union(list(named.values()))
    n = nodal_hours(reduced, inputs, year, load, capacity, hours)
    print(f"\n{(n.generators.carrier != 'backup').sum()} pairs of node and technology")
    describe_hours(n, reduced, named)

    flow = n.lines_t.p0.T
    injections = flow.groupby(n.lines.bus0).sum().sub(flow.groupby(n.lines.bus1).sum(), fill_value=0)
    print("\nReduced against full grid, for the dispatch of these hours:")
    compare_flows(full, reduced, injections.reindex(reduced.nodes.index, fill_value=0.0).T)


if __name__ == "__main__":
    main()
