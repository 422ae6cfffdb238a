"""These blocks set the results of `config/study.yaml` beside those of Kern and Kigle (2022)."""

import pandas as pd

from docs.result_tables.europe import ALL_CAUSES, OWN_POWER, mean_cycles, relieved_and_burdened
from docs.result_tables.markdown import millions, number, numbers, paragraphs, table
from docs.result_tables.runs import Runs

YEARS = [2025, 2030, 2035, 2040, 2045, 2050]
# label: scenario, column, unit, decimals, and the published figures by year
_PATHWAY = {
    "Cost of `ref`, billion EUR": (
        "ref",
        "system_cost_eur",
        1e9,
        0,
        {2025: 432, 2030: 415, 2035: 355, 2040: 332, 2045: 324, 2050: 353},
    ),
    "Saving of `bcm`, billion EUR": (
        "bcm",
        "saving_eur",
        1e9,
        1,
        {2025: 0.7, 2030: 2.2, 2035: 4.8, 2040: 6.5, 2045: 9.1, 2050: 8.1},
    ),
    "The gaps leave it open by": ("bcm", "open_eur", 1e9, 2, {}),
    "Bidirectional cars, million": ("bcm", "bidirectional_cars", 1e6, 1, {2025: 7, 2030: 19, 2050: 62}),
    "Smart cars, million": ("bcm", "smart_cars", 1e6, 1, {2025: 0, 2030: 0}),
    "Full cycles of a bidirectional car": ("bcm", "full_cycles", 1, 0, {2025: 280}),
    "Price of `ref`, EUR/MWh": ("ref", "mean_price_eur_per_mwh", 1, 1, {2025: 44.6, 2030: 42.5}),
    "Price of `bcm`": ("bcm", "mean_price_eur_per_mwh", 1, 1, {2025: 42.6, 2030: 39.4}),
    "Its deviation within a day, `ref`": ("ref", "daily_price_std_eur_per_mwh", 1, 1, {2025: 21.2, 2030: 23.4}),
    "The same, `bcm`": ("bcm", "daily_price_std_eur_per_mwh", 1, 1, {2025: 15.3, 2030: 15.4}),
    "CO2 of `bcm`, Mt": ("bcm", "co2_t", 1e6, 0, {2030: 500}),
}


def answer_as_published(runs: Runs) -> str:
    ours = runs.of_2030("study", "summary").loc["bcm"]
    return paragraphs(
        "Kern and Kigle (2022) find 19 million bidirectional cars and 2.2 billion EUR, with twice as many cars that "
        f"always plug in and do not wear. [In their setting](docs/study.md), we find "
        f"{millions(ours.bidirectional_cars)} million and {number(ours.saving_eur / 1e9, 1)} billion."
    )


def pathway(runs: Runs) -> str:
    summary = runs.table("study", "summary").set_index(["scenario", "year"])
    fleets = runs.table("study", "fleet").query("strategy == 'bidirectional'").groupby(["scenario", "year"])
    summary["full_cycles"] = pd.Series({run: mean_cycles(rows) for run, rows in fleets})
    summary["open_eur"] = (summary.saving_high_eur - summary.saving_eur).clip(
        summary.saving_eur - summary.saving_low_eur
    )
    rows = {}
    for label, (scenario, column, unit, decimals, published) in _PATHWAY.items():
        ours = numbers(summary[column][scenario].reindex(YEARS) / unit, decimals)
        rows[label] = [
            f"{cell} ({published[year]})".strip() if year in published else cell
            for year, cell in zip(YEARS, ours, strict=True)
        ]
    return table(["", *YEARS], rows)


def changes_in_2030(runs: Runs) -> str:
    plants = runs.of_2030("study", "capacities")
    areas = runs.of_2030("study", "regions").loc[["bcm"]]
    gw = plants.groupby(["scenario", "technology"]).capacity_mw.sum() / 1e3
    solar = plants[plants.technology == "solar"].groupby("scenario")[["generation_mwh", "curtailed_mwh"]].sum()
    curtailed_percent = 100 * solar.curtailed_mwh / solar.sum(axis=1)

    def change(*technologies: str) -> str:
        return f"{(gw['bcm'] - gw['ref'])[list(technologies)].sum():+z.0f}".replace("+0", "0")

    rows = {
        "PV, wind, GW": [f"{change('solar')}, {change('onwind', 'offwind')}", "more, less"],
        "Gas plants, batteries, GW": [f"{change('ccgt', 'ocgt')}, {change('battery')}", "fewer"],
        "PV curtailed, `ref` to `bcm`, %": [" to ".join(numbers(curtailed_percent[["ref", "bcm"]], 1)), "9 to 6"],
        "Regions relieved, burdened, by all causes": [", ".join(relieved_and_burdened(areas, ALL_CAUSES)), "770, 610"],
        "The same, by [the cars' own power](regions.md)": [", ".join(relieved_and_burdened(areas, OWN_POWER)), ""],
    }
    return table(["`bcm` against `ref` in 2030", "Ours", "Published"], rows)
