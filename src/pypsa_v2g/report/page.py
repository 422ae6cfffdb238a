"""The report as one self-contained page, and the maps as files."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from pypsa_v2g.files import atomic_path, file_stem
from pypsa_v2g.report import charts
from pypsa_v2g.report.files import STUDIES
from pypsa_v2g.report.findings import cautions, findings
from pypsa_v2g.report.html import Layout, Picture, as_picture, as_table, render
from pypsa_v2g.report.maps import INDICATORS, Maps
from pypsa_v2g.report.results import CASES, Results
from pypsa_v2g.report.style import RC, as_png

_MAP_DPI, _CHART_DPI = 220, 130
_WORST_LINES = 10

_SUMMARY: Layout = {
    "system_cost_eur": ("Cost, bn EUR", 1e9, 2),
    "saving_eur": ("Saving, bn EUR", 1e9, 3),
    "bidirectional_cars": ("Bidirectional, million", 1e6, 2),
    "smart_cars": ("Smart, million", 1e6, 2),
    "mean_price_eur_per_mwh": ("Price, EUR/MWh", 1, 1),
    "co2_t": ("CO2, Mt", 1e6, 1),
    "co2_price_eur_per_t": ("CO2 price, EUR/t", 1, 1),
    "curtailed_mwh": ("Curtailed, TWh", 1e6, 1),
}
_REDISPATCH: Layout = {
    "hours": ("Hours", 1, 0),
    "cost_eur": ("Cost, million EUR", 1e6, 1),
    "plant_up_mwh": ("Plants up, GWh", 1e3, 0),
    "plant_down_mwh": ("Plants down, GWh", 1e3, 0),
    "curtailed_mwh": ("Curtailed, GWh", 1e3, 0),
    "ev_up_mwh": ("Cars up, GWh", 1e3, 0),
    "ev_down_mwh": ("Cars down, GWh", 1e3, 0),
    "backup_up_mwh": ("Backup up, GWh", 1e3, 0),
    "backup_down_mwh": ("Backup down, GWh", 1e3, 0),
    "co2_t": ("CO2, kt", 1e3, 0),
}
_LINES: Layout = {
    "limit_mw": ("Usable rating, MW", 1, 0),
    "mean_loading": ("Mean loading, %", 0.01, 0),
    "hours_at_limit": ("Hours at the limit", 1, 0),
    "value_eur_per_mw": ("Value of one more MW, thousand EUR", 1e3, 1),
}
_SOLVES: Layout = {
    "solves": ("Solves", 1, 0),
    "seconds": ("Seconds", 1, 0),
    "objective": ("Objective, million EUR", 1e6, 2),
    "lower_bound": ("Lower bound, million EUR", 1e6, 2),
    "gap": ("Largest gap, %", 0.01, 4),
    "max_violation": ("Largest violation", 1, 6),
}


def write_report(folder: Path, reference: str, extreme_hours: int, studies: Sequence[str] = ()) -> None:
    """`studies` names the further pages to link."""
    results = Results(folder, reference, extreme_hours)
    (folder / "maps").mkdir(exist_ok=True)
    with matplotlib.rc_context(RC):
        writer = _Writer(results)
        years = [writer.year(year) for year in results.tables["summary"].year.unique()]
    render(
        "index",
        folder / "report" / "index.html",
        name=folder.name,
        results=results,
        years=years,
        studies={name: STUDIES[name] for name in studies},
        solves=_solves(results),
    )


class _Writer:
    def __init__(self, results: Results) -> None:
        self._results, self._maps = results, Maps(results)

    def year(self, year: int) -> dict[str, Any]:
        results = self._results
        summary = results.of("summary", year=year)
        shown = [name for name in summary.scenario if name != results.reference]
        if not shown or len(results.of("redispatch", scenario=results.reference)):
            shown.append(results.reference)
        carriers = results.of("balances", year=year).carrier.nunique()
        years = results.tables["summary"].year.unique()
        return {
            "year": year,
            # The pictures of every year would make a page of a pathway too large to send.
            "in_full": len(years) <= 2 or year == years.max() or len(results.of("redispatch", year=year)) > 0,
            "summary": as_table(summary, ["scenario"], _SUMMARY),
            "charts": [
                self._chart("Capacity by technology", charts.capacities(results, year)),
                self._chart("Prices by zone", charts.prices_by_zone(results, year)),
                self._chart("Duration curves of residual load and price", charts.duration_curves(results, year)),
                *(
                    [self._chart("Balance of each carrier", charts.carrier_balances(results, year))]
                    if carriers > 1
                    else []
                ),
            ],
            "scenarios": [self._scenario(name, year) for name in shown],
        }

    def _scenario(self, name: str, year: int) -> dict[str, Any]:
        results, maps, run = self._results, self._maps, f"{name}_{year}"
        indicators = {} if name == results.reference else INDICATORS
        return {
            "name": name,
            "findings": findings(results, name, year),
            "cautions": cautions(results, name, year),
            "cars": self._chart("Cars by zone and strategy", charts.cars_by_zone(results, name, year)),
            "car_map": self._map(
                f"bidirectional_share_{run}", "Share of bidirectional cars", maps.car_shares(name, year)
            ),
            "week": self._chart("A week of dispatch", charts.dispatch_week(results, name, year)),
            "regions": [
                self._map(f"{key}_{run}", text, maps.indicator(key, name, year)) for key, text in indicators.items()
            ],
            "grid": self._grid(name, year),
        }

    def _grid(self, name: str, year: int) -> dict[str, Any] | None:
        results, maps = self._results, self._maps
        runs = results.of("redispatch", scenario=name, year=year)
        if runs.empty:
            return None
        first = runs.case.iloc[0]
        lines = results.of("lines", scenario=name, year=year, case=first).nlargest(_WORST_LINES, "value_eur_per_mw")
        zones = results.of("redispatch_nodes", scenario=name, year=year, case=first).set_index("node").zone
        lines = lines.assign(zones=lines.node0.map(zones) + " to " + lines.node1.map(zones)).query("hours_at_limit > 0")
        moved = len(results.of("redispatch_zones", scenario=name, year=year))
        return {
            "table": as_table(runs.assign(case=runs.case.map(CASES)), ["case"], _REDISPATCH),
            "chart": self._chart("Redispatch volumes", charts.redispatch_volumes(results, name, year))
            if moved
            else None,
            "lines": as_table(lines, ["line", "zones"], _LINES),
            "lines_case": CASES[first],
            "maps": [
                self._map(f"{kind}_{name}_{year}_{case}", f"{text} {CASES[case]}", draw(name, year, case))
                for case in runs.case
                for kind, text, draw in (
                    ("redispatch", "Redispatch", maps.redispatch),
                    ("line_loading", "Line loading", maps.line_loading),
                )
            ],
        }

    def _chart(self, description: str, figure: Figure) -> Picture:
        return as_picture(description, as_png(figure, self._results.caveat, _CHART_DPI))

    def _map(self, file_name: str, description: str, figure: Figure) -> Picture:
        png = as_png(figure, self._maps.credit, _MAP_DPI)
        with atomic_path(self._results.folder / "maps" / f"{file_stem(file_name)}.png") as path:
            path.write_bytes(png)
        return as_picture(description, png)


def _solves(results: Results) -> dict[str, Any]:
    labels = ["scenario", "year", "stage", "method"]
    groups = results.tables["solves"].groupby(labels, sort=False)
    sums = groups[["seconds", "objective", "lower_bound"]].sum().assign(solves=groups.size())
    return as_table(sums.join(groups[["gap", "max_violation"]].max()).reset_index(), labels, _SOLVES)
