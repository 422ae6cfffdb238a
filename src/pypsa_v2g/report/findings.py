"""This module puts the results of a scenario and year into sentences."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pypsa_v2g.regions.indicators import CAUSES, NEXT_CAR_PARTS, NOISE_SHARE, classes_of
from pypsa_v2g.report.results import CASES, COST_LABELS, Results
from pypsa_v2g.report.style import technology_label
from pypsa_v2g.report.trends import capacity_change_mw

_MAX_TOLD_SCENARIOS = 3


@dataclass(frozen=True)
class KeyFigure:
    value: str
    meaning: str
    """This text follows the value, and says what it is compared with."""


def amount(value: float, unit: str) -> str:
    """Format a value to three significant digits, with a word or prefix for its size."""
    scales = {
        "EUR": ["EUR", "thousand EUR", "million EUR", "billion EUR"],
        "MWh": ["MWh", "GWh", "TWh"],
        "MW": ["MW", "GW"],
        "t": ["t", "kt", "Mt"],
        "cars": ["", "thousand", "million"],
    }[unit]
    step = int(np.clip(np.log10(max(abs(value), 1)) // 3, 0, len(scales) - 1))
    scaled = value / 1000**step
    digits = 0 if step == 0 else max(0, 2 - int(np.log10(max(abs(scaled), 1))))
    return f"{round(scaled, digits) + 0:,.{digits}f} {scales[step]}".strip()


def _change(value: float, unit: str) -> str:
    if abs(value) < 0.5:
        return "no more"
    return f"{amount(abs(value), unit)} {'less' if value < 0 else 'more'}"


def key_figures(results: Results, scenario: str, year: int) -> list[KeyFigure]:
    """Return the few figures that head a scenario's part of the page. The reference has none."""
    summary, reference = (
        results.of("summary", scenario=name, year=year).iloc[0] for name in (scenario, results.reference)
    )
    if scenario == results.reference:
        return []
    flexible, reference_flexible = (row.bidirectional_cars + row.smart_cars for row in (summary, reference))
    against = amount(reference_flexible, "cars") if reference_flexible >= 1 else "none"
    has_causes = "cars_grid_sizing_change" in results.indicators
    relieved, burdened, count = _relieved_and_burdened(results, scenario, year, "cars_" * has_causes)
    figures = [_yearly_figure(summary.saving_eur, f"in the energy system, against {reference.scenario}")]
    if results.has_distribution:
        figures.append(_yearly_figure(summary.saving_with_distribution_eur, "if the distribution grid is counted too"))
    cause = " through the cars' own power" * has_causes
    less = "loads its grid less" if relieved == 1 else "load their grid less"
    more = "loads it more" if burdened == 1 else "load it more"
    meaning = f"of {count:,} {less} than in {reference.scenario}{cause}; {burdened:,} {more}"
    figures.append(KeyFigure(f"{relieved:,} region{'s' * int(relieved != 1)}", meaning))
    meaning = f"are smart or bidirectional, against {against} in {reference.scenario}"
    figures.append(KeyFigure(f"{amount(flexible, 'cars')} cars", meaning))
    runs = results.of("redispatch", scenario=scenario, year=year).set_index("case")
    if {"none", "ev"} <= set(runs.index):
        without = runs.loc["none"]
        change_eur = runs.cost_eur["ev"] - runs.cost_eur["none"]
        period = "over the year" if without.share_of_year >= 1 else f"over {without.hours:,.0f} hours"
        meaning = f"{'saved' if change_eur <= 0 else 'more'} in redispatch {period}, against leaving the cars out of it"
        figures.append(KeyFigure(amount(abs(change_eur), "EUR"), meaning))
    return figures


def _yearly_figure(saving_eur: float, meaning: str) -> KeyFigure:
    """Put the direction beside the amount, so that a further cost cannot be read as a saving."""
    return KeyFigure(f"{amount(abs(saving_eur), 'EUR')} {'saved' if saving_eur >= 0 else 'lost'}", f"a year {meaning}")


def findings(results: Results, scenario: str, year: int) -> list[str]:
    """Return the sentences that compare a scenario with the reference, or that describe the reference."""
    summary, reference = (
        results.of("summary", scenario=name, year=year).iloc[0] for name in (scenario, results.reference)
    )
    if scenario == results.reference:
        cost = f"The system costs {amount(summary.system_cost_eur, 'EUR')} a year."
        if results.has_distribution:
            cost += (
                f" Reinforcing the distribution grid costs a further {amount(summary.distribution_cost_eur, 'EUR')}."
            )
        return [
            cost,
            *_next_car(results, scenario, year),
            _emissions(summary, reference),
            *_grid(results, scenario, year),
        ]
    return [
        *_regions(results, scenario, year),
        _saving(summary, reference),
        *([_saving_parts(summary)] if results.has_cost_parts else []),
        *([_distribution(summary, reference)] if results.has_distribution else []),
        _cars(results, summary),
        *_next_car(results, scenario, year),
        _capacities(results, scenario, year),
        f"The mean price is {summary.mean_price_eur_per_mwh:.1f} EUR/MWh, against "
        f"{reference.mean_price_eur_per_mwh:.1f} in {reference.scenario}. Within a day it varies by "
        f"{summary.daily_price_std_eur_per_mwh:.1f} EUR/MWh, against {reference.daily_price_std_eur_per_mwh:.1f}.",
        _emissions(summary, reference),
        *_grid(results, scenario, year),
    ]


def other_scenarios(results: Results, scenario: str, year: int) -> str:
    """Return the savings of the year's other scenarios, if they are few enough to be told in a sentence each."""
    others = results.of("summary", year=year).set_index("scenario").drop(list({scenario, results.reference}))
    if len(others) > _MAX_TOLD_SCENARIOS:
        return ""
    texts = []
    for name, other in others.iterrows():
        text = f"With {results.label_of(str(name))}, the system {_saves(other.saving_eur)} a year"
        if results.has_distribution:
            text += f"; if the distribution grid is counted too, it {_saves(other.saving_with_distribution_eur)}"
        texts.append(f"{text}.")
    return " ".join(texts)


def _saves(saving_eur: float) -> str:
    return f"{'saves' if saving_eur >= 0 else 'costs a further'} {amount(abs(saving_eur), 'EUR')}"


def _relieved_and_burdened(results: Results, scenario: str, year: int, prefix: str = "") -> tuple[int, int, int]:
    """Count the NUTS-3 regions whose peak grid use falls, those where it rises, and all of them."""
    regions = results.of("regions", scenario=scenario, year=year, level=3)
    classes = classes_of(regions[f"{prefix}grid_sizing_change_share"])
    return (classes < 0).sum(), (classes > 0).sum(), len(regions)


def _regions(results: Results, scenario: str, year: int) -> list[str]:
    relieved, burdened, count = _relieved_and_burdened(results, scenario, year)
    judged = f"judged by the {results.extreme_hours} hours of highest load or surplus"
    noise = f"A change of less than {100 * NOISE_SHARE:g} % counts as none"
    if "cars_grid_sizing_change" not in results.indicators:
        return [
            f"Of {count:,} NUTS-3 regions, {relieved:,} are relieved and {burdened:,} burdened against "
            f"{results.reference}, {judged}. {noise}."
        ]
    by_cars_relieved, by_cars_burdened, _ = _relieved_and_burdened(results, scenario, year, "cars_")
    regions = results.of("regions", scenario=scenario, year=year, level=3)
    parts_mw = pd.Series({label: regions[f"{cause}_grid_sizing_change_mw"].sum() for cause, label in CAUSES.items()})
    shown_mw = parts_mw[abs(parts_mw) >= max(NOISE_SHARE * abs(parts_mw).max(), 0.5)]
    parts = [f"{_change(mw, 'MW')} through {label}" for label, mw in shown_mw.items()]
    return [
        f"The cars' own power relieves {by_cars_relieved:,} of {count:,} NUTS-3 regions and burdens "
        f"{by_cars_burdened:,}, {judged}. {noise}.",
        f"With all else that differs from {results.reference}, {relieved:,} regions are relieved and {burdened:,} "
        "burdened." + (f" Summed over the regions, peak grid use is {_listed(parts)}." if parts else ""),
    ]


def _distribution(summary: pd.Series, reference: pd.Series) -> str:
    return (
        f"Reinforcing the distribution grid costs {amount(summary.distribution_cost_eur, 'EUR')} a year, against "
        f"{amount(reference.distribution_cost_eur, 'EUR')} in {reference.scenario}. With that grid, "
        f"{summary.scenario} {_saves(summary.saving_with_distribution_eur)}."
    )


def _next_car(results: Results, scenario: str, year: int) -> list[str]:
    """Say what one more car of each strategy is worth in the mean over all cars, and where it is worth most."""
    regions = results.of("regions", scenario=scenario, year=year, level=3)
    texts = []
    for strategy in ("smart", "bidirectional"):
        net = f"next_{strategy}_net_eur"
        if net not in regions or (rows := regions[regions[net].notna() & (regions.electric_cars > 0)]).empty:
            continue
        mean_eur = {
            part: np.average(values, weights=rows.electric_cars)
            for part in (*NEXT_CAR_PARTS, "equipment")
            if (values := rows[f"next_{strategy}_{part}_eur"]).notna().all()
        }
        parts = [
            f"{amount(mean_eur[part], 'EUR')} {place}" for part, place in NEXT_CAR_PARTS.items() if part in mean_eur
        ]
        best = rows.loc[rows[net].idxmax()]
        texts.append(
            f"One more {strategy} car is worth on average {_listed(parts)}, against "
            f"{amount(mean_eur['equipment'], 'EUR')} a year for its equipment. That pays in {(rows[net] > 0).sum():,} "
            f"of {len(rows):,} regions; the best is {best['name']} ({best.nuts_id}), with a net "
            f"{amount(best[net], 'EUR')}."
        )
    return texts


def _saving(summary: pd.Series, reference: pd.Series) -> str:
    text = (
        f"{summary.scenario} {_saves(summary.saving_eur)} a year against {reference.scenario}, or "
        f"{100 * abs(summary.saving_eur) / reference.system_cost_eur:.1f} % of the system's cost, with the "
        "cars' equipment paid."
    )
    low, high = amount(summary.saving_low_eur, "EUR"), amount(summary.saving_high_eur, "EUR")
    return text + f" The solver's gaps allow a saving from {low} to {high}." * (low != high)


def _saving_parts(summary: pd.Series) -> str:
    """Name the parts of the saving that are not lost in the rounding of the largest, and give it without bids."""
    parts = pd.Series({label: summary[f"{part}_saving_eur"] for part, label in COST_LABELS.items()})
    shown = parts[abs(parts) > max(NOISE_SHARE * abs(parts).max(), 1)].sort_values(ascending=False)
    if shown.empty:
        return "No part of the cost differs."
    changes = [f"{_change(-eur, 'EUR')} on {label}" for label, eur in shown.items()]
    text = f"It spends {_listed(changes)}."
    if COST_LABELS["bids"] in shown:
        text += f" Without the bids it {_saves(summary.saving_without_bids_eur)}."
    return text


def _emissions(summary: pd.Series, reference: pd.Series) -> str:
    text = f"It emits {amount(summary.co2_t, 't')} of CO2"
    if summary.scenario != reference.scenario:
        text += f", against {amount(reference.co2_t, 't')} in {reference.scenario}"
    price = f"{summary.co2_price_eur_per_t:,.0f} EUR/t"
    paid_eur = summary.get("co2_cost_eur", 0)
    paid = f"The system's cost includes {amount(paid_eur, 'EUR')} for CO2" if paid_eur > 0 else ""
    if pd.isna(summary.co2_cap_t):
        if summary.co2_price_eur_per_t == 0:
            return f"{text}. CO2 has no cap and no price."
        return f"{text}. CO2 has no cap, and the given price of {price}." + f" {paid}." * bool(paid)
    text += f". Under the cap of {amount(summary.co2_cap_t, 't')}, CO2 is worth {price}."
    return text + f" {paid}, at the part of that price that is given." * bool(paid)


def _listed(texts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(texts[:-1]), texts[-1]]))


def _cars(results: Results, summary: pd.Series) -> str:
    text = (
        f"Of {amount(summary.electric_cars, 'cars')} electric cars, {amount(summary.bidirectional_cars, 'cars')} are "
        f"bidirectional and {amount(summary.smart_cars, 'cars')} smart."
    )
    fleet = results.of("fleet", scenario=summary.scenario, year=summary.year, strategy="bidirectional").dropna(
        subset="full_cycles"
    )
    if len(fleet):
        text += f" A bidirectional car does {np.average(fleet.full_cycles, weights=fleet.cars):.0f} full cycles a year."
    return text


def _capacities(results: Results, scenario: str, year: int) -> str:
    total_mw = results.of("capacities", scenario=scenario, year=year, carrier="electricity").capacity_mw.sum()
    change = capacity_change_mw(results, scenario).loc[year]
    largest = change[abs(change) > 1e-3 * total_mw].sort_values(key=abs, ascending=False).iloc[:4]
    if largest.empty:
        return f"It has much the same plants as {results.reference}."
    changes = [f"{_change(value, 'MW')} {technology_label(name)}" for name, value in largest.items()]
    return f"Against {results.reference} it has {_listed(changes)}."


def _grid(results: Results, scenario: str, year: int) -> list[str]:
    runs = results.of("redispatch", scenario=scenario, year=year)
    if runs.empty:
        return []
    runs = runs.assign(backup_mwh=runs.backup_up_mwh + runs.backup_down_mwh)
    first = runs.iloc[0]
    period = "Over the year" if first.share_of_year >= 1 else f"In the {first.hours:,.0f} hours that were studied"
    texts = [
        f"{period}, redispatch {CASES[first.case]} raises plants by {amount(first.plant_up_mwh, 'MWh')}, curtails "
        f"{amount(first.curtailed_mwh, 'MWh')}, needs {amount(first.backup_mwh, 'MWh')} of backup and costs "
        f"{amount(first.cost_eur, 'EUR')}."
    ]
    for _, run in runs.iloc[1:].iterrows():
        change = run[["cost_eur", "curtailed_mwh", "backup_mwh", "co2_t"]] - first
        texts.append(
            f"{CASES[run.case].capitalize()} it costs {_change(change.cost_eur, 'EUR')}, with "
            f"{_change(change.curtailed_mwh, 'MWh')} curtailment, {_change(change.backup_mwh, 'MWh')} backup and "
            f"{_change(change.co2_t, 't')} CO2."
        )
    return texts


def cautions(results: Results, scenario: str, year: int) -> list[str]:
    """Return the warnings that a reader must know before quoting the findings."""
    summary = results.of("summary", scenario=scenario, year=year).iloc[0]
    texts = []
    if summary.saving_uncertain:
        texts.append("The solver's gaps leave the saving open by more than a tenth of it. Lower solver.gap.")
    if summary.step_hours > 1:
        texts.append(
            f"The market has steps of {summary.step_hours} hours, which hide shorter swings of load and price."
        )
    elif summary.investment_steps < len(results.of("hourly", scenario=scenario, year=year)):
        cap = "" if pd.isna(summary.co2_cap_t) else f", where the cap is {amount(summary.co2_cap_t, 't')}"
        texts.append(
            f"Investment, cost and saving come from {summary.investment_steps:,} time steps. Dispatched over every "
            f"hour, the system costs {amount(summary.hourly_cost_eur, 'EUR')} and emits "
            f"{amount(summary.co2_t, 't')} of CO2{cap}."
        )
    if summary.lost_load_mwh > 1e-4 * summary.demand_mwh:
        texts.append(f"{amount(summary.lost_load_mwh, 'MWh')} of demand is not served.")
    if summary.other_lost_load_mwh > 1e-4 * summary.demand_mwh:
        texts.append(f"{amount(summary.other_lost_load_mwh, 'MWh')} of heat, hydrogen or methane is not served.")
    if summary.overlap_mwh > 1e-4 * summary.demand_mwh:
        texts.append(
            f"Cars charge and discharge {amount(summary.overlap_mwh, 'MWh')} at once; the tables show net power."
        )
    return texts + _grid_cautions(results.of("redispatch", scenario=scenario, year=year))


def _grid_cautions(runs: pd.DataFrame) -> list[str]:
    if runs.empty:
        return []
    first = runs.iloc[0]
    texts = []
    if first.share_of_year < 1:
        texts.append(f"Redispatch covers only {100 * first.share_of_year:.1f} % of the year, and is not scaled up.")
    backup_eur = (first.backup_up_mwh + first.backup_down_mwh) * first.backup_eur_per_mwh
    if backup_eur > max(0.1 * first.cost_eur, 1):
        texts.append(
            f"{amount(backup_eur, 'EUR')} of the cost of redispatch {CASES[first.case]} is backup, at an assumed "
            f"{first.backup_eur_per_mwh:,.0f} EUR/MWh."
        )
    for _, run in runs.iloc[1:].iterrows():
        gaps_eur = first.objective_eur - first.lower_bound_eur + run.objective_eur - run.lower_bound_eur
        if gaps_eur > max(0.1 * abs(first.objective_eur - run.objective_eur), 1):
            texts.append(
                f"The solver's gaps, {amount(gaps_eur, 'EUR')}, are more than a tenth of what redispatch "
                f"{CASES[run.case]} gains. Lower redispatch.gap."
            )
    return texts
