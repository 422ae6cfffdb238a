"""The jobs that need PyPSA: solving the market, and reading it for the grid."""

import json
from collections.abc import Mapping
from math import inf
from pathlib import Path
from typing import Any

import pypsa
import xarray as xr

from pypsa_v2g.config import Scenario, load_config
from pypsa_v2g.files import atomic_path, read_pickle, write_pickle
from pypsa_v2g.grid.reduce import reduce_grid
from pypsa_v2g.grid.results import grid_tables
from pypsa_v2g.grid.spread import grid_network, spread_market
from pypsa_v2g.inputs.schema import FORMAT_VERSION
from pypsa_v2g.inputs.store import Inputs
from pypsa_v2g.market.balances import zonal_power_mw
from pypsa_v2g.market.data import MarketData
from pypsa_v2g.market.fit import check_scenarios
from pypsa_v2g.market.pathway import Vintage, Vintages
from pypsa_v2g.market.results import market_tables
from pypsa_v2g.market.run import solve_market
from pypsa_v2g.market.views import keep_electricity, make_hourly
from pypsa_v2g.solvers.split.warm import WarmStart

Settings = Mapping[str, Any]


def check_fit(folder: Path, config: Settings) -> None:
    loaded = load_config(config)
    check_scenarios(loaded.scenarios, Inputs(folder), loaded.years)


def run_market(
    folder: Path,
    vehicles: Path,
    settings: Settings,
    name: str,
    year: int,
    threads: int,
    target: Path,
    earlier: Path | None = None,
) -> None:
    """`earlier` is the solved network of the year before, on a pathway."""
    inputs, scenario = Inputs(folder), Scenario(**settings)
    built = None if earlier is None else _read_vintages(earlier)
    data = MarketData.gather(inputs, read_pickle(vehicles)["profiles"], scenario, year, built)
    # The search's end only saves time, so no rule waits for it.
    start = None if earlier is None else _search_end_file(earlier)
    warm = read_pickle(start) if start is not None and start.exists() else WarmStart()
    n = solve_market(data, scenario, year, threads, warm if scenario.market.pathway else None)
    if scenario.market.pathway:
        write_pickle(warm, _search_end_file(target))
    _write_network(n, "market", name, year, inputs, target)


def _search_end_file(network: Path) -> Path:
    return network.parents[1] / "work" / f"search_{network.stem}.pickle"


def _read_vintages(network: Path) -> Vintages:
    with xr.open_dataset(network) as stored:
        return Vintages(tuple(Vintage(**own) for own in json.loads(stored.attrs["meta"])["vintages"]))


def read_market(network: Path, target: Path) -> None:
    n = pypsa.Network(network)
    make_hourly(n)
    power_mw = zonal_power_mw(n)
    write_pickle({"tables": market_tables(n, power_mw), "power_mw": power_mw}, target)


def build_nodal_market(
    folder: Path, network: Path, settings: Settings, grid_file: Path, nodal_file: Path, tables_file: Path
) -> None:
    inputs, scenario, market = Inputs(folder), Scenario(**settings), pypsa.Network(network)
    name, year = market.meta["scenario"], market.meta["year"]
    make_hourly(market)
    redispatch = scenario.redispatch
    keep_electricity(market, redispatch.flexible, (redispatch.backup_eur_per_mwh or inf) / 2)
    grid = reduce_grid(inputs["buses"], inputs["lines"], inputs["links"], year, scenario.grid.nodes)
    nodal = spread_market(market, grid, inputs, scenario)
    _write_network(grid_network(grid, scenario.grid.usable_share), "grid", name, year, inputs, grid_file)
    write_pickle(nodal, nodal_file)
    write_pickle(grid_tables(nodal), tables_file)


def _write_network(n: pypsa.Network, what: str, scenario: str, year: int, inputs: Inputs, target: Path) -> None:
    data = inputs.about["data"]
    n.name = f"{what} {scenario} {year} ({data} data)"
    n.meta |= {"scenario": scenario, "year": year, "data": data, "format_version": FORMAT_VERSION}
    with atomic_path(target) as path:
        n.export_to_netcdf(path)
