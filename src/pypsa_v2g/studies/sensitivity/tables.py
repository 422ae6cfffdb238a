"""These jobs gather each case's results, and set all cases side by side in the tables `sensitivity*.csv`."""

from pathlib import Path

import numpy as np
import pandas as pd
import pypsa

from pypsa_v2g.config import in_year
from pypsa_v2g.congestion.next_car.zonal import zonal_values
from pypsa_v2g.inputs.store import Inputs
from pypsa_v2g.jobs.tables import Tables, gather_tables
from pypsa_v2g.market.finance import annuity
from pypsa_v2g.market.views import make_hourly
from pypsa_v2g.regions.indicators import INDICATORS, NOISE_SHARE, classes_of
from pypsa_v2g.runtime.files import read_pickle, write_pickle
from pypsa_v2g.runtime.tables import write_table
from pypsa_v2g.studies.sensitivity.config import CENTRAL
from pypsa_v2g.studies.sensitivity.workflow import MARKET, NETWORK, Case, Plan, Solve, failure_in, slice_file

RUN = ["scenario", "year"]
ADOPTED_SHARE = 0.01
"""A country has bidirectional cars from this share on. Fewer can be what the solver's gap leaves of none."""
_FIGURES = ["saving_eur", "saving_low_eur", "saving_high_eur", "saving_with_distribution_eur", "smart_cars"]
_FIGURES += ["bidirectional_cars", "electric_cars", "regions_relieved", "regions_burdened", "redispatch_saving_eur"]
_FIGURES += ["system_cost_eur", "co2_t", "lost_load_mwh", "gap", "reference_gap", "seconds", "iterations"]
_CARS = ["electric_cars", "smart_cars", "bidirectional_cars"]
_WEATHER = ["weather_year", "cost_eur", "extra_cost_eur", "gaps_eur", "lost_load_mwh", "own_lost_load_mwh", "failure"]
_SIGNED = [indicator for indicator in INDICATORS if (indicator.is_change and indicator.absolute) or indicator.is_gain]


def gather_case(plan: Plan, target: str) -> None:
    """Write the few figures that are kept of a case. A scenario has none if it or the reference failed."""
    case = plan.case_of(target)
    config = case.config
    failures = {}
    for name in config.scenarios:
        folders = [folder for run, folder in (*case.markets.items(), *case.grids.items()) if run[0] == name]
        failures[name] = next(filter(None, map(failure_in, folders)), "")
    failures = {name: reason or failures[config.reference] for name, reason in failures.items()}
    runs = pd.DataFrame([(*run, failures[run[0]]) for run in case.markets], columns=[*RUN, "failure"])
    parts = {"runs": runs, "weather": _held_capacities(case)}
    if solved := [name for name, reason in failures.items() if not reason]:
        tables = _tables_of(case, solved)
        parts["runs"] = runs.merge(_figures(tables, config.reference), how="left")
        parts["countries"] = tables["countries"][[*RUN, "country", *_CARS]]
        if case.is_cost_case and len(solved) > 1:
            markets = {
                run: folder for run, folder in case.markets.items() if run[0] in set(solved) - {config.reference}
            }
            worth = {run: _next_car_worth_eur(plan.solves[folder], folder) for run, folder in markets.items()}
            worth_eur = pd.concat(worth, names=RUN).rename("next_car_worth_eur")
            parts["countries"] = parts["countries"].join(worth_eur, on=[*RUN, "country"])
        regions = tables["regions"].query("scenario != @config.reference")
        parts["regions"] = regions.filter([*RUN, "nuts_id", "level", *(indicator.column for indicator in _SIGNED)])
    write_pickle(parts, target)


def _tables_of(case: Case, scenarios: list[str]) -> Tables:
    markets, grids = (
        [(dict(zip(RUN, run, strict=True)), folder) for run, folder in folders.items() if run[0] in scenarios]
        for folders in (case.markets, case.grids)
    )
    config = case.config
    slices = [
        (labels | {"case": name}, slice_file(folder, name, start))
        for labels, folder in grids
        for name in config.scenarios[str(labels["scenario"])].redispatch.cases
        for start in config.scenarios[str(labels["scenario"])].redispatch.slice_starts(config.inputs.hours)
    ]
    files = {
        "vehicles": [],
        "markets": [(labels, f"{folder}/{MARKET}") for labels, folder in markets],
        "grids": [(labels, f"{folder}/{MARKET}") for labels, folder in grids],
        "slices": slices,
    }
    return gather_tables(Inputs(case.inputs), files, config.reference, config.regions.extreme_hours)[0]


def _figures(tables: Tables, reference: str) -> pd.DataFrame:
    figures = tables["summary"].set_index(RUN)
    solves = tables["solves"].query("stage == 'expansion'").set_index(RUN)[["gap", "seconds", "iterations"]]
    classes = classes_of(tables["regions"].query("level == 3").set_index(RUN).cars_grid_sizing_change_share)
    counts = pd.DataFrame({"regions_relieved": classes < 0, "regions_burdened": classes > 0}).groupby(RUN).sum()
    figures = figures.join([solves, counts]).join(solves.gap[reference].rename("reference_gap"), on="year")
    if "redispatch" in tables:
        # Cases may solve different hours, so only their yearly figures compare.
        yearly = tables["redispatch"].eval("cost_eur = cost_eur / share_of_year")
        cost_eur = yearly.pivot(index=RUN, columns="case", values="cost_eur").reindex(columns=["none", "ev"])
        figures["redispatch_saving_eur"] = cost_eur["none"] - cost_eur["ev"]
    return figures.filter(_FIGURES).reset_index()


def _next_car_worth_eur(solve: Solve, market: str) -> pd.Series:
    """Return the extra cost that the next bidirectional car would just pay back in each country's best zone."""
    n = pypsa.Network(Path(market, NETWORK))
    make_hourly(n)
    scenario = solve.scenario
    cars = zonal_values(n, read_pickle(solve.vehicles)["profiles"], scenario).query("strategy == 'bidirectional'")
    yearly_eur = cars.market_eur + ("cars" in scenario.distribution.seen_by) * (cars.import_eur + cars.export_eur)
    countries = cars.zone.map(Inputs(solve.inputs)["zones"].set_index("zone").country).rename("country")
    return yearly_eur.groupby(countries).max() / annuity(scenario.market.discount_rate, scenario.fleet.lifetime_years)


def _held_capacities(case: Case) -> pd.DataFrame:
    """Compare the central case's capacities in this case's weather with those that were chosen for it."""
    rows = []
    for (name, year), folder in case.held.items():
        own_folder = case.markets[name, year]
        row = {"scenario": name, "year": year, "weather_year": case.config.inputs.weather_year}
        if reason := failure_in(folder) or failure_in(own_folder):
            rows.append(row | {"failure": reason})
            continue
        pair = pd.concat(read_pickle(Path(market, MARKET))["tables"]["summary"] for market in (folder, own_folder))
        # Where the grid's cost is in the objective, only the sum of both costs is least in a year's own optimum.
        steers = bool(case.config.scenarios[name].distribution.seen_by)
        held_eur, own_eur = pair.hourly_cost_eur + (pair.distribution_cost_eur if steers else 0)
        row |= {"cost_eur": held_eur, "extra_cost_eur": held_eur - own_eur}
        row["gaps_eur"] = (pair.system_cost_eur - pair.system_cost_bound_eur).sum()
        row["lost_load_mwh"], row["own_lost_load_mwh"] = pair.lost_load_mwh
        rows.append(row)
    return pd.DataFrame(rows, columns=[*RUN, *_WEATHER])


def write_sensitivity(plan: Plan, folder: Path) -> None:
    parts = {name: read_pickle(plan.case_file(case)) for name, case in plan.cases.items()}

    def stacked(table: str, *columns: str) -> pd.DataFrame:
        frames = [of_case[table].assign(case=name) for name, of_case in parts.items() if len(of_case.get(table, ()))]
        return (
            pd.concat(frames, ignore_index=True).reindex(columns=columns) if frames else pd.DataFrame(columns=columns)
        )

    runs = _with_settings(plan, stacked("runs", "case", *RUN, *_FIGURES, "failure"))
    countries = stacked("countries", "case", *RUN, "country", *_CARS, "next_car_worth_eur")
    regions = stacked("regions", "case", *RUN, "nuts_id", "level", *(indicator.column for indicator in _SIGNED))
    sweep = runs[runs.case.isin(plan.cost_cases) & (runs.scenario != plan.cases[CENTRAL].config.reference)]
    tables = {
        "sensitivity": runs,
        "sensitivity_countries": countries,
        "sensitivity_break_even": break_even(countries.merge(sweep[["case", *RUN, "extra_cost_eur"]])),
        "sensitivity_regions": region_ranges(regions[regions.case.isin(runs.case[runs.in_range])]),
        "sensitivity_weather": stacked("weather", *RUN, *_WEATHER),
    }
    data = Inputs(plan.cases[CENTRAL].inputs).about["data"]
    for name, table in tables.items():
        write_table(table.assign(data=data), folder / f"{name}.csv", decimals=9 if name == "sensitivity" else 6)


def _with_settings(plan: Plan, runs: pd.DataFrame) -> pd.DataFrame:
    cases = [plan.cases[name] for name in runs.case]
    costs = [case.config.scenarios[name].fleet.bidirectional for case, name in zip(cases, runs.scenario, strict=True)]
    settings = {
        "factor": [case.variation.factor for case in cases],
        "in_range": [case.variation.is_in_range for case in cases],
        "extra_cost_eur": [in_year(cost.extra_cost_eur, year) for cost, year in zip(costs, runs.year, strict=True)],
    }
    return pd.concat([runs.iloc[:, :3], pd.DataFrame(settings), runs.iloc[:, 3:]], axis=1)


def break_even(countries: pd.DataFrame) -> pd.DataFrame:
    """Return the extra cost up to which each country has bidirectional cars, from its rows at several costs.

    It lies between the dearest case with such cars and the next one. There the worth of the next car places it.
    """
    rows = []
    for labels, cases in countries[countries.electric_cars > 0].groupby([*RUN, "country"]):
        low_eur = cases.extra_cost_eur[cases.bidirectional_cars >= ADOPTED_SHARE * cases.electric_cars].max()
        dearer = cases[~(cases.extra_cost_eur <= low_eur)].sort_values("extra_cost_eur")
        high_eur, worth_eur = dearer[["extra_cost_eur", "next_car_worth_eur"]].iloc[0] if len(dearer) else [np.nan] * 2
        rows.append((*labels, np.clip(worth_eur, np.nan_to_num(low_eur), high_eur), low_eur, high_eur))
    return pd.DataFrame(rows, columns=[*RUN, "country", "break_even_eur", "low_eur", "high_eur"])


def region_ranges(regions: pd.DataFrame) -> pd.DataFrame:
    """Return each signed indicator's range over the cases. They disagree if it reaches beyond noise on both sides."""
    key = [*RUN, "nuts_id", "level"]
    frames = []
    for indicator in (indicator for indicator in _SIGNED if indicator.column in regions):
        values = regions.set_index(key)[indicator.column].astype(float)
        table = values.groupby(key).agg(low="min", high="max").dropna()
        table.insert(0, CENTRAL, values[(regions.case == CENTRAL).to_numpy()])
        size = 1 if indicator.unit == "%" else abs(table).max(axis=1).groupby([*RUN, "level"]).transform("max")
        table["disagree"] = np.minimum(-table.low, table.high) > NOISE_SHARE * size
        frames.append(table.reset_index().assign(indicator=indicator.column))
    return pd.concat(frames)[[*key, "indicator", CENTRAL, "low", "high", "disagree"]]
