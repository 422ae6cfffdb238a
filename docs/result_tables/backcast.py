"""These blocks give the results of the target `validate`, with the closed sources."""

import pandas as pd

from docs.result_tables.markdown import number, numbers, table
from docs.result_tables.runs import Missing, Runs
from pypsa_v2g.studies.validate.yardstick import price_summary

YEARS = (2024, 2023)
ZONES = ["DE", "FR", "NL", "ES", "IT-NORD", "PL", "HU", "EE", "SE3", "NO1"]
_MEASURES = {
    "up plus down": "**up plus down**",
    "down": "down",
    "down, north and east": "down in the north and east",
    "down, south and west": "down in the south and west",
    "up": "up",
    "up, north and east": "up in the north and east",
    "up, south and west": "up in the south and west",
    "up, on the exchange": "up on the exchange",
    "curtailment": "curtailment, which is part of down",
    "curtailment, offshore": "curtailment offshore",
}


def _yardsticks(runs: Runs) -> list[pd.DataFrame]:
    tables = [runs.table(f"backcast of {year}", "backcast_yardstick").set_index("zone") for year in YEARS]
    if any(rows.real_battery_eur.reindex(ZONES).isna().any() for rows in tables):
        raise Missing("back-casts of all countries by bidding zone, with prices.closed_sources")
    return tables


def _beside_real(row: pd.Series, column: str, decimals: int = 0) -> str:
    model, real = numbers(row[[f"model_{column}", f"real_{column}"]], decimals)
    return f"{model} ({real})" if real else ""


def _judged(cell: str, meets_aim: bool) -> str:
    return cell if meets_aim or not cell else f"**{cell}**"


def prices(runs: Runs) -> str:
    summaries = [price_summary(rows) for rows in _yardsticks(runs)]
    fossil = [runs.table(f"backcast of {year}", "backcast_fossil").set_index("fuel") for year in YEARS]
    rows: dict[str, list[str]] = {}
    for summary in summaries:
        share, correlation, error = summary["battery_share"], summary["correlation"], summary["mean_price_error"]
        close = round(summary["close_zones_share"] * summary["zones"])
        for label, aim, cell, meets_aim in (
            (
                "battery's value, median share of the real one",
                "75 to 125 %",
                f"{100 * share:.0f} %",
                abs(share - 1) <= 0.25,
            ),
            ("zones within 60 to 150 % of it", "26", str(close), close >= 26),
            ("hourly correlation, median", "0.8", number(correlation, 2), correlation >= 0.8),
            ("error of a zone's mean price, median", "10 %", f"{100 * error:.0f} %", error <= 0.1),
        ):
            rows.setdefault(label, [aim]).append(_judged(cell, meets_aim))
    for label, column, decimals, percent in (
        ("Europe's {}, TWh (real)", "twh", 0, 15),
        ("daily swing of {}, GW (real)", "daily_deviation_gw", 1, 30),
    ):
        for fuel, name in (("gas", "gas"), ("coal", "coal with lignite")):
            cells = rows[label.format(name)] = [f"within {percent} %"]
            for row in (of_year.loc[fuel] for of_year in fossil):
                # The hours of a single country say nothing of Europe's swing.
                is_known = column == "twh" or row.measured_countries > 1
                is_close = is_known and 100 * abs(row[f"model_{column}"] / row[f"real_{column}"] - 1) <= percent
                cells.append(_judged(_beside_real(row, column, decimals) if is_known else "", is_close))
    return table([f"Over the {summaries[0]['zones']} zones with real prices", "Aim", *YEARS], rows)


def zones(runs: Runs) -> str:
    years = _yardsticks(runs)
    rows = {
        zone: [
            *(_beside_real(rows.loc[zone], "battery_eur") for rows in years),
            *(number(rows.correlation[zone], 2) for rows in years),
            *(_beside_real(rows.loc[zone], "hours_at_or_below_zero") for rows in years),
        ]
        for zone in ZONES
    }
    header = ["Battery 2024, EUR", 2023, "Correlation 2024", 2023, "Hours at or below zero 2024", 2023]
    return table(["Model (real)", *header], rows)


def german_redispatch(runs: Runs) -> str:
    twh = runs.table("backcast of 2024", "backcast_german_redispatch").set_index("measure")
    if twh.real_twh.isna().any():
        raise Missing("a back-cast of 2024 with prices.closed_sources")
    # The model has no exchange.
    twh.loc["up, on the exchange", ["model_twh", "standard_error_twh"]] = float("nan")
    columns = ["model_twh", "standard_error_twh", "real_twh", "real_in_slices_twh"]
    rows = {label: numbers(twh.loc[measure, columns], 1) for measure, label in _MEASURES.items()}
    return table(["TWh", "Model", "Its standard error", "Listed", "Listed in those weeks, scaled"], rows)
