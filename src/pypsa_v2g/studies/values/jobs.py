"""This module holds the job that sets a bidirectional car's three values side by side."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pypsa_v2g.config import Scenario
from pypsa_v2g.config.purchase import PurchaseConfig
from pypsa_v2g.errors import InputError
from pypsa_v2g.inputs.areas import split_countries, unknown_zones
from pypsa_v2g.inputs.prices.supply import Prices, load_zone_prices
from pypsa_v2g.inputs.store import Inputs
from pypsa_v2g.jobs.memory import require_memory_for_cars
from pypsa_v2g.jobs.next_car import PARTS, next_car_column
from pypsa_v2g.market.cars import yearly_cost_eur_per_car
from pypsa_v2g.market.names import CARS
from pypsa_v2g.runtime.files import write_json
from pypsa_v2g.runtime.tables import read_table, write_table
from pypsa_v2g.studies.values.config import ValuesConfig
from pypsa_v2g.studies.values.model import MIN_SHARE, average_values, owner_values, redispatch_values
from pypsa_v2g.studies.values.purchase import pathway_purchases
from pypsa_v2g.vehicles.names import STRATEGIES
from pypsa_v2g.vehicles.trips import DayPlans

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Run:
    """A run is one scenario and year, with the file of its zones' prices."""

    results: Path
    name: str
    year: int
    scenario: Scenario
    prices_file: str

    def table(self, name: str) -> pd.DataFrame:
        rows = read_table(self.results / "tables" / f"{name}.csv")
        return rows[(rows.scenario == self.name) & (rows.year == self.year)]

    @cached_property
    def fleet(self) -> pd.DataFrame:
        rows = self.table("fleet")
        return rows[rows.strategy.isin(STRATEGIES)].set_index(["zone", "strategy"])

    @cached_property
    def prices(self) -> dict[str, Prices]:
        return load_zone_prices(self.prices_file)

    @cached_property
    def next_car(self) -> pd.DataFrame:
        """Return the parts of the next car's value by zone and strategy, as the mean of the regions by their cars."""
        regions = self.table("regions").query("level == 3").set_index("zone")
        # A zone without cars gets the plain mean.
        cars = regions.electric_cars + 1e-9
        weights = cars / cars.groupby("zone").transform("sum")
        means = {
            strategy: regions[[next_car_column(strategy, part) for part in PARTS]]
            .set_axis(PARTS, axis=1)
            .mul(weights, axis=0)
            .groupby("zone")
            .sum(min_count=1)
            for strategy in STRATEGIES
        }
        return pd.concat(means, names=["strategy"]).swaplevel().reindex(self.fleet.index)


def write_values(
    folder: Path,
    runs: Sequence[Mapping[str, Any]],
    reference: str,
    settings: Mapping[str, Any],
    targets: Sequence[Path],
    purchase: Mapping[str, Any],
) -> None:
    """Write the values, their cautions and the purchases. `runs` are all scenarios and years, with the reference."""
    inputs = Inputs(folder)
    config = ValuesConfig(**settings)
    names = inputs["zones"].set_index("zone").name
    named = [("values.levy_by_zone", zone, True) for zone in config.levy_by_zone]
    if problems := list(unknown_zones(named, inputs["zones"])):
        raise InputError(*problems)
    all_runs = [_Run(folder.parent, **{**run, "scenario": Scenario(**run["scenario"])}) for run in runs]
    references = {run.year: run for run in all_runs if run.name == reference}
    tables, cautions = [], []
    valued = [run for run in all_runs if run.name != reference] or all_runs
    for run in valued:
        logger.info("Valuing the cars of %s in %d.", run.name, run.year)
        notes: list[str] = []
        table = _side_by_side(run, references[run.year], min(references), notes).join(_owners(run, inputs, config))
        table.insert(0, "name", names)
        tables.append(_with_net_values(table).reset_index().assign(scenario=run.name, year=run.year))
        cautions += [f"{run.name}, {run.year}: {note}" for note in notes]
    for sentence in cautions:
        logger.warning(sentence)
    write_table(
        pd.concat(tables).set_index(["scenario", "year"]).reset_index().assign(data=inputs.about["data"]), targets[0], 4
    )
    write_json({"cautions": cautions}, targets[1])
    purchases = _purchases(valued, inputs, config, PurchaseConfig(**purchase))
    write_table(purchases.assign(data=inputs.about["data"]), targets[2], 4)


def _side_by_side(run: _Run, reference: _Run, first_year: int, notes: list[str]) -> pd.DataFrame:
    last = run.next_car.market
    fleet = run.fleet
    figures = {
        "bidirectional_cars": fleet.cars,
        "bidirectional_share": fleet.share,
        "extra_cost_eur": yearly_cost_eur_per_car(run.scenario, "bidirectional", run.year),
        "system_marginal_eur": last,
        "system_average_eur": _average(run, reference, first_year, last, notes),
        "redispatch_eur": _redispatch(run, notes),
        **{f"next_{part}_eur": run.next_car[part] for part in ("transmission", "distribution", "net")},
    }
    table = pd.DataFrame(figures)
    table.loc[fleet.share < MIN_SHARE, "redispatch_eur"] = np.nan
    table.loc[fleet.share - reference.fleet.share < MIN_SHARE, "system_average_eur"] = np.nan
    return table.xs("bidirectional", level="strategy")


def _average(run: _Run, reference: _Run, first_year: int, last: pd.Series, notes: list[str]) -> pd.Series | float:
    def system(scenario: Scenario) -> tuple[object, ...]:
        return scenario.vehicles, scenario.market, scenario.fleet.stock_factor

    if system(run.scenario) != system(reference.scenario) or (run.scenario.market.pathway and run.year > first_year):
        notes.append(
            f"No average system value, as more than the flexible cars differs from {reference.name}: other settings, "
            "or on a pathway the plants of earlier years."
        )
        return np.nan
    if run.scenario.distribution.steers or reference.scenario.distribution.steers:
        notes.append("No average system value, as the distribution grid steers the market beside its prices.")
        return np.nan
    summary = run.table("summary").iloc[0]
    added = run.fleet[["cars", "extra_cost_eur"]] - reference.fleet[["cars", "extra_cost_eur"]]
    net = pd.Series({"low": summary.saving_low_eur, "best": summary.saving_eur, "high": summary.saving_high_eur})
    first = reference.next_car.market
    average = average_values(first, last, added.cars, net + added.extra_cost_eur.sum())
    if average is None:
        notes.append(
            "No average system value, as the saving does not fit the prices. Lower solver.gap, and set "
            "market.investment_days to all."
        )
    return np.nan if average is None else average


def _redispatch(run: _Run, notes: list[str]) -> pd.Series | float:
    cases = run.table("redispatch").set_index("case")
    if not {"none", "ev"} <= set(cases.index):
        notes.append("No value in redispatch; it needs the redispatch.cases none and ev in this year.")
        return np.nan
    if cases.share_of_year["ev"] < 1:
        notes.append(
            f"The value in redispatch is scaled up from {cases.hours['ev']:,.0f} hours. Set redispatch.slices to all "
            "before you quote it."
        )
    moves = run.table("redispatch_zones").query("case == 'ev'")
    moves = moves[moves.technology == CARS].set_index("zone")
    saving = (cases.cost_eur["none"] - cases.cost_eur["ev"]) / cases.share_of_year["ev"]
    return redispatch_values(saving, moves.up_mwh + moves.down_mwh, run.fleet)


def _owners(run: _Run, inputs: Inputs, config: ValuesConfig) -> pd.DataFrame:
    car = run.scenario.vehicles.model_copy(update={"profiles": config.cars})
    if not car.files:
        require_memory_for_cars(config.cars, 8760, "values.cars")
    plans = DayPlans.draw(inputs, car.seed)
    countries = split_countries(inputs["zones"])
    values = {}
    for zone, prices in run.prices.items():
        national_eur_per_mwh = config.levy_by_zone.get(countries[zone], config.levy_eur_per_mwh)
        levy_eur_per_mwh = config.levy_by_zone.get(zone, national_eur_per_mwh)
        values[zone] = owner_values(prices, car, plans, levy_eur_per_mwh, run.scenario.fleet)
    return pd.DataFrame(values).T


def _purchases(runs: Sequence[_Run], inputs: Inputs, config: ValuesConfig, purchase: PurchaseConfig) -> pd.DataFrame:
    tables = {}
    for name in dict.fromkeys(run.name for run in runs):
        by_year = {run.year: run for run in runs if run.name == name}
        first = by_year[min(by_year)]
        car = first.scenario.vehicles.model_copy(update={"profiles": config.cars})
        plans = DayPlans.draw(inputs, car.seed)
        cars = inputs.of_year("demand", first.year).set_index("zone").electric_cars[list(first.prices)]
        for zone in cars.sort_values(ascending=False, kind="stable").index:
            logger.info("Pricing a purchase in %s under %s.", zone, name)
            prices = {year: run.prices[zone] for year, run in by_year.items()}
            tables[name, zone] = pathway_purchases(prices, car, plans, purchase)
    return pd.concat(tables, names=["scenario", "zone", None]).reset_index(["scenario", "zone"])


def _with_net_values(table: pd.DataFrame) -> pd.DataFrame:
    """Add the net values, which count nothing twice."""
    return table.assign(
        society_net_eur=table.system_average_eur + table.redispatch_eur - table.extra_cost_eur,
        owner_net_eur=table.owner_eur - table.extra_cost_eur,
        owner_with_levy_net_eur=table.owner_with_levy_eur - table.extra_cost_eur,
    )
