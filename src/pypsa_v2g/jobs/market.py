"""These jobs need PyPSA: they solve the market, read its results and spread it over the grid."""

import json
import logging
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from math import inf
from pathlib import Path
from typing import Any

import pypsa
import xarray as xr

from pypsa_v2g.config import Config, Scenario
from pypsa_v2g.config.load import validate_config
from pypsa_v2g.congestion.adapter.schedules import UnitReader
from pypsa_v2g.congestion.next_car.cars import next_cars
from pypsa_v2g.congestion.next_car.response import MarketResponse
from pypsa_v2g.congestion.next_car.zonal import zonal_values
from pypsa_v2g.congestion.results import grid_tables
from pypsa_v2g.congestion.spread import grid_network, spread_market
from pypsa_v2g.distribution.low_voltage import LowVoltage
from pypsa_v2g.distribution.peaks import add_peak_costs, write_distribution
from pypsa_v2g.errors import InputError
from pypsa_v2g.grid.reduce import reduce_grid
from pypsa_v2g.inputs.areas import NamedZone, unknown_zones
from pypsa_v2g.inputs.store import Inputs
from pypsa_v2g.jobs.memory import market_mb
from pypsa_v2g.market.balances import zonal_power_mw
from pypsa_v2g.market.data import MarketData
from pypsa_v2g.market.fit import check_scenarios
from pypsa_v2g.market.pathway import Vintage, Vintages
from pypsa_v2g.market.results import market_tables
from pypsa_v2g.market.run import solve_market
from pypsa_v2g.market.views import keep_electricity, make_hourly
from pypsa_v2g.regions.ties import available_power_mw, settle_ties
from pypsa_v2g.runtime.files import atomic_path, read_pickle, write_pickle
from pypsa_v2g.runtime.formats import FORMAT_VERSION, require_known_format
from pypsa_v2g.runtime.memory import require_memory
from pypsa_v2g.solvers.split.warm import WarmStart

logger = logging.getLogger(__name__)

Settings = Mapping[str, Any]


def check_fit(folder: Path, raw_config: Settings, named_zones: Sequence[NamedZone] = ()) -> None:
    """Raise an InputError unless every scenario, and each zone that is named, fits the input tables in `folder`."""
    config = validate_config(Config, {key: raw_config[key] for key in Config.model_fields if key in raw_config})
    inputs = Inputs(folder)
    check_scenarios(config.scenarios, inputs, config.years)
    if config.report.map_countries != "all":
        others = set(config.report.map_countries) - set(inputs["region_weights"].nuts_id.str[:2])
        named_zones = [*named_zones, *(("report.map_countries", name, False) for name in sorted(others))]
    if problems := list(unknown_zones(named_zones, inputs["zones"])):
        raise InputError(*(f"config: {problem}" for problem in problems))


def run_market(
    folder: Path,
    vehicles: Path,
    settings: Settings,
    name: str,
    year: int,
    threads: int,
    target: Path,
    earlier: Path | None = None,
    warm: WarmStart | None = None,
) -> None:
    """Solve one year's market. Under myopic foresight, `earlier` is the solved network of the year before.

    The search starts from `warm` and leaves its end there. Without it, a pathway hands that on in files.
    """
    inputs = Inputs(folder)
    scenario = Scenario(**settings)
    built = None if earlier is None else _read_vintages(earlier)
    data = MarketData.gather(inputs, read_pickle(vehicles)["profiles"], scenario, year, built)
    _require_memory(data, scenario)
    if hands_on := warm is None and scenario.market.pathway:
        warm = WarmStart() if earlier is None else _read_warm_start(earlier)
    low_voltage = LowVoltage.gather(inputs, data, scenario, year)
    steering = partial(add_peak_costs, grid=low_voltage) if low_voltage and scenario.distribution.steers else None
    n = solve_market(data, scenario, year, threads, warm, steering)
    if low_voltage:
        write_distribution(n, low_voltage)
    if hands_on:
        write_pickle(warm, _warm_start_file(target))
    _write_network(n, "market", name, year, inputs, target)


def _require_memory(data: MarketData, scenario: Scenario) -> None:
    car = scenario.vehicles
    zones = len(data.zones)
    hours = len(data.load_mw)
    remedy = "Raise market.step_hours (with investment_days: all), or list fewer market.carriers or inputs.countries"
    if car.representation in ("clustered", "discrete"):
        # A user's file may hold fewer cars than there are groups.
        groups = sum(name.endswith(" share") for name in data.car_profiles[data.zones.index[0]])
        scenario = scenario.model_copy(update={"vehicles": car.model_copy(update={"groups": groups})})
        remedy += ", or lower vehicles.groups"
    what = f"The market of {zones:,} zones over {hours // scenario.market.step_hours:,} steps"
    require_memory(market_mb(scenario, hours, zones, len(data.units)), what, remedy)


def _read_warm_start(network: Path) -> WarmStart:
    """Return the warm start that a network's solve left. It only saves time, so no rule waits for its file."""
    file = _warm_start_file(network)
    with suppress(FileNotFoundError, InputError):
        return read_pickle(file)
    logger.warning(
        "%s is missing or unreadable, so the search starts afresh. It may end elsewhere within solver.gap; "
        "--forcerun solve_market gives the tables of an undisturbed run.",
        file,
    )
    return WarmStart()


def _warm_start_file(network: Path) -> Path:
    return network.parents[1] / "work" / f"search_{network.stem}.pickle"


def _read_vintages(network: Path) -> Vintages:
    with xr.open_dataset(network) as stored:
        meta = json.loads(stored.attrs["meta"])
    require_known_format(meta, network)
    return Vintages(tuple(Vintage(**vintage) for vintage in meta["vintages"]))


def _read_network(network: Path) -> pypsa.Network:
    n = pypsa.Network(network)
    require_known_format(n.meta, network)
    return n


def read_market(
    network: Path,
    target: Path,
    settles_ties: bool = False,
    vehicles: Path | None = None,
    settings: Settings | None = None,
) -> None:
    """Write a market's tables. With its `vehicles` and `settings`, they include the value of the next car."""
    n = _read_network(network)
    make_hourly(n)
    power_mw = zonal_power_mw(n)
    settled_mw = settle_ties(n, power_mw) if settles_ties else power_mw
    series = {"power_mw": power_mw, "settled_mw": settled_mw, "available_mw": available_power_mw(n)}
    tables = market_tables(n, power_mw)
    if vehicles is not None and settings is not None:
        tables["next_car_zones"] = zonal_values(n, read_pickle(vehicles)["profiles"], Scenario(**settings))
    write_pickle({"tables": tables, **series}, target)


def build_nodal_market(
    folder: Path,
    network: Path,
    settings: Settings,
    grid_file: Path,
    nodal_file: Path,
    tables_file: Path,
    vehicles: Path | None = None,
) -> None:
    """Reduce the grid, and place the solved market's schedules on its nodes. `vehicles` add the next car."""
    inputs = Inputs(folder)
    scenario = Scenario(**settings)
    market = _read_network(network)
    name = market.meta["scenario"]
    year = market.meta["year"]
    make_hourly(market)
    redispatch = scenario.redispatch
    keep_electricity(market, redispatch.flexible, (redispatch.backup_eur_per_mwh or inf) / 2)
    grid = reduce_grid(inputs["buses"], inputs["lines"], inputs["links"], year, scenario.grid.nodes)
    nodal = spread_market(market, grid, inputs, scenario)
    if vehicles is not None:
        cars = next_cars(market, read_pickle(vehicles)["profiles"], scenario)
        nodal = replace(nodal, next_cars=cars, response=MarketResponse.of(UnitReader(market, market).schedules()))
    _write_network(grid_network(grid, scenario.grid.usable_share), "grid", name, year, inputs, grid_file)
    write_pickle(nodal, nodal_file, mapped=True)
    write_pickle(grid_tables(nodal), tables_file)


def _write_network(n: pypsa.Network, what: str, scenario: str, year: int, inputs: Inputs, target: Path) -> None:
    data = inputs.about["data"]
    n.name = f"{what} {scenario} {year} ({data} data)"
    n.meta |= {"scenario": scenario, "year": year, "data": data, "format_version": FORMAT_VERSION}
    with atomic_path(target) as path:
        n.export_to_netcdf(path)
