"""These blocks give the results of `config/europe.yaml`."""

import pandas as pd

from docs.result_tables.markdown import largest, millions, number, numbers, paragraphs, table
from docs.result_tables.runs import Runs
from pypsa_v2g.regions.indicators import classes_of

FLEXIBLE = ["bcm", "grid_aware"]
SCENARIOS = ["ref", *FLEXIBLE]
HEADER = [f"`{name}`" for name in FLEXIBLE]
OWN_POWER, ALL_CAUSES = "cars_grid_sizing_change_share", "grid_sizing_change_share"
_REDISPATCH = {
    "Plants up, TWh": ("plant_up_mwh", 1e6, 1),
    "Plants down, TWh": ("plant_down_mwh", 1e6, 1),
    "Curtailment, TWh": ("curtailed_mwh", 1e6, 1),
    "Backup up, TWh": ("backup_up_mwh", 1e6, 2),
    "Further CO2, Mt": ("co2_t", 1e6, 1),
    "Cost, billion EUR": ("cost_eur", 1e9, 2),
}


def relieved_and_burdened(rows: pd.DataFrame, cause: str) -> list[str]:
    """Count the NUTS-3 regions among one scenario's rows of the table `regions`."""
    classes = classes_of(rows[cause][rows.level == 3])
    return numbers([(classes < 0).sum(), (classes > 0).sum()])


def _yearly_redispatch(runs: Runs) -> tuple[pd.DataFrame, str]:
    """Return the volumes and costs by case and scenario, and the words that say if they were scaled to the year."""
    rows = runs.of_2030("europe", "redispatch").set_index("case", append=True).swaplevel()
    yearly = rows[[column for column, *_ in _REDISPATCH.values()]].div(rows.share_of_year, axis=0)
    return yearly, f", scaled from {rows.hours.min():,.0f} hours" if rows.share_of_year.min() < 1 else ""


def answer(runs: Runs) -> str:
    summary = runs.of_2030("europe", "summary").loc[FLEXIBLE]
    areas = runs.of_2030("europe", "regions")
    yearly, scaled = _yearly_redispatch(runs)
    redispatch_eur = (yearly.cost_eur["none"] - yearly.cost_eur["ev"])[FLEXIBLE]
    following, heeding = numbers(summary.saving_with_distribution_eur / 1e9, 1)
    rows = {
        "Smart and bidirectional cars, million": [
            f"{millions(row.smart_cars)} and {millions(row.bidirectional_cars)}" for row in summary.itertuples()
        ],
        "Saving in the market, billion EUR a year": numbers(summary.saving_eur / 1e9, 2),
        "Saving in the distribution grid": numbers(summary.distribution_saving_eur / 1e9, 2),
        f"Further saving in redispatch{scaled}": numbers(redispatch_eur / 1e9, 2),
        "NUTS-3 regions that the cars' own power relieves, and burdens": [
            " and ".join(relieved_and_burdened(areas.loc[[name]], OWN_POWER)) for name in FLEXIBLE
        ],
    }
    return paragraphs(
        f"**Flexible cars save about {heeding} billion EUR a year if they heed the distribution grid, and {following} "
        "billion if they only follow the price.** That is in the market and that grid, after the cost of their "
        f"equipment and wear, for {millions(summary.electric_cars['bcm'])} million electric cars.",
        table(["[Our best estimate](docs/europe.md)", "Cars follow the price", "Cars also heed the grid"], rows),
    )


def market(runs: Runs) -> str:
    summary = runs.of_2030("europe", "summary").loc[SCENARIOS]
    plants = runs.of_2030("europe", "capacities")
    batteries = plants[plants.technology == "battery"].groupby("scenario")[["existing_mw", "capacity_mw"]].sum() / 1e3
    flexible = summary.loc[FLEXIBLE]
    levels = {
        "Smart cars, million": ["", *map(millions, flexible.smart_cars)],
        "Bidirectional cars, million": ["", *map(millions, flexible.bidirectional_cars)],
        f"Stationary batteries, GW, of which {number(batteries.existing_mw['ref'])} are given": numbers(
            batteries.capacity_mw[SCENARIOS]
        ),
        "Mean price, EUR/MWh": numbers(summary.mean_price_eur_per_mwh, 1),
        "Its standard deviation within a day": numbers(summary.daily_price_std_eur_per_mwh, 1),
        "Curtailment, TWh": numbers(summary.curtailed_mwh / 1e6),
        "CO2, Mt": numbers(summary.co2_t / 1e6),
        "System cost, billion EUR a year": numbers(summary.system_cost_eur / 1e9, 2),
        "of which bids beyond cost": numbers(summary.bids_cost_eur / 1e9, 2),
        "Reinforcing the distribution grid, billion EUR a year": numbers(summary.distribution_cost_eur / 1e9, 2),
    }
    savings_eur = {
        "investment": flexible.investment_saving_eur,
        "fuel": flexible.fuel_saving_eur,
        "CO2": flexible.co2_saving_eur,
        "starts, wear and other operation": flexible.starts_saving_eur + flexible.operation_saving_eur,
        "the cars' equipment": flexible.car_equipment_saving_eur,
        "bids beyond cost": flexible.bids_saving_eur,
        "**in the market**": flexible.saving_eur,
        "in the distribution grid": flexible.distribution_saving_eur,
        "**in all**": flexible.saving_with_distribution_eur,
        "in all, without the bids": flexible.saving_with_distribution_eur - flexible.bids_saving_eur,
    }
    savings = {
        label: [f"**{cell}**" if label.startswith("**") else cell for cell in numbers(eur / 1e6)]
        for label, eur in savings_eur.items()
    }
    open_eur = max(*(flexible.saving_high_eur - flexible.saving_eur), *(flexible.saving_eur - flexible.saving_low_eur))
    return paragraphs(
        table(["", "`ref`", *HEADER], levels),
        table(["Saving against `ref`, million EUR a year", *HEADER], savings),
        f"The solver's gaps leave each saving open by up to {number(open_eur / 1e6)} million EUR either way.",
    )


def cars(runs: Runs) -> str:
    areas = runs.of_2030("europe", "regions").query("level == 3").loc[FLEXIBLE]
    weights = areas.electric_cars / areas.electric_cars.groupby("scenario").transform("sum")
    fleets = runs.of_2030("europe", "fleet").query("strategy == 'bidirectional'")

    def next_car(strategy: str, part: str) -> list[str]:
        return numbers((areas[f"next_{strategy}_{part}_eur"] * weights).groupby("scenario").sum()[FLEXIBLE])

    rows = {}
    for strategy in ("smart", "bidirectional"):
        rows[f"The next {strategy} car saves in the market, EUR a year"] = next_car(strategy, "market")
        rows[f"The next {strategy} car saves in the distribution grid"] = next_car(strategy, "distribution")
        rows[f"The equipment of a {strategy} car costs"] = next_car(strategy, "equipment")
    rows["Most bidirectional cars, million"] = [
        largest(fleets.loc[[name]].groupby("country").cars.sum() / 1e6, 2) for name in FLEXIBLE
    ]
    rows["Full cycles of a bidirectional car in a year"] = numbers(mean_cycles(fleets.loc[[name]]) for name in FLEXIBLE)
    return table(["", *HEADER], rows)


def mean_cycles(fleets: pd.DataFrame) -> float:
    used = fleets.dropna(subset="full_cycles")
    return (used.full_cycles * used.cars).sum() / used.cars.sum() if used.cars.any() else float("nan")


def redispatch(runs: Runs) -> str:
    yearly, scaled = _yearly_redispatch(runs)
    yearly = yearly.loc[[(case, name) for name in FLEXIBLE for case in ("none", "ev")]]
    rows = {label: numbers(yearly[column] / unit, decimals) for label, (column, unit, decimals) in _REDISPATCH.items()}
    moves = runs.of_2030("europe", "redispatch_zones").query("case == 'none'").loc[["bcm"]]
    down_percent = 100 * moves.groupby("country").down_mwh.sum() / moves.down_mwh.sum()
    return paragraphs(
        table([f"The whole year{scaled}", "`bcm`", "with cars", "`grid_aware`", "with cars"], rows),
        f"These countries have most of the output that goes down in `bcm`, in %: {largest(down_percent)}.",
    )


def regions(runs: Runs) -> str:
    areas = runs.of_2030("europe", "regions").query("level == 3")
    each = [areas.loc[[name]] for name in FLEXIBLE]
    rows = {
        "Relieved and burdened by [the cars' own power](regions.md#whose-effect-is-it)": [
            " and ".join(relieved_and_burdened(rows, OWN_POWER)) for rows in each
        ],
        "The same by all causes": [" and ".join(relieved_and_burdened(rows, ALL_CAUSES)) for rows in each],
        "Change in the sum of their peak grid use by the cars' own power, GW": numbers(
            (rows.cars_grid_sizing_change_mw.sum() / 1e3 for rows in each), 1
        ),
        "The same by all causes, GW": numbers((rows.grid_sizing_change_mw.sum() / 1e3 for rows in each), 1),
        "Largest burdens by the cars' own power, MW": [
            largest(rows.set_index("name").cars_grid_sizing_change_mw) for rows in each
        ],
    }
    return table([f"Of {len(each[0]):,} NUTS-3 regions", *HEADER], rows)


def german_car(runs: Runs) -> str:
    car = runs.table("europe", "vehicles").set_index(["scenario", "zone"]).loc["bcm", "DE"]
    places = ", ".join(numbers(100 * car[["home_share", "work_share", "elsewhere_share"]], 1))
    rows = {
        "At home, at work, elsewhere, % of the time": [places, "77.6, 8.6, 13.8"],
        "Full cycles of an unmanaged car": [number(car.unmanaged_full_cycles), "about 60"],
        "Distance in a year, km": [number(round(car.distance_km, -2)), ""],
    }
    return table(["The mean German car", "ours", "published"], rows)
