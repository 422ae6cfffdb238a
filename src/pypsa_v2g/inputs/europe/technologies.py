"""Costs and properties of the technologies, from PyPSA's technology-data."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from pypsa_v2g.inputs.europe.conventions import read_resource

BATTERY_HOURS = 4.0
OFFSHORE_CABLE_KM = 50

# Parts that the source lists apart, with the factor that turns their investment into EUR per MW of the plant.
_FURTHER_PARTS = {
    "battery": {"battery storage": 1e3 * BATTERY_HOURS},
    "offwind": {"offwind-ac-station": 1e3, "offwind-ac-connection-submarine": OFFSHORE_CABLE_KM},
}


def technologies_table(files: Mapping[str, Path], years: Sequence[int], resources: Path) -> pd.DataFrame:
    assumptions = read_resource(resources, "technology_assumptions.csv")
    rows = []
    for year in years:
        costs = pd.read_csv(files[f"costs_{year}"], index_col=["technology", "parameter"])["value"].sort_index()
        for row in assumptions.itertuples():
            fuel = costs[row.fuel_of] if row.kind == "thermal" else {"fuel": 0.0}
            rows.append(
                {
                    "technology": row.technology,
                    "year": year,
                    "kind": row.kind,
                    **_capital(costs, {row.costs_of: 1e3, **_FURTHER_PARTS.get(row.technology, {})}),
                    "variable_eur_per_mwh": costs[row.costs_of].get("VOM", 0.0),
                    "fuel_eur_per_mwh": fuel["fuel"],
                    "co2_t_per_mwh": fuel.get("CO2 intensity", 0.0),
                    "efficiency": _efficiency(row.technology, row.kind, costs[row.costs_of]),
                    "availability": row.availability,
                    "storage_hours": BATTERY_HOURS if row.technology == "battery" else 0.0,
                }
            )
    return pd.DataFrame(rows).round(4)


def _capital(costs: pd.Series, parts: Mapping[str, float]) -> dict[str, float]:
    """Sum the parts of a plant. Its lifetime is the one that keeps their yearly depreciation."""
    investment = {part: costs[part]["investment"] * factor for part, factor in parts.items()}
    total = sum(investment.values())
    return {
        "investment_eur_per_mw": total,
        "fixed_eur_per_mw_year": sum(eur * costs[part].get("FOM", 0.0) / 100 for part, eur in investment.items()),
        "lifetime_years": total / sum(eur / costs[part]["lifetime"] for part, eur in investment.items()),
    }


def _efficiency(technology: str, kind: str, costs: pd.Series) -> float:
    if kind in ("variable", "reservoir"):
        return 1.0  # their series are electricity already
    if technology == "battery":
        return costs["efficiency"] ** 2  # the source gives the DC round trip; the inverter loses as much again
    return costs["efficiency"]
